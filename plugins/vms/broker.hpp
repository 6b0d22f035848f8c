#pragma once

#include "tally.hpp"

namespace carhost::vms {

/// A packet on its way. The receipt is given when the last pointer to it has been dropped.
struct Parcel : Pinned {
  explicit Parcel(Packet content) : packet(std::move(content)) {}
  ~Parcel() { receipt.resolve(Receipt{reusable}); }

  std::size_t size() const { return packet.buffer ? packet.size : packet.bytes.size(); }

  Packet packet;
  bool reusable = true;
  Promise<Receipt> receipt;
};

/// What one client subscribes to.
struct Interests {
  std::set<Layer> layers;
  std::set<std::pair<Layer, std::int32_t>> publishers;
  bool monitor = false;
};

/// An app's session or the vehicle. Neither entry may call the broker.
class Client : Pinned {
 public:
  explicit Client(std::uint32_t uid) : uid_(uid) {}
  virtual ~Client() = default;

  virtual void notify(const State& change) = 0;
  /// False if it has no room for it.
  virtual bool deliver(const std::shared_ptr<Parcel>& parcel) = 0;

  const Interests& interests() const { return interests_; }
  bool offers(std::int32_t publisher, const Layer& layer) const;

 private:
  friend class Broker;

  const std::uint32_t uid_;
  Interests interests_;
  std::set<Supply> supplies_;
};

/// Who offers and wants what, and who therefore gets each packet. A change that passes a limit is refused
/// whole.
class Broker : Pinned {
 public:
  explicit Broker(Context& context) : tally_(context) {}

  void add(Client& client);
  /// Withdraws its offerings and subscriptions.
  void remove(Client& client, bool in_order);

  Result<std::int32_t> publisher_id(const std::vector<std::uint8_t>& description);
  Result<Description> describe(std::int32_t publisher) const;
  Status set_offerings(Client& client, std::int32_t publisher, const std::vector<Offering>& offerings);
  Status set_interests(Client& client, Interests interests);
  Async<Receipt> publish(const Client& sender, Packet packet);

  const Availability& availability() const { return availability_; }
  const Demand& demand() const { return demand_; }
  std::size_t client_count() const { return clients_.size(); }

  /// Ids and sequences, so that they outlast a swap.
  std::string save() const;
  Status restore(const std::string& saved);

 private:
  void update_availability();
  void update_demand();

  Tally tally_;
  std::vector<Client*> clients_;
  std::vector<Description> descriptions_;
  std::set<Supply> supplies_;
  Availability availability_;
  Demand demand_;
  std::uint64_t last_packet_ = 0;
};

}  // namespace carhost::vms
