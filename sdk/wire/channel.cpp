#include "wire/channel.hpp"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <cerrno>

namespace carhost::wire {
namespace {

struct Header {
  std::uint32_t message_size;
  std::uint16_t text_size;
  Kind kind;
  std::uint8_t fd_count;
  std::uint64_t id;
  std::uint64_t argument;
};
static_assert(sizeof(Header) == 24);

constexpr std::size_t kFirstBufferSize = 2048;
constexpr std::size_t kLargestReadAhead = 131072;

constexpr std::size_t padded(std::size_t size) { return (size + 7) & ~std::size_t{7}; }
std::size_t frame_size(const Header& header) {
  return sizeof header + padded(header.message_size) + padded(header.text_size);
}

char* put_padded(char* to, std::string_view bytes) {
  if (bytes.empty()) return to;
  std::memset(to + padded(bytes.size()) - 8, 0, 8);
  std::memcpy(to, bytes.data(), bytes.size());
  return to + padded(bytes.size());
}

struct alignas(cmsghdr) Control : std::array<char, CMSG_SPACE(sizeof(int) * CARHOST_MAX_MESSAGE_FDS)> {};

ssize_t send_with_fds(int socket, iovec bytes, const std::vector<Fd>& fds) {
  Control control{};
  msghdr header{};
  header.msg_iov = &bytes;
  header.msg_iovlen = 1;
  header.msg_control = control.data();
  header.msg_controllen = CMSG_SPACE(sizeof(int) * fds.size());
  cmsghdr* rights = CMSG_FIRSTHDR(&header);
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  rights->cmsg_len = CMSG_LEN(sizeof(int) * fds.size());
  for (std::size_t i = 0; i < fds.size(); ++i) {
    const int number = fds[i].get();
    std::memcpy(CMSG_DATA(rights) + i * sizeof number, &number, sizeof number);
  }
  return ::sendmsg(socket, &header, MSG_DONTWAIT | MSG_NOSIGNAL);
}

Error disconnected(std::string_view what) { return {Code::DISCONNECTED, errno_error(what).message}; }

}  // namespace

Status make_address(const std::string& path, sockaddr_un& address) {
  address = {};
  address.sun_family = AF_UNIX;
  if (path.empty() || path.size() >= sizeof address.sun_path) {
    return invalid_argument("'", path, "': a socket's path must have 1 to ", sizeof address.sun_path - 1,
                            " bytes");
  }
  path.copy(address.sun_path, path.size());
  return {};
}

Result<Fd> connect_to(const std::string& path) {
  sockaddr_un address{};
  CARHOST_TRY(make_address(path, address));
  Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!socket || ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::fcntl(socket.get(), F_SETFL, 0) != 0) {
    return errno_error(path);
  }
  return socket;
}

void Channel::send(const Frame& frame) {
  const std::string_view text = frame.text.substr(0, UINT16_MAX);
  const Header header{static_cast<std::uint32_t>(frame.message.bytes.size()),
                      static_cast<std::uint16_t>(text.size()),
                      frame.kind,
                      static_cast<std::uint8_t>(frame.message.fds.size()),
                      frame.id,
                      frame.argument};
  if (!frame.message.fds.empty()) {
    Attachment& attachment = out_fds_.emplace_back(Attachment{written_ + unsent_bytes(), {}});
    for (const int fd : frame.message.fds) attachment.fds.push_back(Fd::duplicate(fd));
  }
  const std::size_t size = frame_size(header);
  if (out_end_ + size > out_.size()) {
    if (out_begin_ > 0) std::memmove(out_.data(), out_.data() + out_begin_, unsent_bytes());
    out_end_ -= std::exchange(out_begin_, 0);
    if (2 * (out_end_ + size) > out_.size()) out_.resize(std::max(kFirstBufferSize, 2 * (out_end_ + size)));
  }
  std::memcpy(out_.data() + out_end_, &header, sizeof header);
  put_padded(put_padded(out_.data() + out_end_ + sizeof header, frame.message.bytes), text);
  out_end_ += size;
}

