#include <carhost/dbus.hpp>

#include "message.hpp"

#include <poll.h>

#include <algorithm>
#include <deque>

namespace carhost::dbus {
namespace {

constexpr Duration kFirstPause = 50ms;
constexpr Duration kLongestPause = 2s;
constexpr int kMessagesPerTurn = 64;
constexpr const char* kProperties = "org.freedesktop.DBus.Properties";

using Slot = std::unique_ptr<sd_bus_slot, decltype([](sd_bus_slot* slot) { sd_bus_slot_unref(slot); })>;

Object bus_daemon() { return {"org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus"}; }

std::string match_rule(const Object& object, const std::string& signal) {
  std::string rule = cat("type='signal',interface='", object.interface, "',member='", signal, "'");
  if (!object.service.empty()) rule += cat(",sender='", object.service, "'");
  if (!object.path.empty()) rule += cat(",path='", object.path, "'");
  return rule;
}

}  // namespace

class Connection::Link : public std::enable_shared_from_this<Link>, Pinned {
 public:
  using Receiver = Callback<void(const Result<Value>&, const std::string&)>;

  Link(Context& owner, std::string address) : context(owner), address_(std::move(address)) { connect(); }
  ~Link() {
    subscriptions_.clear();
    sd_bus_close_unref(bus);
  }

  /// `on_link` runs after each connection and each loss of one.
  Handle subscribe(std::string rule, Receiver receiver, Callback<void()> on_link = {}) {
    const std::uint64_t id = add({std::move(rule), std::move(receiver), std::move(on_link)});
    if (bus != nullptr) add_match(subscriptions_.at(id));
    return handle_for(id);
  }

  Result<Handle> send(const Object& object, const std::string& method, const std::vector<Value>& arguments,
                      Receiver receiver) {
    CARHOST_TRY(status);
    sd_bus_message* message = nullptr;
    const int made = sd_bus_message_new_method_call(
        bus, &message, object.service.c_str(), object.path.c_str(), object.interface.c_str(), method.c_str());
    const Handle owned([message] { sd_bus_message_unref(message); });
    CARHOST_TRY(checked(made, cat("addressing ", object.path)));
    sd_bus_message_set_auto_start(message, 0);
    for (const Value& argument : arguments) CARHOST_TRY(append(message, argument));

    const std::uint64_t id = add({{}, std::move(receiver), {}});
    Handle handle = handle_for(id);
    Subscription& reply = subscriptions_.at(id);
    sd_bus_slot* slot = nullptr;
    // Timeouts run on the plugin's clock instead.
    CARHOST_TRY(checked(sd_bus_call_async(bus, &slot, message, &receive, &reply, UINT64_MAX), "sending"));
    reply.slot.reset(slot);
    watch();
    return handle;
  }

  Context& context;
  sd_bus* bus = nullptr;
  Status status;

  /// Waits for what sd-bus needs next. It is due after anything that may have queued a message.
  void watch() {
    const int wanted = sd_bus_get_events(bus);
    const std::uint32_t events =
        CARHOST_READABLE | (wanted > 0 && (wanted & POLLOUT) != 0 ? CARHOST_WRITABLE : 0);
    if (std::exchange(watched_events_, events) != events) {
      watch_.reset();
      watch_ = context.watch_fd(socket_, events, [this](std::uint32_t) { process(); });
    }
    std::uint64_t due = UINT64_MAX;
    if (sd_bus_get_timeout(bus, &due) < 0 || due == 0) timer_ = context.after({}, [this] { process(); });
  }

 private:
  /// A signal's listener, or with no rule a call that awaits its reply.
  struct Subscription {
    std::string rule;
    Receiver receiver;
    Callback<void()> on_link;
    Slot slot = {};
    Link* link = nullptr;
    std::uint64_t id = 0;
  };
  struct Delivery {
    std::uint64_t id;
    Result<Value> arguments;
    std::string path;
  };

