#pragma once

#include <carhost/interfaces/hal.vehicle.hpp>
#include <carhost/vehicle/checks.hpp>

namespace carhost::vehicle {

struct Patience {
  Duration call_timeout;
  Duration retry_interval;
  Duration retry_limit;
};

/// A driver's value is unfit to pass on if it has no time, or is AVAILABLE without its scalar.
bool needs_repair(const Value& value);
void repair(Value& value, Duration now);

/// One driver: what it has, whether it is there, and calls to it with retries.
class DriverLink : Pinned {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    /// The driver came, went or described itself anew. It has forgotten all demands.
    virtual void on_driver_changed(DriverLink& driver) = 0;
    virtual void on_driver_event(DriverLink& driver, const Value& value, Encoded<Value> encoded) = 0;
    virtual void on_driver_set_error(DriverLink& driver, const SetError& error) = 0;
  };

  DriverLink(Context& context, std::string id, Patience patience, Listener& listener);

  const std::string& id() const { return id_; }
  /// Whether anything was heard of it yet, if only that it is away.
  bool has_answered() const { return has_answered_; }
  /// Whether it has ever told its configs.
  bool is_described() const { return is_described_; }
  /// Why it is away; empty while it is there.
  const std::string& offline() const { return offline_; }
  /// Sorted by id.
  const std::vector<Config>& configs() const { return configs_; }

  Async<Value> get(Value request);
  Async<void> set(Value value);
  /// Succeeds too if the driver takes no demands.
  Async<void> subscribe(hal::vehicle::Demand demand);
  /// UNKNOWN if the driver takes no injected values.
  Async<void> inject(const Value& value);
  Async<DebugReply> debug(const DebugRequest& request) const;

 private:
  void open();
  void take(const hal::vehicle::Description& description);
  void lose(std::string reason);
  void reopen_after_end(const Status& status);
  std::vector<Config> usable(std::vector<Config> configs) const;
  bool should_retry(const Error& error, std::optional<Duration>& first_refusal) const;
  Error explain(const Error& error) const;
  CallOptions call_options() const { return {patience_.call_timeout}; }

  Context& context_;
  std::string id_;
  Patience patience_;
  Listener& listener_;
  hal::vehicle::Proxy proxy_;

  bool has_answered_ = false;
  bool is_described_ = false;
  std::string offline_ = "it has not answered yet";
  std::vector<Config> configs_;
  std::unordered_map<std::uint64_t, Value> static_values_;
  /// For each area in which a set waits to be tried again, the number of the newest set.
  std::unordered_map<std::uint64_t, std::uint64_t> newest_sets_;
  std::uint64_t set_count_ = 0;

  Handle events_;
  Handle set_errors_;
  Handle descriptions_;
  Handle reopening_;
};

}  // namespace carhost::vehicle