Status Channel::flush() {
  while (unsent_bytes() > 0) {
    // A frame with descriptors starts a write of its own, so that they arrive with it.
    const bool has_fds = !out_fds_.empty() && out_fds_.front().position == written_;
    const std::size_t next = has_fds ? 1 : 0;
    const std::size_t size = out_fds_.size() > next ? out_fds_[next].position - written_ : unsent_bytes();
    char* bytes = out_.data() + out_begin_;
    const ssize_t count = has_fds ? send_with_fds(socket_.get(), {bytes, size}, out_fds_.front().fds)
                                  : ::send(socket_.get(), bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return errno == EAGAIN ? Status() : disconnected("cannot write to the socket");
    if (has_fds) out_fds_.pop_front();
    out_begin_ += static_cast<std::size_t>(count);
    written_ += static_cast<std::size_t>(count);
    if (static_cast<std::size_t>(count) < size) return {};
  }
  out_begin_ = out_end_ = 0;
  return {};
}

Status Channel::receive(bool wait) {
  if (in_begin_ > 0) std::memmove(in_.data(), in_.data() + in_begin_, in_end_ - in_begin_);
  in_end_ -= std::exchange(in_begin_, 0);
  if (in_end_ == in_.size() || (in_was_filled_ && in_.size() < kLargestReadAhead)) {
    in_.resize(std::max(kFirstBufferSize, 2 * in_.size()));
  }

  Control control{};
  iovec space{in_.data() + in_end_, in_.size() - in_end_};
  msghdr header{};
  header.msg_iov = &space;
  header.msg_iovlen = 1;
  header.msg_control = control.data();
  header.msg_controllen = control.size();
  const ssize_t count = ::recvmsg(socket_.get(), &header, MSG_CMSG_CLOEXEC | (wait ? 0 : MSG_DONTWAIT));
  if (count < 0)
    return errno == EAGAIN || errno == EINTR ? Status() : disconnected("cannot read from the socket");
  if (count == 0) return make_error(Code::DISCONNECTED, "the connection was closed");
  in_end_ += static_cast<std::size_t>(count);
  in_was_filled_ = in_end_ == in_.size();

  for (cmsghdr* part = CMSG_FIRSTHDR(&header); part != nullptr; part = CMSG_NXTHDR(&header, part)) {
    if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS) continue;
    for (std::size_t offset = 0; CMSG_LEN(offset + sizeof(int)) <= part->cmsg_len; offset += sizeof(int)) {
      int number = -1;
      std::memcpy(&number, CMSG_DATA(part) + offset, sizeof number);
      in_fds_.emplace_back(number);
    }
  }
  if ((header.msg_flags & MSG_CTRUNC) != 0 || in_fds_.size() > std::size_t{3} * CARHOST_MAX_MESSAGE_FDS) {
    return invalid_argument("the peer sent more descriptors than can be taken");
  }
  return {};
}

bool Channel::fail(Error error) {
  fault_ = std::move(error);
  return false;
}

bool Channel::next(Frame& frame) {
  if (!lent_fds_.empty()) {
    in_fds_.erase(in_fds_.begin(), in_fds_.begin() + std::ssize(lent_fds_));
    lent_fds_.clear();
  }
  Header header{};
  if (in_end_ - in_begin_ < sizeof header) return false;
  const char* start = in_.data() + in_begin_;
  std::memcpy(&header, start, sizeof header);
  if (header.kind < Kind::HELLO || header.kind > Kind::CONTROL)
    return fail(invalid_argument("the peer sent garbage"));
  if (header.message_size > CARHOST_MAX_MESSAGE_SIZE) {
    return fail(invalid_argument("the peer sent a message of ", header.message_size, " bytes; the limit is ",
                                 CARHOST_MAX_MESSAGE_SIZE));
  }
  if (in_end_ - in_begin_ < frame_size(header)) return false;
  if (header.fd_count > in_fds_.size() || header.fd_count > CARHOST_MAX_MESSAGE_FDS) {
    return fail(invalid_argument("the peer sent a message without its descriptors"));
  }

  for (std::size_t i = 0; i < header.fd_count; ++i) lent_fds_.push_back(in_fds_[i].get());
  const char* message = start + sizeof header;
  frame = {header.kind,
           header.id,
           header.argument,
           {message + padded(header.message_size), header.text_size},
           {{message, header.message_size}, lent_fds_}};
  in_begin_ += frame_size(header);
  return true;
}

}  // namespace carhost::wire
