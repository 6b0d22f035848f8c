#include "broker.hpp"

#include <fcntl.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <sys/eventfd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <mutex>
#include <thread>

namespace carhost::hal::uplink {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kAtLeastOnce = 1;
constexpr int kFirstRefusal = 0x80;
constexpr Duration kHandshakeLimit = 30s;
/// TLS may hold packets that the socket no longer shows.
constexpr int kReadsInTurn = 8;

struct Publication {
  std::uint64_t ticket;
  std::string topic;
  std::string payload;
};

}  // namespace

struct Broker::Shared {
  /// Any thread.
  void post(Callback<void()> callback) {
    const std::lock_guard lock(mutex);
    if (context != nullptr) context->post(std::move(callback));
  }

  std::vector<Publication> take_publications() {
    eventfd_t count = 0;
    ::eventfd_read(wake.get(), &count);
    const std::lock_guard lock(mutex);
    return std::exchange(publications, {});
  }

  void pause(Duration time) {
    pollfd stop{stopped.get(), POLLIN, 0};
    ::poll(&stop, 1, static_cast<int>(time / 1ms));
  }

  const Settings settings;
  const Fd wake{::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
  const Fd stopped{::eventfd(0, EFD_CLOEXEC)};
  std::atomic<bool> is_wanted = true;
  Handlers handlers = {};  ///< The loop's own.

  std::mutex mutex = {};
  Context* context = nullptr;
  std::vector<Publication> publications = {};
};

/// One connection, on the thread. Nothing is carried over to the next: the caller has the queue.
class Broker::Session : Pinned {
 public:
  explicit Session(std::shared_ptr<Shared> shared)
      : shared_(std::move(shared)), settings_(shared_->settings) {}

  static void keep_up(const std::shared_ptr<Shared>& shared) {
    for (int failures = 0; shared->is_wanted;) {
      Session session(shared);
      const Error why = session.run().error();
      session.tell({false, session.complaint_.empty() ? why.message : session.complaint_});
      // A broker that takes the connection and then drops it over a parcel gets the growing pauses too.
      failures =
          session.has_delivered_ || Clock::now() - session.began_ > 1min ? 0 : std::min(failures + 1, 6);
      shared->pause(shared->settings.retry_ms * 1ms * (1 << failures));
    }
  }

 private:
  static Session& of(void* self) { return *static_cast<Session*>(self); }

  static Status check(int code) {
    if (code == MOSQ_ERR_SUCCESS) return {};
    return code == MOSQ_ERR_ERRNO ? errno_error("the connection failed")
                                  : unavailable(::mosquitto_strerror(code));
  }

  void tell(const Link& link) {
    shared_->post([shared = shared_, link] { shared->handlers.on_link(link); });
  }

  void answer(std::uint64_t ticket, const Status& status) {
    shared_->post([shared = shared_, ticket, status] { shared->handlers.on_answer(ticket, status); });
  }

