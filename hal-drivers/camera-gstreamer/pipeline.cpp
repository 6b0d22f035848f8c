#include "pipeline.hpp"

#include <gst/video/video.h>

#include <cstring>

namespace carhost::camera_gstreamer {
namespace {

using camera::Format;

std::string text_of(const Recipe& recipe) {
  std::string caps =
      cat("video/x-raw,format=", recipe.format == Format::YUYV ? "YUY2" : name_of(recipe.format));
  if (recipe.format == Format::YUYV || recipe.format == Format::NV12) caps += ",colorimetry=bt601";
  if (recipe.width) caps += cat(",width=", *recipe.width);
  if (recipe.height) caps += cat(",height=", *recipe.height);
  if (recipe.fps) caps += cat(",framerate=", *recipe.fps, "/1");
  // Both converters pass on, untouched, what the source already makes in the wanted form.
  return cat(recipe.source,
             " ! videoconvert ! videoscale ! appsink name=carhost_sink enable-last-sample=false ",
             "max-buffers=1 drop=true caps=\"", caps, "\"");
}

std::string take_message(GError* error) {
  std::string message = error->message;
  g_error_free(error);
  return message;
}

void copy_planes(const GstVideoFrame& from, const camera::Frame& frame, std::uint8_t* to) {
  for (guint plane = 0; plane < GST_VIDEO_FRAME_N_PLANES(&from); ++plane) {
    const auto* row = static_cast<const std::uint8_t*>(GST_VIDEO_FRAME_PLANE_DATA(&from, plane));
    for (std::uint32_t y = 0; y < (plane == 0 ? frame.height : frame.height / 2); ++y) {
      std::memcpy(to, row, frame.stride);
      to += frame.stride;
      row += GST_VIDEO_FRAME_PLANE_STRIDE(&from, plane);
    }
  }
}

}  // namespace

Result<std::unique_ptr<Pipeline>> Pipeline::create(const Recipe& recipe, Handlers handlers) {
  std::unique_ptr<Pipeline> self(new Pipeline(recipe, std::move(handlers)));
  GError* error = nullptr;
  GstElement* parsed =
      gst_parse_launch_full(text_of(recipe).c_str(), nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (parsed != nullptr) self->pipeline_ = GST_ELEMENT(gst_object_ref_sink(parsed));
  if (error != nullptr) return invalid_argument("'", recipe.source, "': ", take_message(error));
  if (parsed != nullptr && GST_IS_BIN(parsed))
    self->sink_ = gst_bin_get_by_name(GST_BIN(parsed), "carhost_sink");
  if (self->sink_ == nullptr) return invalid_argument("'", recipe.source, "' is not a source");

  GstAppSinkCallbacks callbacks{};
  callbacks.new_sample = [](GstAppSink* sink, gpointer owner) {
    if (GstSample* sample = gst_app_sink_try_pull_sample(sink, 0)) {
      static_cast<Pipeline*>(owner)->take(sample);
      gst_sample_unref(sample);
    }
    return GST_FLOW_OK;
  };
  gst_app_sink_set_callbacks(GST_APP_SINK(self->sink_), &callbacks, self.get(), nullptr);
  GstBus* bus = gst_element_get_bus(parsed);
  const auto on_message = [](GstBus* /*bus*/, GstMessage* message, gpointer owner) {
    static_cast<Pipeline*>(owner)->take(message);
    gst_message_unref(message);
    return GST_BUS_DROP;
  };
  gst_bus_set_sync_handler(bus, on_message, self.get(), nullptr);
  gst_object_unref(bus);
  return self;
}

Pipeline::~Pipeline() {
  if (pipeline_ == nullptr) return;
  gst_element_set_state(pipeline_, GST_STATE_NULL);
  if (sink_ != nullptr) gst_object_unref(sink_);
  gst_object_unref(pipeline_);
}

Result<GstStateChangeReturn> Pipeline::change_to(GstState state) {
  const GstStateChangeReturn result = gst_element_set_state(pipeline_, state);
  if (result != GST_STATE_CHANGE_FAILURE) return result;
  const std::lock_guard lock(error_mutex_);
  return unavailable(error_.empty() ? "the source does not start" : error_);
}

Status Pipeline::stand_by() {
  CARHOST_TRY(change_to(GST_STATE_READY));
  return {};
}

Status Pipeline::play() {
  // A live source sets its own pace, and its frames should not wait for the clock. A file's must.
  is_live_ = CARHOST_TRY(change_to(GST_STATE_PAUSED)) == GST_STATE_CHANGE_NO_PREROLL;
  g_object_set(sink_, "sync", is_live_ ? FALSE : TRUE, nullptr);
  CARHOST_TRY(change_to(GST_STATE_PLAYING));
  return {};
}

void Pipeline::take(GstMessage* message) {
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS) return handlers_.on_end({});
  if (GST_MESSAGE_TYPE(message) != GST_MESSAGE_ERROR) return;
  GError* error = nullptr;
  gchar* details = nullptr;
  gst_message_parse_error(message, &error, &details);
  std::string text = take_message(error);
  // The first line of the details is a place in GStreamer's sources, and the rest is the cause.
  if (const char* cause = details != nullptr ? std::strchr(details, '\n') : nullptr)
    text += cat(" (", trim(cause), ")");
  g_free(details);
  {
    const std::lock_guard lock(error_mutex_);
    if (error_.empty()) error_ = text;
  }
  handlers_.on_end(unavailable(text));
}

void Pipeline::take(GstSample* sample) {
  GstBuffer* buffer = gst_sample_get_buffer(sample);
  GstVideoInfo info;
  GstVideoFrame video;
  if (buffer == nullptr || GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_CORRUPTED) ||
      (recipe_.drop_repeats && repeats(buffer)) ||
      gst_video_info_from_caps(&info, gst_sample_get_caps(sample)) == FALSE ||
      gst_video_frame_map(&video, &info, buffer, GST_MAP_READ) == FALSE) {
    return;
  }
  camera::Frame frame;
  frame.width = static_cast<std::uint32_t>(info.width);
  frame.height = static_cast<std::uint32_t>(info.height);
  frame.stride = frame.width * static_cast<std::uint32_t>(GST_VIDEO_FRAME_COMP_PSTRIDE(&video, 0));
  frame.format = recipe_.format;
  frame.timestamp_ns = (camera::frame_clock() - age_of(sample)).count();
  if (const auto size = camera::byte_size(frame)) {
    handlers_.on_sample(
        {frame, *size, [&](std::span<std::uint8_t> to) { copy_planes(video, frame, to.data()); }});
  } else {
    handlers_.on_end(size.error());
  }
  gst_video_frame_unmap(&video);
}

