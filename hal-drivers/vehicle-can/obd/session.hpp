#pragma once

#include "obd/tester.hpp"

#include <carhost/vehicle/driver.hpp>
#include <carhost/vehicle/obd2.hpp>

namespace carhost::can::obd {

/// Polls a car's ECUs, and serves the OBD2_ properties and the VIN from their answers.
class Session : Pinned {
 public:
  struct Options {
    Tester::Options tester;
    Duration period{};
    Duration codes_period{};
    bool may_clear = false;
  };

  Session(vehicle::Driver& driver, const Options& options, Callback<Status(const Frame&)> send);

  std::vector<vehicle::Config> configs() const;
  void start();
  void stop();
  void receive(const Frame& frame) { tester_.receive(frame); }

  // Their errors are refusals, with a `StatusCode`.
  Result<vehicle::Value> freeze_frame(const vehicle::Value& request) const;
  Async<void> clear(vehicle::Value request);

  /// The ECUs and their codes, for people.
  std::string summary() const;

 private:
  /// The ECUs that support each PID.
  using Support = std::map<std::uint8_t, std::set<FrameId>>;
  using CodeKey = std::pair<FrameId, std::string>;
  enum Service : std::uint8_t {
    kLiveData = 1,
    kFreezeFrame = 2,
    kStoredCodes = 3,
    kClear = 4,
    kInformation = 9
  };

  Async<void> run();
  Async<void> poll();
  Async<std::set<FrameId>> call_roll();
  Async<Answers> ask_pid(Service service, std::uint8_t pid, std::set<FrameId> ecus);
  Async<Support> find_support(Service service, std::set<FrameId> ecus);
  Async<vehicle::Obd2Frame> read_sensors(Service service, Support support);
  Async<void> read_codes();
  Async<void> add_code(CodeKey key);
  Async<void> read_vin();
  void publish_code_list();
  void lose_contact();

  vehicle::Driver& driver_;
  Options options_;
  Tester tester_;
  /// Reading codes and clearing them must not interleave.
  Turns code_turns_;
  std::set<FrameId> ecus_;
  Support live_support_;
  std::map<CodeKey, vehicle::Value> freeze_frames_;
  Duration codes_due_{};
  Duration last_freeze_time_{};
  Handle polling_;
};

}  // namespace carhost::can::obd
