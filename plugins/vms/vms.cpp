#include "session.hpp"
#include "settings.hpp"
#include "vehicle_client.hpp"

#include <carhost/plugin.hpp>
#include <carhost/vms.hpp>

namespace carhost::vms {

class Vms final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (metrics_property_ != 0 && vehicle::group_of(metrics_property_) != vehicle::Group::VENDOR)
      return invalid_argument("client_metrics_property: ", hex(static_cast<std::uint32_t>(metrics_property_)),
                              " is no vendor property");
    if (const Status restored = broker_.restore(context().handover()); !restored)
      log().warning("publishers get new ids: ", restored.error());
    vehicle_.emplace(context(), broker_);
    return {};
  }

  std::string on_handover() override { return broker_.save(); }

  std::string on_dump() const override {
    std::string text = cat(broker_.client_count(), " clients, the vehicle ",
                           vehicle_ && vehicle_->is_connected() ? "" : "not ", "among them\n");
    for (const AssociatedLayer& each : broker_.availability().layers)
      text += cat("available: ", each.layer, " from ", join(each.publishers), '\n');
    for (const Layer& layer : broker_.demand().layers) text += cat("wanted: ", layer, '\n');
    for (const AssociatedLayer& each : broker_.demand().associated)
      text += cat("wanted: ", each.layer, " from ", join(each.publishers), '\n');
    return text;
  }

  Async<void> watch(Caller caller, Stream<State> stream) override {
    join_session(caller).watch(stream);
    return {};
  }

  Async<Description> describe(Caller /*caller*/, Publisher publisher) override {
    return broker_.describe(publisher.id);
  }

  Async<void> leave(Caller caller) override {
    end_session(caller.connection, true);
    return {};
  }

  Async<void> offer(Caller caller, Offer request, Stream<Publisher> stream) override {
    return conclude(caller, join_session(caller).offer(request, stream));
  }

  Async<void> subscribe(Caller caller, Subscriptions request, Stream<Packet> stream) override {
    return conclude(caller, join_session(caller).subscribe(request, stream));
  }

  Async<Receipt> publish(Caller caller, Packet packet) override {
    const auto session = sessions_.find(caller.connection);
    if (session == sessions_.end())
      return unavailable(caller, " is no client of the broker: open `offer` first");
    if (!session->second.offers(packet.publisher, packet.layer))
      return invalid_argument(caller, " does not offer the layer ", packet.layer, " as publisher ",
                              packet.publisher);
    if (!packet.buffer) {
      if (packet.size != 0) return invalid_argument("the packet has a size, and no buffer");
      Async<Receipt> receipt = broker_.publish(session->second, std::move(packet));
      return receipt.ready() ? receipt.take() : Receipt{};
    }
    if (!packet.bytes.empty() || packet.size > kLargestPacket)
      return invalid_argument("a packet with a buffer has no other bytes, and at most ", kLargestPacket,
                              " in that");
    CARHOST_TRY(check_shared(packet.buffer, packet.size));
    return within_patience(broker_.publish(session->second, std::move(packet)));
  }

  Async<void> release(Caller caller, PacketId packet) override {
    const auto session = sessions_.find(caller.connection);
    if (session != sessions_.end()) session->second.release(packet.id);
    return {};
  }

  Async<Metrics> vehicle_metrics(Caller /*caller*/) override {
    if (metrics_property_ == 0) co_return not_found("the setting client_metrics_property names no property");
    const vehicle::Value value = CO_TRY(vehicle::Proxy(context()).get({metrics_property_}));
    if (value.status != vehicle::ValueStatus::AVAILABLE) co_return vehicle::no_payload_error(value);
    co_return Metrics{value.bytes};
  }

 private:
  Session& join_session(const Caller& caller) {
    const auto on_idle = [this, connection = caller.connection] { end_session(connection, false); };
    const auto [session, is_new] = sessions_.try_emplace(caller.connection, broker_, caller.uid, on_idle);
    if (is_new) broker_.add(session->second);
    return session->second;
  }

  /// A first stream that is refused leaves no session behind.
  Status conclude(const Caller& caller, Status outcome) {
    if (sessions_.at(caller.connection).is_idle()) end_session(caller.connection, false);
    return outcome;
  }

  void end_session(std::uint64_t connection, bool in_order) {
    if (const auto node = sessions_.extract(connection)) broker_.remove(node.mapped(), in_order);
  }

  Async<Receipt> within_patience(Async<Receipt> receipt) {
    constexpr Duration kPatience = 1s;
    const Result<Receipt> outcome = CO_AWAIT(context().within(kPatience, std::move(receipt)));
    co_return outcome.value_or({});
  }

  const std::int32_t metrics_property_ =
      static_cast<std::int32_t>(Settings::read(context()).client_metrics_property);
  Broker broker_{context()};
  std::map<std::uint64_t, Session> sessions_;
  std::optional<VehicleClient> vehicle_;
};

}  // namespace carhost::vms

CARHOST_PLUGIN(carhost::vms::Vms)
