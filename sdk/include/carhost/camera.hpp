// Camera frames for viewers and drivers. Link carhost::buffers.
#pragma once

#include <carhost/interfaces/camera.types.hpp>
#include <carhost/shared_buffer.hpp>

namespace carhost::camera {

/// How many buffers a driver must be able to lend.
inline constexpr std::size_t kDriverBuffers = 12;

/// The time on the clock of a frame's timestamps. Any thread.
Duration frame_clock();
/// How much longer a frame may be shown. If it is not positive, take the picture down. Any thread.
inline Duration time_left(const Frame& frame) { return Duration(frame.expires_ns) - frame_clock(); }

/// The bytes that a frame's picture takes. INVALID_ARGUMENT if its size, stride and format do not fit
/// together. Any thread.
Result<std::size_t> byte_size(const Frame& frame);

struct Rgb {
  std::uint8_t red = 0;
  std::uint8_t green = 0;
  std::uint8_t blue = 0;
  bool operator==(const Rgb&) const = default;
};

/// A frame's pixels, in place. Read them before you release the frame. Any thread.
struct Picture {
  Frame frame;
  SharedBytes memory;

  /// The place must lie inside the picture.
  Rgb at(std::uint32_t x, std::uint32_t y) const;
  /// A copy, row by row with no padding.
  std::vector<Rgb> to_rgb() const;
};

/// Keep one for as long as you read a stream, so that each buffer is mapped once. One thread at a time.
class FrameReader {
 public:
  /// Fails as `byte_size` and `BufferReader::read` do.
  Result<Picture> read(const Frame& frame);

 private:
  BufferReader buffers_;
};

}  // namespace carhost::camera
