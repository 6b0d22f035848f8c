#pragma once

#include "broker.hpp"

namespace carhost::vms {

/// One connection's streams, and the large packets that it has yet to release. A stream ends when it is
/// dropped.
class Session final : public Client {
 public:
  /// `on_idle` runs when the last stream has closed, and may drop the session.
  Session(Broker& broker, std::uint32_t uid, Callback<void()> on_idle)
      : Client(uid), broker_(broker), on_idle_(std::move(on_idle)) {}
  ~Session() override;

  void watch(const Stream<State>& stream);
  Status offer(const Offer& request, const Stream<Publisher>& stream);
  Status subscribe(const Subscriptions& request, const Stream<Packet>& stream);
  void release(std::uint64_t packet) { held_.erase(packet); }
  bool is_idle() const { return watchers_.empty() && offers_.empty() && !packets_; }

  void notify(const State& change) override;
  bool deliver(const std::shared_ptr<Parcel>& parcel) override;

 private:
  void abandon_held();
  void check_idle();

  Broker& broker_;
  Callback<void()> on_idle_;
  std::map<std::uint64_t, Stream<State>> watchers_;
  std::map<std::int32_t, Stream<Publisher>> offers_;
  std::optional<Stream<Packet>> packets_;
  std::map<std::uint64_t, std::shared_ptr<Parcel>> held_;
};

}  // namespace carhost::vms