  std::uint64_t add(Subscription subscription) {
    subscription.link = this;
    subscription.id = next_id_;
    subscriptions_.emplace(next_id_, std::move(subscription));
    return next_id_++;
  }

  Handle handle_for(std::uint64_t id) {
    return Handle([weak = weak_from_this(), id] {
      if (const auto link = weak.lock()) link->subscriptions_.extract(id);
    });
  }

  // It only queues, so that no exception and no change of subscriptions happens inside sd-bus.
  static int receive(sd_bus_message* message, void* data, sd_bus_error*) {
    const auto& subscription = *static_cast<Subscription*>(data);
    const char* path = sd_bus_message_get_path(message);
    subscription.link->inbox_.push_back(
        {subscription.id, read_arguments(message), path != nullptr ? path : ""});
    return 0;
  }

  void add_match(Subscription& subscription) {
    sd_bus_slot* slot = nullptr;
    const auto on_added = [](sd_bus_message* reply, void* data, sd_bus_error*) {
      const auto& added = *static_cast<Subscription*>(data);
      const Result<Value> outcome = read_arguments(reply);
      if (!outcome && outcome.code() != Code::DISCONNECTED) {
        added.link->context.log().warning(outcome.error().within(added.rule));
      }
      return 0;
    };
    const int result =
        sd_bus_add_match_async(bus, &slot, subscription.rule.c_str(), &receive, on_added, &subscription);
    if (const Status added = checked(result, subscription.rule); !added) context.log().warning(added.error());
    subscription.slot.reset(slot);
    watch();
  }

  Status open() {
    CARHOST_TRY(checked(sd_bus_new(&bus), address_));
    CARHOST_TRY(checked(sd_bus_set_address(bus, address_.c_str()), address_));
    CARHOST_TRY(checked(sd_bus_set_bus_client(bus, 1), address_));
    CARHOST_TRY(checked(sd_bus_start(bus), address_));
    socket_ = Fd::duplicate(sd_bus_get_fd(bus));
    return socket_ ? Status() : errno_error(address_);
  }

  void connect() {
    if (const Status opened = open(); !opened) return close(opened.error());
    status = {};
    for (auto& entry : subscriptions_) add_match(entry.second);
    watch();
    tell_link_changed();
  }

  void close(const Error& cause) {
    status = make_error(Code::DISCONNECTED, "no D-Bus connection: ", cause);
    watch_.reset();
    watched_events_ = 0;
    socket_.reset();
    for (auto& [id, subscription] : subscriptions_) {
      subscription.slot.reset();
      if (subscription.rule.empty()) inbox_.push_back({id, status.error(), {}});
    }
    bus = sd_bus_close_unref(bus);
    timer_ = context.after(pause_, [this] { connect(); });
    pause_ = std::min(pause_ * 2, kLongestPause);
  }

  void process() {
    for (int i = 0; i < kMessagesPerTurn; ++i) {
      const int result = sd_bus_process(bus, nullptr);
      if (result < 0 || sd_bus_is_open(bus) <= 0) {
        close(make_error(Code::DISCONNECTED, address_, " was closed"));
        deliver();
        return tell_link_changed();
      }
      deliver();
      if (result == 0) break;
    }
    if (sd_bus_is_ready(bus) > 0) pause_ = kFirstPause;
    watch();
  }

  void deliver() {
    while (!inbox_.empty()) {
      const Delivery delivery = std::move(inbox_.front());
      inbox_.pop_front();
      const auto found = subscriptions_.find(delivery.id);
      if (found == subscriptions_.end()) continue;
      const Receiver receiver = found->second.receiver;
      if (found->second.rule.empty()) subscriptions_.erase(found);
      receiver(delivery.arguments, delivery.path);
    }
  }

  void tell_link_changed() {
    std::vector<std::uint64_t> ids;
    for (const auto& entry : subscriptions_) ids.push_back(entry.first);
    for (const std::uint64_t id : ids) {
      if (const auto found = subscriptions_.find(id); found != subscriptions_.end()) found->second.on_link();
    }
  }

