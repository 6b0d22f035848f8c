#include "bus/link.hpp"
#include "bus/pump.hpp"
#include "can/slcan.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#include <cerrno>

namespace carhost::can {
namespace {
/// A command that waits behind more than this would reach the bus too late to be wanted.
constexpr std::size_t kMostUnsentBytes = 512;
constexpr Duration kWriteRetry = 2ms;
constexpr std::size_t kSerialReadSize = 4096;

Result<speed_t> speed_constant(std::int64_t baud) {
  constexpr auto kSpeeds = std::to_array<std::pair<std::int64_t, speed_t>>({{9600, B9600},
                                                                            {19200, B19200},
                                                                            {38400, B38400},
                                                                            {57600, B57600},
                                                                            {115200, B115200},
                                                                            {230400, B230400},
                                                                            {460800, B460800},
                                                                            {500000, B500000},
                                                                            {921600, B921600},
                                                                            {1000000, B1000000},
                                                                            {2000000, B2000000},
                                                                            {3000000, B3000000}});
  std::vector<std::int64_t> known;
  for (const auto& [rate, constant] : kSpeeds) {
    if (rate == baud) return constant;
    known.push_back(rate);
  }
  return invalid_argument("a serial port has no speed ", baud, "; it has ", join(known));
}

class SerialLink final : public Link {
 public:
  SerialLink(Context& context, Fd port, const SerialOptions& options, Listener listener)
      : context_(context),
        port_(std::move(port)),
        device_(options.device),
        listener_(std::move(listener)),
        pump_(
            context, port_, options.batch, [this] { return drain(); }, listener_.on_end) {}

  ~SerialLink() override {
    // Closing a port waits until its output has gone, which a stuck adapter would make long.
    if (!unsent_.empty()) ::tcflush(port_.get(), TCOFLUSH);
    unsent_.clear();
    static_cast<void>(write(slcan::kCloseCommand));
  }

  Status send(const Frame& frame) override { return write(slcan::encode(frame)); }

  Status write(std::string_view text) {
    if (unsent_.size() > kMostUnsentBytes)
      return make_error(Code::TRY_AGAIN, device_, ": the adapter takes no more frames");
    unsent_ += text;
    return flush();
  }

 private:
  Status flush() {
    const ssize_t count = ::write(port_.get(), unsent_.data(), unsent_.size());
    if (count < 0 && errno != EAGAIN && errno != EINTR) {
      unsent_.clear();
      return errno_error(device_);
    }
    if (count > 0) unsent_.erase(0, static_cast<std::size_t>(count));
    // A port that fails to write fails to read too, and is reported there.
    if (!unsent_.empty()) retry_ = context_.after(kWriteRetry, [this] { static_cast<void>(flush()); });
    return {};
  }

  Result<Pump::Drained> drain() {
    const ssize_t count = ::read(port_.get(), buffer_.data(), buffer_.size());
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) return Pump::Drained{};
    if (count == 0 || (count < 0 && errno == EIO)) return unavailable(device_, ": the adapter is gone");
    if (count < 0) return errno_error(device_);
    frames_.clear();
    const std::uint64_t garbled = decoder_.garbled();
    decoder_.feed({buffer_.data(), static_cast<std::size_t>(count)}, frames_);
    if (decoder_.garbled() != garbled) listener_.on_lost(decoder_.garbled() - garbled);
    listener_.on_frames(frames_);
    // A terminal hands over one byte less than its buffer holds.
    return Pump::Drained{true, static_cast<std::size_t>(count) + 1 >= buffer_.size()};
  }

  Context& context_;
  Fd port_;
  std::string device_;
  Listener listener_;
  slcan::Decoder decoder_;
  std::array<char, kSerialReadSize> buffer_{};
  std::vector<Frame> frames_;
  std::string unsent_;
  Handle retry_;
  Pump pump_;
};
}  // namespace

Status check_baud(std::int64_t baud) {
  CARHOST_TRY(speed_constant(baud));
  return {};
}

OpenedLink open_serial(Context& context, const SerialOptions& options, Link::Listener listener) {
  Fd port(::open(options.device.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!port) return errno_error(options.device);
  termios mode{};
  if (::tcgetattr(port.get(), &mode) != 0) return invalid_argument(options.device, ": not a serial port");
  if (::flock(port.get(), LOCK_EX | LOCK_NB) != 0)
    return unavailable(options.device, ": another program has it open");
  ::cfmakeraw(&mode);
  mode.c_cflag |= CLOCAL | CREAD;
  if (::cfsetspeed(&mode, CARHOST_TRY(speed_constant(options.baud))) != 0 ||
      ::tcsetattr(port.get(), TCSANOW, &mode) != 0 || ::tcflush(port.get(), TCIFLUSH) != 0) {
    return errno_error(options.device);
  }
  auto link = std::make_unique<SerialLink>(context, std::move(port), options, std::move(listener));
  CARHOST_TRY(link->write(options.opening));
  return link;
}

}  // namespace carhost::can
