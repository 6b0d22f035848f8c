#pragma once

#include <carhost/camera.hpp>

#include <gst/app/gstappsink.h>

#include <atomic>

namespace carhost::camera_gstreamer {

/// What to capture.
struct Recipe {
  std::string id;
  std::string source;  ///< In gst-launch's syntax.
  std::optional<std::int64_t> width;
  std::optional<std::int64_t> height;
  std::optional<std::int64_t> fps;
  camera::Format format = camera::Format::RGBA;
  bool loops = false;
  bool always_on = false;
  bool drop_repeats = false;
};

/// A captured picture that is still in GStreamer's memory.
struct Sample {
  camera::Frame frame;  ///< Without its id and buffer.
  std::size_t size = 0;
  Callback<void(std::span<std::uint8_t>)> copy_to;
};

/// One GStreamer pipeline. Every entry may block; `gst_init` must have run.
class Pipeline : Pinned {
 public:
  /// Both run on GStreamer's threads. `on_end` gets success at the end of the source.
  struct Handlers {
    Callback<void(const Sample&)> on_sample;
    Callback<void(const Status&)> on_end;
  };

  /// INVALID_ARGUMENT if the source's text is wrong, or names an element that is not installed.
  static Result<std::unique_ptr<Pipeline>> create(const Recipe& recipe, Handlers handlers);
  ~Pipeline();

  /// Opens the device, without capturing.
  Status stand_by();
  Status play();

 private:
  Pipeline(const Recipe& recipe, Handlers handlers) : recipe_(recipe), handlers_(std::move(handlers)) {}

  Result<GstStateChangeReturn> change_to(GstState state);
  void take(GstMessage* message);
  void take(GstSample* sample);
  Duration age_of(GstSample* sample) const;
  bool repeats(GstBuffer* buffer);

  const Recipe& recipe_;
  Handlers handlers_;
  GstElement* pipeline_ = nullptr;
  GstElement* sink_ = nullptr;
  std::atomic<bool> is_live_ = false;
  std::vector<std::uint8_t> previous_;
  std::mutex error_mutex_;
  std::string error_;
};

}  // namespace carhost::camera_gstreamer
