// The base of a vehicle driver that keeps its values. Link carhost::vehicle, and provide "hal.vehicle".
#pragma once

#include <carhost/interfaces/hal.vehicle.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/value.hpp>

namespace carhost::vehicle {

/// Stores values, checks requests, sends changes and samples at the demanded rates. A driver calls `declare`,
/// then `publish` for whatever the vehicle says, and overrides `on_set`. Loop thread only.
/// (A bridge to something that does all this itself implements `hal::vehicle::Provider` directly.)
class Driver : public Plugin<hal::vehicle::Provider> {
 public:
  explicit Driver(Context& context);
  ~Driver() override;

  /// Replaces all configs, and puts the driver online. Values of areas that remain are kept. Fails, and
  /// changes nothing, for a repeated property or one that `check_config` refuses.
  Status declare(std::vector<Config> configs);
  /// The vehicle cannot be reached: every value is unavailable until `go_online` or `declare`.
  void go_offline(std::string reason);
  void go_online();

  /// Stores a value, and sends it if its payload or status changed. A timestamp of 0 is now. Returns whether
  /// it changed; a property or area that was not declared is ignored.
  bool publish(const Value& value);
  template <class T>
  bool publish(Property<T> property, const std::type_identity_t<T>& value, std::int32_t area = 0) {
    return publish(make_value(property, value, area));
  }
  /// Like `publish`, but a repeated value is sent too: for keys, requests and answers.
  void emit(const Value& value);
  /// Publishes the stored payload with another status.
  bool set_status(std::int32_t property, std::int32_t area, ValueStatus status);
  /// Tells of a set that was accepted, and then failed.
  void report_set_error(std::int32_t property, std::int32_t area, StatusCode status);

  /// Sorted by id. These three are borrowed until the next `declare`.
  const std::vector<Config>& configs() const { return description_.configs; }
  /// Null if it was not declared.
  const Config* config(std::int32_t property) const { return find_config(configs(), property); }
  /// Null if nothing was published there.
  const Value* stored(std::int32_t property, std::int32_t area = 0) const;

  /// Every stored value.
  std::string on_dump() const override;

 protected:
  /// A read that passed `check_access`. By default the stored value, or NOT_AVAILABLE if there is none.
  virtual Async<Value> on_get(Value request);
  /// A write that passed `check_set`, stamped with the time. By default it is published, with the stored
  /// status. Refuse with `refusal`.
  virtual Async<void> on_set(Value value);
  /// A value from a test. By default it is emitted.
  virtual Async<void> on_inject(Value value);
  /// By default the dump, if there are no arguments.
  virtual Async<std::string> on_debug(std::vector<std::string> arguments);

 private:
  struct Cell;
  struct Sampler;

  Async<void> describe(Caller caller, Stream<hal::vehicle::Description> stream) final;
  Async<void> events(Caller caller, Stream<Value> stream) final;
  Async<Value> get(Caller caller, Value request) final;
  Async<void> set(Caller caller, Value request) final;
  Async<void> subscribe(Caller caller, hal::vehicle::Demand request) final;
  Async<void> set_errors(Caller caller, Stream<SetError> stream) final;
  Async<void> inject(Caller caller, Value request) final;
  Async<DebugReply> debug(Caller caller, DebugRequest request) final;

  Result<const Config*> config_for_request(Value& request) const;
  Cell* find_cell(std::int32_t property, std::int32_t area) const;
  bool store(const Value& value, bool send_repeats);
  void set_demand(Cell& cell, std::optional<hal::vehicle::AreaDemand> demand);
  void sample(Cell& cell);
  void drop_demands();

  hal::vehicle::Description description_;
  std::unordered_map<std::uint64_t, std::unique_ptr<Cell>> cells_;
  std::map<float, std::unique_ptr<Sampler>> samplers_;  ///< One timer for each rate.
  Broadcast<hal::vehicle::Description> describers_;
  Broadcast<Value> listeners_;
  Broadcast<SetError> error_listeners_;
};

}  // namespace carhost::vehicle
