#include <carhost/camera.hpp>

#include <algorithm>
#include <ctime>

namespace carhost::camera {
namespace {

Rgb from_bt601(int luma, int blue_difference, int red_difference) {
  const int y = 298 * (luma - 16) + 128;
  const int u = blue_difference - 128;
  const int v = red_difference - 128;
  const auto level = [](int scaled) { return static_cast<std::uint8_t>(std::clamp(scaled / 256, 0, 255)); };
  return {level(y + 409 * v), level(y - 100 * u - 208 * v), level(y + 516 * u)};
}

}  // namespace

Duration frame_clock() {
  timespec now{};
  ::clock_gettime(CLOCK_BOOTTIME, &now);
  return std::chrono::seconds(now.tv_sec) + Duration(now.tv_nsec);
}

Result<std::size_t> byte_size(const Frame& frame) {
  constexpr std::uint32_t kLongestSide = 16384;
  const bool planar = frame.format == Format::NV12;
  const bool paired = planar || frame.format == Format::YUYV;
  const std::uint32_t pixel_size = planar ? 1 : paired ? 2 : 4;
  const std::uint64_t size = std::uint64_t{frame.stride} * (frame.height + (planar ? frame.height / 2 : 0));
  if (!is_known(frame.format) || frame.width == 0 || frame.width > kLongestSide || frame.height == 0 ||
      frame.height > kLongestSide || frame.stride < frame.width * pixel_size || size > INT32_MAX ||
      (paired && frame.width % 2 != 0) || (planar && frame.height % 2 != 0)) {
    return invalid_argument("a frame of format ", frame.format, " cannot be ", frame.width, "x", frame.height,
                            " with a stride of ", frame.stride);
  }
  return static_cast<std::size_t>(size);
}

Rgb Picture::at(std::uint32_t x, std::uint32_t y) const {
  const std::uint8_t* row = memory.bytes.data() + std::size_t{y} * frame.stride;
  const std::uint32_t pair = x & ~1U;
  switch (frame.format) {
    case Format::RGBA:
      return {row[4 * x], row[4 * x + 1], row[4 * x + 2]};
    case Format::BGRA:
      return {row[4 * x + 2], row[4 * x + 1], row[4 * x]};
    case Format::YUYV:
      return from_bt601(row[2 * x], row[2 * pair + 1], row[2 * pair + 3]);
    case Format::NV12: {
      const std::uint8_t* chroma = memory.bytes.data() + std::size_t{frame.height + y / 2} * frame.stride;
      return from_bt601(row[x], chroma[pair], chroma[pair + 1]);
    }
  }
  return {};
}

std::vector<Rgb> Picture::to_rgb() const {
  std::vector<Rgb> pixels(std::size_t{frame.width} * frame.height);
  auto next = pixels.begin();
  for (std::uint32_t y = 0; y < frame.height; ++y) {
    for (std::uint32_t x = 0; x < frame.width; ++x) *next++ = at(x, y);
  }
  return pixels;
}

Result<Picture> FrameReader::read(const Frame& frame) {
  const std::size_t size = CARHOST_TRY(byte_size(frame));
  SharedBytes memory = CARHOST_TRY(buffers_.read(frame.buffer, size));
  return Picture{frame, std::move(memory)};
}

}  // namespace carhost::camera
