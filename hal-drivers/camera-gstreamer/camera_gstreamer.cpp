#include "settings.hpp"
#include "source.hpp"

#include <carhost/interfaces/hal.camera.hpp>
#include <carhost/plugin.hpp>

namespace carhost::camera_gstreamer {
namespace {

std::string in_quotes(std::string_view text) {
  std::string escaped;
  for (const char letter : text) escaped += cat(letter == '"' || letter == '\\' ? "\\" : "", letter);
  return cat('"', escaped, '"');
}

Result<Recipe> recipe_of(const Settings::CamerasEntry& entry) {
  if (int{entry.device.has_value()} + int{entry.file.has_value()} + int{entry.source.has_value()} > 1)
    return invalid_argument("the camera '", entry.id, "' takes only one of device, file and source");
  Recipe recipe{entry.id, entry.source.value_or(""), entry.width, entry.height, entry.fps};
  if (entry.file) {
    recipe.source = cat("filesrc location=", in_quotes(*entry.file), " ! decodebin");
  } else if (!entry.source) {
    recipe.source = cat("v4l2src device=", in_quotes(entry.device.value_or(entry.id)));
  }
  for (const auto format : {camera::Format::BGRA, camera::Format::YUYV, camera::Format::NV12}) {
    if (entry.format == name_of(format)) recipe.format = format;
  }
  recipe.loops = entry.file.has_value();
  recipe.always_on = entry.always_on;
  recipe.drop_repeats = entry.drop_repeats.value_or(!entry.file && !entry.source);
  return recipe;
}

/// It blocks: the first run on a machine scans every GStreamer plugin.
Status prepare(const std::vector<Recipe>& recipes) {
  // GStreamer would put its own handler for SIGSEGV in the place of the host's while it loads plugins.
  gst_segtrap_set_enabled(FALSE);
  GError* error = nullptr;
  if (gst_init_check(nullptr, nullptr, &error) == FALSE) {
    const Error failure = unavailable("GStreamer does not start: ", error != nullptr ? error->message : "");
    g_clear_error(&error);
    return failure;
  }
  for (const Recipe& recipe : recipes) {
    const auto trial = Pipeline::create(recipe, {});
    if (!trial) return trial.error().within(cat("the camera '", recipe.id, "'"));
  }
  return {};
}

}  // namespace

class CameraGstreamer final : public Plugin<hal::camera::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    Settings settings = Settings::read(context());
    if (settings.cameras.empty()) settings.cameras.push_back({.id = "/dev/video10"});
    std::vector<Recipe> recipes;
    for (const Settings::CamerasEntry& entry : settings.cameras) {
      if (!cameras_.try_emplace(entry.id).second)
        co_return invalid_argument("two cameras have the id '", entry.id, "'");
      const Recipe recipe = CO_TRY(recipe_of(entry));
      recipes.push_back(recipe);
    }
    CO_TRY(context().offload([recipes] { return prepare(recipes); }));
    for (const Recipe& recipe : recipes)
      start_source(recipe, {settings.stall_ms * 1ms, settings.retry_ms * 1ms});
    co_return {};
  }

  Async<void> on_stop() override {
    std::vector<std::unique_ptr<Source>> sources;
    for (auto& [id, each] : cameras_) sources.push_back(std::move(each.source));
    return context().offload([sources = std::move(sources)]() mutable {
      sources.clear();
      return Status();
    });
  }

  std::string on_dump() const override {
    std::string text;
    for (const auto& [id, each] : cameras_) {
      text += cat(id, ": ",
                  !each.health  ? each.health.error().message
                  : each.stream ? "capturing"
                                : "ready",
                  ", ", each.frames, " frames, ", each.pool.lent().size(), " lent\n");
    }
    return text;
  }

  Async<void> watch(Caller /*caller*/, Stream<hal::camera::CameraList> stream) override {
    return list_.add(std::move(stream));
  }

  Async<void> capture(Caller /*caller*/, hal::camera::CameraId request,
                      Stream<hal::camera::Capture> stream) override {
    const auto found = cameras_.find(request.id);
    if (found == cameras_.end() || !found->second.source)
      return not_found("there is no camera '", request.id, "'");
    Camera& opened = found->second;
    CARHOST_TRY(opened.health);
    opened.stop({});
    stream.on_close([&opened] { opened.stop({}); });
    opened.stream = std::move(stream);
    opened.source->set_wanted(true);
    return {};
  }

  Async<void> release(Caller /*caller*/, hal::camera::Returned returned) override {
    const auto found = cameras_.find(returned.camera);
    if (found != cameras_.end()) found->second.pool.take_back(returned.frame, returned.abandon);
    return {};
  }

 private:
  struct Camera {
    Status health = unavailable("it is being opened");
    std::string last_fault;
    std::uint64_t frames = 0;
    BufferPool pool{"carhost-camera", camera::kDriverBuffers};
    std::optional<Stream<hal::camera::Capture>> stream;
    std::unique_ptr<Source> source;  ///< Last, since its threads use the pool.

    void stop(const Status& why) {
      if (source) source->set_wanted(false);
      if (stream) stream->end(why);
      stream.reset();
      pool.clear();
    }
  };

  void start_source(const Recipe& recipe, Source::Timing timing) {
    Camera& target = cameras_.at(recipe.id);
    const auto on_health = [this, &target, id = recipe.id](const Status& health) {
      context().post([this, &target, id, health] { set_health(id, target, health); });
    };
    const auto on_sample = [this, &target](const Sample& sample) { copy_frame(target, sample); };
    target.source = std::make_unique<Source>(recipe, timing, Source::Handlers{on_health, on_sample});
  }

  void set_health(const std::string& id, Camera& target, const Status& health) {
    target.health = health;
    if (!health) {
      if (std::exchange(target.last_fault, health.error().message) != health.error().message)
        log().warning("the camera '", id, "': ", health.error());
      target.stop(health);
    }
    hal::camera::CameraList list;
    for (const auto& [name, each] : cameras_) {
      if (each.health) list.ids.push_back(name);
    }
    list_.set(std::move(list));
  }

  /// On GStreamer's thread. This is the only copy that a frame gets.
  void copy_frame(Camera& target, const Sample& sample) {
    hal::camera::Capture capture{camera::Event::FRAME_DROPPED};
    if (const auto loan = target.pool.lend(sample.size)) {
      sample.copy_to(loan->buffer->bytes());
      camera::Frame frame = sample.frame;
      frame.id = loan->id;
      frame.buffer = loan->buffer->fd();
      capture = {camera::Event::NONE, std::move(frame)};
    }
    context().post([&target, capture] {
      if (!target.stream) return target.pool.clear();
      if (capture.frame) {
        // It may belong to a stream that has ended since.
        if (!target.pool.is_lent(capture.frame->id)) return;
        ++target.frames;
        target.last_fault.clear();
      }
      target.stream->send(capture);
    });
  }

  Published<hal::camera::CameraList> list_;
  std::map<std::string, Camera> cameras_;
};

}  // namespace carhost::camera_gstreamer

CARHOST_PLUGIN(carhost::camera_gstreamer::CameraGstreamer)
