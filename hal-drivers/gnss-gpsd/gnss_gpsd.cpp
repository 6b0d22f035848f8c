// It speaks gpsd's JSON itself, because libgps blocks while it connects.
#include "report.hpp"
#include "settings.hpp"

#include <carhost/interfaces/hal.gnss.hpp>
#include <carhost/json.hpp>
#include <carhost/plugin.hpp>

#include <netdb.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace carhost::gpsd {

using hal::gnss::Reception;

/// Connected only while somebody watches: gpsd closes a receiver that has no clients, which powers it down.
class GnssGpsd final : public Plugin<hal::gnss::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    const addrinfo hints{.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (::getaddrinfo(settings_.address.c_str(), cat(settings_.port).c_str(), &hints, &found) != 0) {
      return invalid_argument("the setting address, '", settings_.address, "', is no IPv4 or IPv6 address");
    }
    address_.reset(found);
    return {};
  }

  std::string on_dump() const override {
    if (watchers_.empty()) return "idle";
    return reception_.ready ? cat("connected, ", reception_.fix ? "with" : "without", " a fix")
                            : last_failure_;
  }

  Async<void> watch(Caller, Stream<Reception> stream) override {
    if (watchers_.empty()) connect();
    stream.send(reception_);
    watchers_.add(std::move(stream), [this] {
      if (watchers_.empty()) close();
    });
    return {};
  }

  Async<void> inject(Caller, position::Fix) override {
    return unavailable("gpsd has no request that passes a position to a receiver");
  }

 private:
  static constexpr Duration kRetryPause = 1s;
  static constexpr Duration kGreetingTimeout = 5s;
  static constexpr std::size_t kLongestLine = 65536;

  void connect() {
    socket_ = Fd(::socket(address_->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!socket_ ||
        (::connect(socket_.get(), address_->ai_addr, address_->ai_addrlen) != 0 && errno != EINPROGRESS)) {
      return retry(errno_error("connecting"));
    }
    timer_ = context().after(kGreetingTimeout, [this] { retry(unavailable("no greeting")); });
    readable_ = context().watch_fd(socket_, CARHOST_READABLE, [this](std::uint32_t) {
      if (const Status read = receive(); !read) retry(read.error());
    });
  }

  Status receive() {
    std::array<char, 8192> buffer{};
    const ssize_t count = ::recv(socket_.get(), buffer.data(), buffer.size(), 0);
    if (count < 0) return errno == EAGAIN || errno == EINTR ? Status() : errno_error("reading");
    if (count == 0) return unavailable("it closed the connection");
    input_.append(buffer.data(), static_cast<std::size_t>(count));
    for (std::size_t end = input_.find('\n'); end != std::string::npos; end = input_.find('\n')) {
      const Result<Report> report =
          parse_report(std::string_view(input_).substr(0, end), context().wall_time());
      input_.erase(0, end + 1);
      if (!report) return report.error();
      CARHOST_TRY(handle(*report));
    }
    return input_.size() > kLongestLine ? invalid_argument("a line is too long") : Status();
  }

  Status handle(const Report& report) {
    if (report.kind == Report::Kind::GREETING) {
      std::vector<Json::Member> options{{"enable", true}, {"json", true}};
      if (settings_.device) options.emplace_back("device", *settings_.device);
      const std::string request = cat("?WATCH=", Json::object(options), '\n');
      if (::send(socket_.get(), request.data(), request.size(), MSG_NOSIGNAL) < 0)
        return errno_error("writing");
      timer_.reset();
      publish({true, false, {}});
    } else if (report.kind == Report::Kind::POSITION) {
      last_failure_.clear();
      publish({true, false, report.fix});
      timer_ = context().after(settings_.fix_timeout_s * 1s, [this] { publish({true, false, {}}); });
    }
    return {};
  }

  void publish(const Reception& reception) {
    if (std::exchange(reception_, reception) != reception) watchers_.send(reception);
  }

  void close() {
    timer_.reset();
    readable_.reset();
    socket_.reset();
    input_.clear();
    publish({});
  }

  void retry(const Error& cause) {
    const std::string failure = cat("gpsd at ", settings_.address, " port ", settings_.port, ": ", cause);
    if (std::exchange(last_failure_, failure) != failure) log().warning(failure);
    close();
    timer_ = context().after(kRetryPause, [this] { connect(); });
  }

  const Settings settings_ = Settings::read(context());
  std::unique_ptr<addrinfo, void (*)(addrinfo*)> address_{nullptr, &::freeaddrinfo};
  Reception reception_;
  Broadcast<Reception> watchers_;
  Fd socket_;
  std::string input_;
  std::string last_failure_;
  Handle readable_;
  Handle timer_;
};

}  // namespace carhost::gpsd

CARHOST_PLUGIN(carhost::gpsd::GnssGpsd)
