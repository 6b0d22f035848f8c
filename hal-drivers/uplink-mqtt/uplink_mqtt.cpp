#include "broker.hpp"

#include <carhost/plugin.hpp>

#include <mosquitto.h>

namespace carhost::hal::uplink {
namespace {

constexpr std::size_t kMostOpenParcels = 64;

/// One level of a topic, whatever the subject holds.
std::string as_topic_level(std::string subject) {
  for (char& letter : subject) {
    if (letter <= ' ' || letter > '~' || letter == '/' || letter == '+' || letter == '#') letter = '_';
  }
  return subject;
}

}  // namespace

class UplinkMqtt final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (settings_.topic.empty() || ::mosquitto_pub_topic_check(settings_.topic.c_str()) != MOSQ_ERR_SUCCESS)
      return invalid_argument("the setting topic is empty, or has a + or a #");
    if (settings_.certificate_file.has_value() != settings_.key_file.has_value())
      return invalid_argument("the settings certificate_file and key_file go together");
    broker_.emplace(context(), settings_,
                    Broker::Handlers{[this](const Link& link) { on_link(link); },
                                     [this](std::uint64_t ticket, const Status& status) {
                                       if (const auto open = open_.extract(ticket))
                                         open.mapped().resolve(status);
                                     }});
    return {};
  }

  std::string on_dump() const override {
    return cat(settings_.host, ':', settings_.port, ": ",
               link_.get().connected ? "connected" : link_.get().reason, "\nunacknowledged: ", open_.size());
  }

  Async<void> watch(Caller, Stream<Link> stream) override { return link_.add(std::move(stream)); }

  Async<void> send(Caller, Parcel parcel) override {
    if (!link_.get().connected) return unavailable(link_.get().reason);
    if (open_.size() >= kMostOpenParcels) return make_error(Code::TRY_AGAIN, "the broker is behind");
    broker_->publish(++last_ticket_, cat(settings_.topic, '/', as_topic_level(parcel.subject)),
                     std::move(parcel.payload));
    return open_[last_ticket_].async();
  }

 private:
  void on_link(const Link& link) {
    if (link_.set(link))
      log().info(settings_.host, ':', settings_.port, ": ", link.connected ? "connected" : link.reason);
    if (link.connected) return;
    for (const auto& entry : std::exchange(open_, {})) entry.second.resolve(unavailable(link.reason));
  }

  const Settings settings_ = Settings::read(context());
  Published<Link> link_{{false, "connecting"}};
  std::map<std::uint64_t, Promise<void>> open_;
  std::uint64_t last_ticket_ = 0;
  std::optional<Broker> broker_;
};

}  // namespace carhost::hal::uplink

CARHOST_PLUGIN(carhost::hal::uplink::UplinkMqtt)
