#include "settings.hpp"

#include <carhost/interfaces/hal.companion.hpp>
#include <carhost/plugin.hpp>

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>

namespace carhost::hal::companion {

class CompanionSim final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;
  ~CompanionSim() override { stop_advertising(); }

  std::string on_dump() const override { return stream_ ? cat("advertising at ", path_) : "not advertising"; }

  Async<void> advertise(Caller, Advertisement request, Stream<Packet> stream) override {
    stop_advertising();
    path_ = settings_.socket ? *settings_.socket : context().data_dir() + "/phone.sock";
    sockaddr_un address{AF_UNIX, {}};
    if (path_.size() >= sizeof address.sun_path)
      return invalid_argument("the path ", path_, " is too long for a socket");
    path_.copy(address.sun_path, path_.size());
    if (struct stat left{}; ::lstat(path_.c_str(), &left) == 0 && S_ISSOCK(left.st_mode))
      ::unlink(path_.c_str());
    const Fd server(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    if (!server || ::bind(server.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 ||
        ::listen(server.get(), 4) != 0)
      return errno_error(cat("cannot listen at ", path_));
    listening_ = context().watch_fd(server, CARHOST_READABLE,
                                    [this, server, greeting = cat(request.purpose, ' ', request.name)](
                                        std::uint32_t) { accept(server, greeting); });
    stream.on_close([this, id = stream.id()] {
      if (stream_ && stream_->id() == id) stop_advertising();
    });
    stream_ = std::move(stream);
    return {};
  }

  Async<void> send(Caller, Packet packet) override {
    const auto link = links_.find(packet.link);
    if (link == links_.end()) return packet.data.empty() ? Status() : not_found("the phone has gone");
    const bool sent = packet.data.empty() || ::send(link->second.fd.get(), packet.data.data(),
                                                    packet.data.size(), MSG_NOSIGNAL) >= 0;
    const Status outcome = sent ? Status() : errno_error("cannot reach the phone");
    if (packet.last) links_.erase(link);
    return outcome;
  }

 private:
  struct Link {
    Fd fd;
    Handle watch;
  };

  void accept(const Fd& server, const std::string& greeting) {
    const Fd fd(::accept4(server.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
    if (!fd || ::send(fd.get(), greeting.data(), greeting.size(), MSG_NOSIGNAL) < 0) return;
    if (links_.size() >= 16) hang_up(links_.begin()->first);
    const std::uint64_t id = ++last_link_;
    links_[id] = {fd, context().watch_fd(fd, CARHOST_READABLE, [this, id](std::uint32_t) { receive(id); })};
  }

  void receive(std::uint64_t id) {
    Packet packet{id, std::vector<std::uint8_t>(4096)};
    const ssize_t size = ::recv(links_.at(id).fd.get(), packet.data.data(), packet.data.size(), 0);
    if (size < 0 && errno == EAGAIN) return;
    if (size <= 0) return hang_up(id);
    packet.data.resize(static_cast<std::size_t>(size));
    if (stream_) stream_->send(packet);
  }

  void hang_up(std::uint64_t id) {
    links_.erase(id);
    if (stream_) stream_->send({id, {}, true});
  }

  void stop_advertising() {
    if (stream_) ::unlink(path_.c_str());
    listening_.reset();
    links_.clear();
    stream_.reset();
  }

  const Settings settings_ = Settings::read(context());
  std::string path_;
  std::optional<Stream<Packet>> stream_;
  std::map<std::uint64_t, Link> links_;
  std::uint64_t last_link_ = 0;
  Handle listening_;
};

}  // namespace carhost::hal::companion

CARHOST_PLUGIN(carhost::hal::companion::CompanionSim)