  std::string address_;
  std::map<std::uint64_t, Subscription> subscriptions_;
  std::deque<Delivery> inbox_;
  std::uint64_t next_id_ = 1;
  Duration pause_ = kFirstPause;
  Fd socket_;
  std::uint32_t watched_events_ = 0;
  Handle watch_;
  Handle timer_;
};

Connection::Connection(Context& context, std::string address)
    : link_(std::make_shared<Link>(context, std::move(address))) {}
Connection::~Connection() = default;

Status Connection::status() const { return link_->status; }
sd_bus* Connection::native() { return link_->bus; }

Async<Value> Connection::call(const Object& object, const std::string& method,
                              const std::vector<Value>& arguments, Duration timeout) {
  const Promise<Value> promise;
  const auto finish = [promise, name = cat(object.service, ' ', method)](const Result<Value>& reply,
                                                                         const std::string&) {
    promise.resolve(reply ? reply : Result<Value>(reply.error().within(name)));
  };
  Result<Handle> sent = link_->send(object, method, arguments, finish);
  if (!sent) return sent.error().within(cat(object.service, ' ', method));
  Handle timer = link_->context.after(timeout, [finish, timeout] {
    finish(make_error(Code::TIMED_OUT, "no reply within ", timeout / 1ms, " ms"), {});
  });
  return promise.async(Handle([reply = std::move(*sent), timer = std::move(timer)] {}));
}

Async<Value> Connection::get_property(Object object, std::string name) {
  const Value reply =
      CO_TRY(call({object.service, object.path, kProperties}, "Get", {object.interface, name}));
  co_return reply[0].inner();
}

Async<void> Connection::set_property(Object object, std::string name, Value value) {
  CO_TRY(call({object.service, object.path, kProperties}, "Set",
              {object.interface, name, Value::variant(value)}));
  co_return {};
}

Handle Connection::on_signal(const Object& object, const std::string& signal,
                             Callback<void(const Value&, const std::string&)> callback) {
  return link_->subscribe(
      match_rule(object, signal),
      [callback = std::move(callback)](const Result<Value>& arguments, const std::string& path) {
        if (arguments) callback(*arguments, path);
      });
}

Handle Connection::on_properties(const Object& object, Callback<void(const Value&)> callback) {
  return on_signal({object.service, object.path, kProperties}, "PropertiesChanged",
                   [interface = object.interface, callback = std::move(callback)](const Value& arguments,
                                                                                  const std::string&) {
                     if (arguments[0].text() == interface) callback(arguments[1]);
                   });
}

Handle Connection::on_presence(const std::string& service, Callback<void(bool)> callback) {
  struct Presence {
    std::optional<bool> known;
    Handle question;
  };
  const auto presence = std::make_shared<Presence>();
  const auto tell = [weak = std::weak_ptr(presence), callback = std::move(callback)](bool present) {
    const auto alive = weak.lock();
    if (alive && std::exchange(alive->known, present) != present) callback(present);
  };
  const auto ask = [this, state = presence.get(), service, tell] {
    state->question.reset();
    Async<Value> owned = call(bus_daemon(), "NameHasOwner", {service});
    if (owned.ready()) return tell(false);
    state->question = std::move(owned).then(
        [tell](const Result<Value>& reply) { tell(reply && (*reply)[0].boolean().value_or(false)); });
  };
  const auto on_owner = [tell](const Result<Value>& change, const std::string&) {
    if (!change) return;
    if (!(*change)[1].text().empty()) tell(false);
    if (!(*change)[2].text().empty()) tell(true);
  };
  Handle subscription = link_->subscribe(
      cat(match_rule(bus_daemon(), "NameOwnerChanged"), ",arg0='", service, "'"), on_owner, ask);
  presence->question = link_->context.after({}, [link = std::weak_ptr(link_), ask] {
    if (!link.expired()) ask();
  });
  return Handle([presence, subscription = std::move(subscription)] {});
}

}  // namespace carhost::dbus
