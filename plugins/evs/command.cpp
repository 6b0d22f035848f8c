// carctl evs: the verbs that the schema cannot give.
#include <carhost/camera.hpp>
#include <carhost/command.hpp>
#include <carhost/evs.hpp>
#include <carhost/file.hpp>

#include <png.h>

namespace carhost::evs {
namespace {

struct Snapshot {
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::vector<camera::Rgb> pixels;
};

Result<Snapshot> take_picture(Car& car, Type type, Duration limit) {
  CARHOST_TRY(car.connection());
  const Proxy service(car);
  camera::FrameReader reader;
  std::optional<Result<Snapshot>> outcome;
  Tasks releases;
  bool frozen = false;
  const auto take = [&](const Update& update) {
    frozen = frozen || update.event == camera::Event::TIMEOUT;
    if (!update.frame || outcome) return;
    if (camera::time_left(*update.frame) <= 0ns)
      return releases.add(service.release({update.frame->id}), ignore_outcome);
    const auto picture = reader.read(*update.frame);
    if (!picture) return static_cast<void>(outcome.emplace(picture.error()));
    outcome.emplace(Snapshot{update.frame->width, update.frame->height, picture->to_rgb()});
  };
  StreamOptions options;
  options.on_end = [&](const Status& status) {
    if (!outcome) outcome.emplace(status ? unavailable("the stream was stopped") : status.error());
  };
  const Handle stream = service.stream({type}, take, options);
  if (!car.run_until([&] { return outcome.has_value(); }, limit))
    outcome.emplace(make_error(Code::TIMED_OUT, type, frozen ? " has frozen" : " sent no frame in time"));
  // Only closing the stream would count as a viewer's death.
  static_cast<void>(car.wait(service.stop({type})));
  return std::move(*outcome);
}

Result<std::string> to_png(const Snapshot& snapshot) {
  static_assert(sizeof(camera::Rgb) == 3);
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = snapshot.width;
  image.height = snapshot.height;
  image.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, snapshot.pixels.data(), 0, nullptr) == 0)
    return make_error(Code::INTERNAL, "cannot make the PNG: ", std::string(image.message));
  bytes.resize(size);
  return bytes;
}

Status snapshot(command::Invocation& call) {
  const auto type = parse_type(call.option("type").value_or("REARVIEW"));
  if (!type) return command::bad_usage(type.error().message);
  const double seconds = parse_number(call.option("timeout").value_or("5")).value_or(0);
  if (seconds <= 0 || seconds > 3600) return command::bad_usage("--timeout takes seconds, up to 3600");
  const std::string& path = call.arguments[0];
  const Snapshot taken =
      CARHOST_TRY(take_picture(call.car(), *type, std::chrono::duration_cast<Duration>(seconds * 1s)));
  CARHOST_TRY(write_file(path, CARHOST_TRY(to_png(taken))));
  call.print(Json::object({{"file", path}, {"width", taken.width}, {"height", taken.height}}),
             cat(path, ": ", taken.width, "x", taken.height));
  return {};
}

}  // namespace
}  // namespace carhost::evs

int main(int argc, char** argv) {
  return carhost::command::run("carctl evs",
                               {{"snapshot FILE [--type TYPE] [--timeout SECONDS]",
                                 "Saves a live frame as a PNG file.", carhost::evs::snapshot}},
                               argc, argv);
}
