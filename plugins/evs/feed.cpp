#include "feed.hpp"

#include <carhost/camera.hpp>

namespace carhost::evs {

using camera::Event;

Feed::Feed(Context& context, const Settings& settings, const CameraSetup& setup, Handlers handlers)
    : context_(context), settings_(settings), setup_(setup), handlers_(std::move(handlers)) {}

void Feed::open(const std::string& driver) {
  if (capture_) return;
  driver_ = driver;
  StreamOptions options;
  options.on_interrupted = [this] { handlers_.on_failed(unavailable("its driver is away")); };
  options.on_end = [this](const Status& status) {
    handlers_.on_failed(status ? unavailable("its driver ended the stream") : status.error());
  };
  capture_ = hal::camera::Proxy(context_, driver_)
                 .capture(
                     {setup_.id}, [this](const hal::camera::Capture& capture) { take(capture); }, options);
  freeze_timer_ = context_.after(settings_.first_frame_ms * 1ms, [this] { set_frozen(true); });
}

void Feed::close() {
  capture_.reset();
  freeze_timer_.reset();
  frozen_ = false;
  last_fault_.clear();
}

void Feed::renew() {
  if (!capture_) return;
  for (const auto& [id, client] : clients_) loans_.forget(id);
  capture_.reset();
  Handle last_frames_timer = std::move(freeze_timer_);
  open(driver_);
  freeze_timer_ = std::move(last_frames_timer);
}

void Feed::add(std::uint64_t connection, Stream<Update> stream) {
  stream.send({setup_.type, Event::STREAM_STARTED});
  if (frozen_) stream.send({setup_.type, Event::TIMEOUT});
  clients_.emplace(stream.id(), Client{connection, stream});
}

void Feed::remove(std::uint64_t client, const Status& why) {
  const auto node = clients_.extract(client);
  if (node.empty()) return;
  node.mapped().stream.send({setup_.type, Event::STREAM_STOPPED});
  node.mapped().stream.end(why);
  loans_.forget(client);
}

void Feed::release(std::uint64_t connection, std::uint32_t frame) {
  for (const auto& [id, client] : clients_) {
    if (client.connection == connection && loans_.release(id, frame)) return;
  }
}

std::vector<std::uint64_t> Feed::clients(std::optional<std::uint64_t> connection) const {
  std::vector<std::uint64_t> ids;
  for (const auto& [id, client] : clients_) {
    if (!connection || client.connection == *connection) ids.push_back(id);
  }
  return ids;
}

void Feed::take(const hal::camera::Capture& capture) {
  if (capture.frame) return deliver(*capture.frame);
  if (capture.event == Event::TIMEOUT) return set_frozen(true);
  if (capture.event == Event::STREAM_STOPPED)
    return handlers_.on_failed(unavailable("its driver stopped it"));
  if (capture.event != Event::NONE && capture.event != Event::STREAM_STARTED) announce(capture.event);
}

void Feed::deliver(camera::Frame frame) {
  const std::uint32_t id = frame.id & kDriverBits;
  const Duration now = context_.now();
  const Duration captured = frame.timestamp_ns <= 0 ? now : std::min(Duration(frame.timestamp_ns), now);
  const Duration expires = captured + settings_.freeze_ms * 1ms;
  const auto size = camera::byte_size(frame);
  Status usable = size ? check_shared(frame.buffer, *size) : size.error();
  if (usable && expires <= now) {
    ++late_frames_;
    usable = unavailable("a frame was older than freeze_ms when it arrived");
  }
  if (!usable) {
    if (std::exchange(last_fault_, usable.error().message) != usable.error().message)
      context_.log().warning(setup_.type, ": ", usable.error());
    return give_back(id, false);
  }

  ++frames_;
  freeze_timer_ = context_.after(expires - now, [this] { set_frozen(true); });
  set_frozen(false);
  frame.id = tag_of(setup_.type) | id;
  frame.timestamp_ns = captured.count();
  frame.expires_ns = expires.count();
  const Update update{setup_.type, Event::NONE, std::move(frame)};
  std::vector<std::uint64_t> takers;
  std::vector<std::uint64_t> stalled;
  for (auto& [client_id, client] : clients_) {
    if (loans_.has_room(client_id)) {
      client.behind_since.reset();
      client.stream.send(update);
      takers.push_back(client_id);
    } else if (!client.behind_since) {
      client.behind_since = now;
      client.stream.send({setup_.type, Event::FRAME_DROPPED});
    } else if (now - *client.behind_since >= settings_.viewer_stall_ms * 1ms) {
      stalled.push_back(client_id);
    }
  }
  loans_.lend(id, takers);
  for (const std::uint64_t client : stalled) handlers_.on_stalled(client);
}

void Feed::announce(Event event) const {
  for (const auto& [id, client] : clients_) client.stream.send({setup_.type, event});
}

void Feed::set_frozen(bool frozen) {
  if (std::exchange(frozen_, frozen) == frozen) return;
  if (frozen) announce(Event::TIMEOUT);
  handlers_.on_frozen_changed();
}

void Feed::give_back(std::uint32_t frame, bool abandon) {
  // A failure means that the driver is gone, which its stream tells.
  returns_.add(hal::camera::Proxy(context_, driver_).release({setup_.id, frame, abandon}), ignore_outcome);
}

std::string Feed::describe() const {
  return cat(clients_.size(), " clients, ", frames_, " frames, ", late_frames_, " too late, ",
             loans_.outstanding(), " lent");
}

}  // namespace carhost::evs