Duration Pipeline::age_of(GstSample* sample) const {
  const GstClockTime stamp = GST_BUFFER_PTS(gst_sample_get_buffer(sample));
  if (!is_live_ || !GST_CLOCK_TIME_IS_VALID(stamp)) return {};
  const GstClockTime captured =
      gst_segment_to_running_time(gst_sample_get_segment(sample), GST_FORMAT_TIME, stamp);
  const GstClockTime now = gst_element_get_current_running_time(sink_);
  if (!GST_CLOCK_TIME_IS_VALID(captured) || !GST_CLOCK_TIME_IS_VALID(now) || now < captured) return {};
  return Duration(now - captured);
}

bool Pipeline::repeats(GstBuffer* buffer) {
  // A prime step meets every row and every channel. A sensor's noise shows in that many samples.
  constexpr std::size_t kStep = 61;
  GstMapInfo memory;
  if (gst_buffer_map(buffer, &memory, GST_MAP_READ) == FALSE) return false;
  std::vector<std::uint8_t> samples(memory.size / kStep);
  for (std::size_t i = 0; i < samples.size(); ++i) samples[i] = memory.data[i * kStep];
  gst_buffer_unmap(buffer, &memory);
  previous_.swap(samples);
  return previous_ == samples;
}

}  // namespace carhost::camera_gstreamer
