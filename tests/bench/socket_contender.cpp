// A bare Unix socket: fixed messages, blocking reads and writes, and no checks.
#include "contender.hpp"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

namespace carhost::bench {
namespace {

struct Packet {
  std::int64_t timestamp_ns = 0;
  std::array<char, 40> payload{};
};

bool receive(const Fd& socket, Packet& packet) {
  return ::recv(socket.get(), &packet, sizeof packet, MSG_WAITALL) == sizeof packet;
}
bool transmit(const Fd& socket, const Packet& packet) {
  return ::send(socket.get(), &packet, sizeof packet, MSG_NOSIGNAL) == sizeof packet;
}

class SocketContender final : public Contender {
 public:
  SocketContender(Board& board, bool polls) : board_(board), polls_(polls) {
    (scratch_ / "socket").copy(address_.sun_path, sizeof address_.sun_path - 1);
    if (::bind(listener_.get(), address(), sizeof address_) != 0 || ::listen(listener_.get(), 16) != 0) {
      give_up(errno_error("a bare socket").message);
    }
    client_ = connect();
    const Fd served = accept();
    server_.emplace(
        [&] {
          for (Packet packet; receive(served, packet) && transmit(served, packet);) {
          }
        },
        served.get());
  }

  void get() override { set(); }
  void set() override {
    Packet packet;
    pollfd readable{client_.get(), POLLIN, 0};
    if (!transmit(client_, packet) || (polls_ && ::poll(&readable, 1, -1) != 1) ||
        !receive(client_, packet)) {
      give_up("the bare socket's server is gone");
    }
  }

  void consume(std::size_t index) override {
    const Fd socket = connect();
    board_.consumers[index].is_ready = true;
    for (Packet packet; receive(socket, packet);) board_.count(index, packet.timestamp_ns);
  }

  Handle produce(Play play) override {
    auto producer = std::make_unique<Process>(
        [&] {
          std::vector<Fd> sockets;
          while (sockets.size() < board_.live_consumers) sockets.push_back(accept());
          play_events(board_, play, [&](std::int64_t timestamp_ns) {
            for (const Fd& socket : sockets) transmit(socket, {timestamp_ns});
          });
        },
        listener_.get());
    return Handle([producer = std::move(producer)] {});
  }

 private:
  const sockaddr* address() const { return reinterpret_cast<const sockaddr*>(&address_); }
  Fd accept() const { return Fd(::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)); }
  Fd connect() const {
    Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (::connect(socket.get(), address(), sizeof address_) != 0)
      give_up(errno_error("a bare socket").message);
    return socket;
  }

  Board& board_;
  bool polls_;
  Scratch scratch_;
  sockaddr_un address_{AF_UNIX, {}};
  Fd listener_{::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  Fd client_;
  std::optional<Process> server_;
};

}  // namespace

std::unique_ptr<Contender> make_socket_contender(Board& board, bool polls) {
  return std::make_unique<SocketContender>(board, polls);
}

}  // namespace carhost::bench
