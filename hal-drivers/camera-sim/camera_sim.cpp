#include "settings.hpp"

#include <carhost/camera.hpp>
#include <carhost/interfaces/camera_sim.hpp>
#include <carhost/interfaces/hal.camera.hpp>
#include <carhost/plugin.hpp>

#include <array>

namespace carhost::camera_sim {
namespace {

/// Eight bars over a dark band, along which a white mark moves, so that a still picture is easy to spot.
void draw(std::span<std::uint8_t> rgba, std::uint32_t width, std::uint32_t height, std::uint32_t number) {
  constexpr std::array<std::uint32_t, 8> kBars = {0xFFFFFFFF, 0xFF00FFFF, 0xFFFFFF00, 0xFF00FF00,
                                                  0xFFFF00FF, 0xFF0000FF, 0xFFFF0000, 0xFF000000};
  constexpr std::uint32_t kBand = 0xFF303030;
  constexpr std::uint32_t kSteps = 64;
  std::vector<std::uint32_t> bars(width);
  std::vector<std::uint32_t> band(width);
  for (std::uint32_t x = 0; x < width; ++x) {
    bars[x] = kBars[x * kBars.size() / width];
    band[x] = x * kSteps / width == number % kSteps ? kBars[0] : kBand;
  }
  for (std::uint32_t y = 0; y < height; ++y)
    std::memcpy(&rgba[std::size_t{y} * width * 4], (y < height * 3 / 4 ? bars : band).data(),
                std::size_t{width} * 4);
}

}  // namespace

class CameraSim final : public Plugin<hal::camera::Provider, Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    for (const std::string& id : settings_.ids) cameras_.try_emplace(id);
    list_cameras();
    return {};
  }

  Async<void> watch(Caller /*caller*/, Stream<hal::camera::CameraList> stream) override {
    return list_.add(std::move(stream));
  }

  Async<void> capture(Caller /*caller*/, hal::camera::CameraId request,
                      Stream<hal::camera::Capture> stream) override {
    if (!contains(list_.get().ids, request.id)) return not_found("there is no camera '", request.id, "'");
    Source& source = cameras_.at(request.id);
    source.stop({});
    stream.on_close([&source] { source.stop({}); });
    source.stream = std::move(stream);
    source.timer = context().every(Duration(1s) / settings_.fps, [this, &source] { send_frame(source); });
    send_frame(source);
    return {};
  }

  Async<void> release(Caller /*caller*/, hal::camera::Returned returned) override {
    const auto found = cameras_.find(returned.camera);
    if (found != cameras_.end()) found->second.pool.take_back(returned.frame, returned.abandon);
    return {};
  }

  Async<void> set(Caller /*caller*/, Change change) override {
    if (!is_known(change.condition)) return invalid_argument("there is no condition ", change.condition);
    if (!change.id.empty() && !cameras_.contains(change.id))
      return not_found("there is no camera '", change.id, "'", did_you_mean(change.id, settings_.ids));
    for (auto& [id, source] : cameras_) {
      if (!change.id.empty() && id != change.id) continue;
      source.condition = change.condition;
      if (change.condition == Condition::UNPLUGGED) source.stop(unavailable("it was unplugged"));
    }
    list_cameras();
    return {};
  }

 private:
  struct Source {
    Condition condition = Condition::LIVE;
    BufferPool pool{"carhost-camera", camera::kDriverBuffers};
    std::optional<Stream<hal::camera::Capture>> stream;
    Handle timer;

    void stop(const Status& why) {
      if (stream) stream->end(why);
      stream.reset();
      timer.reset();
      pool.clear();
    }
  };

  void list_cameras() {
    hal::camera::CameraList list;
    for (const auto& [id, source] : cameras_) {
      if (source.condition != Condition::UNPLUGGED) list.ids.push_back(id);
    }
    list_.set(std::move(list));
  }

  void send_frame(Source& source) {
    if (source.condition != Condition::LIVE || !source.stream) return;
    const auto width = static_cast<std::uint32_t>(settings_.width);
    const auto height = static_cast<std::uint32_t>(settings_.height);
    const auto loan = source.pool.lend(std::size_t{width} * height * 4);
    if (!loan) return source.stream->send({camera::Event::FRAME_DROPPED});
    draw(loan->buffer->bytes(), width, height, loan->id);
    const camera::Frame frame{loan->id,
                              loan->buffer->fd(),
                              width,
                              height,
                              width * 4,
                              camera::Format::RGBA,
                              context().now().count()};
    source.stream->send({camera::Event::NONE, frame});
  }

  const Settings settings_ = Settings::read(context());
  std::map<std::string, Source> cameras_;
  Published<hal::camera::CameraList> list_;
};

}  // namespace carhost::camera_sim

CARHOST_PLUGIN(carhost::camera_sim::CameraSim)