  Status configure() {
    const auto text = [](const std::optional<std::string>& given) {
      return given ? given->c_str() : nullptr;
    };
    client_.reset(::mosquitto_new(text(settings_.client_id), true, this));
    mosquitto* client = client_.get();
    if (client == nullptr) return errno_error("cannot make an MQTT client");
    CARHOST_TRY(
        check(::mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
                                     settings_.protocol == "5" ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311)));
    CARHOST_TRY(check(::mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1)));
    CARHOST_TRY(
        check(::mosquitto_username_pw_set(client, text(settings_.username), text(settings_.password))));
    ::mosquitto_connect_callback_set(client,
                                     [](mosquitto*, void* self, int code) { of(self).on_connected(code); });
    ::mosquitto_publish_v5_callback_set(
        client, [](mosquitto*, void* self, int id, int code, const mosquitto_property*) {
          of(self).on_acknowledged(id, code);
        });
    ::mosquitto_log_callback_set(client, [](mosquitto*, void* self, int level, const char* line) {
      if (level == MOSQ_LOG_ERR && of(self).complaint_.empty()) of(self).complaint_ = line;
    });
    if (!settings_.tls) return {};
    // Without this, OpenSSL would ask on the terminal for the password of a key.
    const auto no_password = [](char*, int, int, void*) { return 0; };
    return check(
        ::mosquitto_tls_set(client, text(settings_.ca_file), settings_.ca_file ? nullptr : "/etc/ssl/certs",
                            text(settings_.certificate_file), text(settings_.key_file), no_password));
  }

  Status run() {
    CARHOST_TRY(configure());
    CARHOST_TRY(
        check(::mosquitto_connect(client_.get(), settings_.host.c_str(), static_cast<int>(settings_.port),
                                  static_cast<int>(settings_.keepalive_s))));
    ::fcntl(::mosquitto_socket(client_.get()), F_SETFD, FD_CLOEXEC);
    const auto handshake_end = Clock::now() + kHandshakeLimit;
    while (shared_->is_wanted) {
      if (!is_connected_ && Clock::now() > handshake_end) return unavailable("the broker does not answer");
      CARHOST_TRY(turn());
      // During a TLS handshake the library always wants to write.
      if (!is_connected_) shared_->pause(5ms);
    }
    return check(::mosquitto_disconnect(client_.get()));
  }

  Status turn() {
    mosquitto* client = client_.get();
    const auto wanted = static_cast<short>(POLLIN | (::mosquitto_want_write(client) ? POLLOUT : 0));
    std::array<pollfd, 3> fds{{{::mosquitto_socket(client), wanted, 0},
                               {shared_->wake.get(), POLLIN, 0},
                               {shared_->stopped.get(), POLLIN, 0}}};
    ::poll(fds.data(), fds.size(), static_cast<int>(settings_.keepalive_s * 250));
    for (int i = 0; i < kReadsInTurn && fds[0].revents != 0; ++i)
      CARHOST_TRY(check(::mosquitto_loop_read(client, 1)));
    if ((fds[0].revents & (POLLERR | POLLHUP)) != 0) return unavailable("the broker closed the connection");
    for (const Publication& each : shared_->take_publications()) send(each);
    CARHOST_TRY(check(::mosquitto_loop_write(client, 1)));
    CARHOST_TRY(check(::mosquitto_loop_misc(client)));
    return ::mosquitto_socket(client) >= 0 ? Status() : unavailable("the broker has gone silent");
  }

  void send(const Publication& publication) {
    // Left from the connection before, whose end has failed it already.
    if (!is_connected_) return;
    int id = 0;
    const int code = ::mosquitto_publish(client_.get(), &id, publication.topic.c_str(),
                                         static_cast<int>(publication.payload.size()),
                                         publication.payload.data(), kAtLeastOnce, false);
    if (code != MOSQ_ERR_SUCCESS)
      return answer(publication.ticket, make_error(Code::FAILED, check(code).error()));
    tickets_[id] = publication.ticket;
  }

  void on_connected(int code) {
    if (code != 0) {
      complaint_ =
          cat("the broker refused the connection: ",
              code >= kFirstRefusal ? ::mosquitto_reason_string(code) : ::mosquitto_connack_string(code));
      return;
    }
    shared_->take_publications();
    is_connected_ = true;
    tell({true});
  }

  void on_acknowledged(int id, int code) {
    const auto ticket = tickets_.extract(id);
    if (!ticket) return;
    has_delivered_ = has_delivered_ || code < kFirstRefusal;
    answer(ticket.mapped(),
           code < kFirstRefusal
               ? Status()
               : make_error(Code::FAILED, "the broker refused it: ", ::mosquitto_reason_string(code)));
  }

  const std::shared_ptr<Shared> shared_;
  const Settings& settings_;
  const Clock::time_point began_ = Clock::now();
  std::map<int, std::uint64_t> tickets_;
  std::string complaint_;
  bool is_connected_ = false;
  bool has_delivered_ = false;
  std::unique_ptr<mosquitto, void (*)(mosquitto*)> client_{nullptr, ::mosquitto_destroy};
};

Broker::Broker(Context& context, const Settings& settings, Handlers handlers)
    : shared_(new Shared{settings}) {
  shared_->context = &context;
  shared_->handlers = std::move(handlers);
  ::mosquitto_lib_init();
  std::thread([shared = shared_] { Session::keep_up(shared); }).detach();
}

Broker::~Broker() {
  shared_->handlers = {};
  shared_->is_wanted = false;
  ::eventfd_write(shared_->stopped.get(), 1);
  const std::lock_guard lock(shared_->mutex);
  shared_->context = nullptr;
}

void Broker::publish(std::uint64_t ticket, std::string topic, std::string payload) {
  const std::lock_guard lock(shared_->mutex);
  shared_->publications.push_back({ticket, std::move(topic), std::move(payload)});
  ::eventfd_write(shared_->wake.get(), 1);
}

}  // namespace carhost::hal::uplink
