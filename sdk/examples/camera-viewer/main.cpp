// Shows the rear camera whenever the car asks for it, and prints what it shows. It needs the permissions
// CONTROL_CAR_EVS_ACTIVITY and USE_CAR_EVS_CAMERA.
#include "window.hpp"

#include <carhost/client.hpp>
#include <carhost/evs.hpp>

#include <cstdio>
#include <cstdlib>

namespace {

using namespace carhost;

constexpr const char* kUsage =
    "usage: camera-viewer [--once]\n"
    "With --once it exits when the view ends, as an activity should.\n"
    "CARHOST_EVS_TYPE names another camera, such as FRONTVIEW, and CARHOST_SOCKET the host's socket.\n";

class Viewer {
 public:
  Viewer(evs::Type type, bool once) : type_(type), once_(once) {}

  Status run() {
    StreamOptions options;
    options.on_end = [this](const Status& status) { outcome_ = status; };
    const Handle orders = evs_.serve(
        {type_}, [this](const evs::Order& order) { obey(order); }, options);
    car_.run_until([this] { return outcome_.has_value(); });
    return outcome_.value_or(Status());
  }

 private:
  void obey(const evs::Order& order) {
    if (!order.show) {
      stream_.reset();
      expiry_.reset();
      window_.hide();
      say("hidden");
      if (once_) outcome_ = Status();
      return;
    }
    // Before the stream, since a viewer that is slow with its frames counts as hung.
    stop_on_error(window_.clear());
    StreamOptions options;
    options.on_interrupted = [this] { blank("the service is away"); };
    options.on_end = [this](const Status& status) { blank(status ? "stopped" : status.error().message); };
    stream_ = evs_.stream(
        {type_, order.token}, [this](const evs::Update& update) { take(update); }, options);
  }

  void take(const evs::Update& update) {
    if (update.event == camera::Event::TIMEOUT) blank("frozen");
    if (!update.frame) return;
    if (camera::time_left(*update.frame) > 0ns) stop_on_error(draw(*update.frame));
    releases_.add(evs_.release({update.frame->id}), ignore_outcome);
  }

  Status draw(const camera::Frame& frame) {
    CARHOST_TRY(window_.show(CARHOST_TRY(reader_.read(frame))));
    // A host that hangs tells nobody, so the viewer keeps the time too.
    expiry_ = car_.after(std::max(camera::time_left(frame), Duration()), [this] { blank("frozen"); });
    say(cat("live ", frame.width, "x", frame.height));
    return {};
  }

  void blank(const std::string& why) {
    expiry_.reset();
    stop_on_error(window_.show_no_picture());
    say("no picture: " + why);
  }

  void stop_on_error(const Status& status) {
    if (!status) outcome_ = status;
  }

  void say(const std::string& line) {
    if (std::exchange(said_, line) == line) return;
    std::puts(line.c_str());
    std::fflush(stdout);
  }

  const evs::Type type_;
  const bool once_;
  Car car_;
  const evs::Proxy evs_{car_};
  camera::FrameReader reader_;
  Window window_;
  std::string said_;
  std::optional<Status> outcome_;
  Tasks releases_;
  Handle stream_;
  Handle expiry_;
};

}  // namespace

int main(int argc, char** argv) {
  const bool once = argc == 2 && std::string_view(argv[1]) == "--once";
  const char* name = std::getenv("CARHOST_EVS_TYPE");
  const auto type = evs::parse_type(name != nullptr ? name : "REARVIEW");
  if (argc > (once ? 2 : 1)) return std::fputs(kUsage, stderr), 2;
  const Status status = type ? Viewer(*type, once).run() : Status(type.error());
  if (!status) std::fprintf(stderr, "camera-viewer: %s\n", status.error().message.c_str());
  return status ? 0 : 1;
}
