#include "session.hpp"

namespace carhost::vms {

Session::~Session() { abandon_held(); }

void Session::watch(const Stream<State>& stream) {
  stream.send({broker_.availability(), broker_.demand()});
  stream.on_close([this, id = stream.id()] {
    watchers_.erase(id);
    check_idle();
  });
  watchers_.emplace(stream.id(), stream);
}

Status Session::offer(const Offer& request, const Stream<Publisher>& stream) {
  const std::int32_t id = CARHOST_TRY(broker_.publisher_id(request.description));
  CARHOST_TRY(broker_.set_offerings(*this, id, request.offerings));
  stream.send({id});
  stream.on_close([this, id] {
    offers_.erase(id);
    broker_.set_offerings(*this, id, {}).value();
    check_idle();
  });
  offers_.insert_or_assign(id, stream);
  return {};
}

Status Session::subscribe(const Subscriptions& request, const Stream<Packet>& stream) {
  Interests interests{.monitor = request.monitor};
  for (const AssociatedLayer& each : request.layers) {
    if (each.publishers.empty()) interests.layers.insert(each.layer);
    for (const std::int32_t publisher : each.publishers) interests.publishers.emplace(each.layer, publisher);
  }
  CARHOST_TRY(broker_.set_interests(*this, std::move(interests)));
  abandon_held();
  stream.on_close([this] {
    packets_.reset();
    abandon_held();
    broker_.set_interests(*this, {}).value();
    check_idle();
  });
  packets_ = stream;
  return {};
}

void Session::notify(const State& change) {
  for (const auto& [id, stream] : watchers_) stream.send(change);
}

bool Session::deliver(const std::shared_ptr<Parcel>& parcel) {
  constexpr std::size_t kMaxHeld = 32;
  if (!packets_) return false;
  if (parcel->packet.buffer) {
    if (held_.size() == kMaxHeld) {
      packets_->report_lost(1);
      return false;
    }
    held_.emplace(parcel->packet.id, parcel);
  }
  packets_->send(parcel->packet);
  return true;
}

/// The client may still be reading them.
void Session::abandon_held() {
  for (const auto& [id, parcel] : std::exchange(held_, {})) parcel->reusable = false;
}

void Session::check_idle() {
  if (is_idle()) on_idle_();
}

}  // namespace carhost::vms
