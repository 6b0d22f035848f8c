#include "bus/link.hpp"
#include "bus/pump.hpp"

#include <linux/can.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

namespace carhost::can {
namespace {
constexpr std::size_t kFramesPerRead = 128;
constexpr std::size_t kMostKernelFilters = 512;
constexpr int kReceiveBufferBytes = 1 << 20;

Frame from_kernel(const canfd_frame& raw, bool fd) {
  Frame frame;
  frame.id = raw.can_id & (CAN_EFF_FLAG | CAN_EFF_MASK);
  frame.fd = fd;
  frame.bit_rate_switch = fd && (raw.flags & CANFD_BRS) != 0;
  if ((raw.can_id & CAN_ERR_FLAG) != 0) frame.kind = FrameKind::ERROR;
  if ((raw.can_id & CAN_RTR_FLAG) != 0) {
    frame.kind = FrameKind::REMOTE;
    return frame;
  }
  frame.size = std::min<std::uint8_t>(raw.len, fd ? kMaxFdSize : kMaxClassicSize);
  std::memcpy(frame.data.data(), raw.data, frame.size);
  return frame;
}

class SocketLink final : public Link {
 public:
  SocketLink(Context& context, Fd socket, const SocketOptions& options, Listener listener)
      : socket_(std::move(socket)),
        interface_(options.interface),
        listener_(std::move(listener)),
        pump_(
            context, socket_, options.batch, [this] { return drain(); }, listener_.on_end) {}

  Status send(const Frame& frame) override {
    canfd_frame raw{};
    raw.can_id = frame.id;
    raw.len = frame.size;
    raw.flags = frame.bit_rate_switch ? CANFD_BRS : 0;
    std::memcpy(raw.data, frame.data.data(), frame.size);
    if (::write(socket_.get(), &raw, frame.fd ? CANFD_MTU : CAN_MTU) >= 0) return {};
    if (errno == EAGAIN || errno == ENOBUFS)
      return make_error(Code::TRY_AGAIN, interface_, ": the transmit queue is full");
    if (errno == EINVAL && frame.fd) return unavailable(interface_, " is not set up for CAN FD");
    return errno_error(interface_);
  }

 private:
  struct Slot {
    canfd_frame frame;
    iovec vector;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(std::uint32_t))> control;
  };

  Result<Pump::Drained> drain() {
    for (std::size_t i = 0; i < kFramesPerRead; ++i) {
      Slot& slot = slots_[i];
      slot.vector = {&slot.frame, sizeof slot.frame};
      headers_[i].msg_hdr = {nullptr, 0, &slot.vector, 1, slot.control.data(), slot.control.size(), 0};
    }
    const int count = ::recvmmsg(socket_.get(), headers_.data(), kFramesPerRead, MSG_DONTWAIT, nullptr);
    if (count < 0 && errno != EAGAIN && errno != EINTR) return errno_error(interface_);
    if (count <= 0) return Pump::Drained{};
    frames_.clear();
    for (int i = 0; i < count; ++i)
      frames_.push_back(from_kernel(slots_[i].frame, headers_[i].msg_len == CANFD_MTU));
    count_drops(headers_[count - 1].msg_hdr);
    listener_.on_frames(frames_);
    return Pump::Drained{true, frames_.size() == kFramesPerRead};
  }

  void count_drops(const msghdr& message) {
    const cmsghdr* control = CMSG_FIRSTHDR(&message);
    if (control == nullptr || control->cmsg_type != SO_RXQ_OVFL) return;
    std::uint32_t total = 0;
    std::memcpy(&total, CMSG_DATA(control), sizeof total);
    if (total != dropped_) listener_.on_lost(total - std::exchange(dropped_, total));
  }

  Fd socket_;
  std::string interface_;
  Listener listener_;
  std::array<Slot, kFramesPerRead> slots_{};
  std::array<mmsghdr, kFramesPerRead> headers_{};
  std::vector<Frame> frames_;
  std::uint32_t dropped_ = 0;
  Pump pump_;
};

bool set_socket_option(const Fd& socket, int level, int name, int value) {
  return ::setsockopt(socket.get(), level, name, &value, sizeof value) == 0;
}

Status configure_socket(const Fd& socket, const SocketOptions& options) {
  std::vector<can_filter> filters;
  for (const FrameId id : options.wanted) {
    filters.push_back(
        {id, CAN_EFF_FLAG | CAN_RTR_FLAG | ((id & kExtended) != 0 ? CAN_EFF_MASK : CAN_SFF_MASK)});
  }
  if (filters.size() > kMostKernelFilters) filters = {{0, 0}};
  const auto size = static_cast<socklen_t>(filters.size() * sizeof(can_filter));
  if (::setsockopt(socket.get(), SOL_CAN_RAW, CAN_RAW_FILTER, filters.data(), size) != 0 ||
      !set_socket_option(socket, SOL_CAN_RAW, CAN_RAW_FD_FRAMES, 1) ||
      !set_socket_option(socket, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, CAN_ERR_MASK) ||
      !set_socket_option(socket, SOL_SOCKET, SO_RXQ_OVFL, 1) ||
      !set_socket_option(socket, SOL_SOCKET, SO_RCVBUF, kReceiveBufferBytes)) {
    return errno_error(options.interface);
  }
  return {};
}
}  // namespace

OpenedLink open_socket(Context& context, const SocketOptions& options, Link::Listener listener) {
  const std::string& name = options.interface;
  Fd socket(::socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
  if (!socket && (errno == EAFNOSUPPORT || errno == EPROTONOSUPPORT)) {
    return unavailable(name, ": this kernel has no SocketCAN; it needs the modules can and can-raw");
  }
  if (!socket) return errno_error(name);
  ifreq request{};
  if (name.size() >= sizeof request.ifr_name)
    return invalid_argument(name, ": too long for an interface's name");
  name.copy(request.ifr_name, name.size());
  if (::ioctl(socket.get(), SIOCGIFINDEX, &request) != 0) return errno_error(name);
  sockaddr_can address{};
  address.can_family = AF_CAN;
  address.can_ifindex = request.ifr_ifindex;
  if (::ioctl(socket.get(), SIOCGIFFLAGS, &request) != 0) return errno_error(name);
  if ((request.ifr_flags & IFF_UP) == 0)
    return unavailable(name, " is down; try `ip link set ", name, " up`");
  if ((request.ifr_flags & IFF_RUNNING) == 0) return unavailable(name, " has no carrier, as after bus-off");
  CARHOST_TRY(configure_socket(socket, options));
  if (::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    return errno == ENODEV ? unavailable(name, " is not a CAN interface") : errno_error(name);
  }
  return std::make_unique<SocketLink>(context, std::move(socket), options, std::move(listener));
}

}  // namespace carhost::can
