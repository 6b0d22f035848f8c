// A moving car under random faults. CARHOST_TEST_FAULT_SECONDS makes it long, and CARHOST_TEST_SEED another
// run.
#include "whole_car.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/drivingstate.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/interfaces/user.hpp>
#include <carhost/interfaces/uxrestriction.hpp>

#include <array>
#include <csignal>
#include <filesystem>
#include <random>
#include <set>

namespace carhost::testing {
namespace {

constexpr std::size_t kClientCount = 20;
constexpr int kRoundsOfShortRun = 25;
constexpr const char* kSwitchedFeature = "diagnostic";

/// The car moves from the first moment of every start of its driver, so no free display is ever right.
constexpr const char* kMovingCar = R"({"properties": [
  {"property": "VehicleProperty::PERF_VEHICLE_SPEED", "defaultValue": {"floatValues": [20]},
   "minSampleRate": 1, "maxSampleRate": 100},
  {"property": "VehicleProperty::GEAR_SELECTION", "defaultValue": {"int32Values": ["VehicleGear::GEAR_DRIVE"]}},
  {"property": "VehicleProperty::PARKING_BRAKE_ON", "defaultValue": {"int32Values": [0]}}]})";

std::int64_t number_from_environment(const char* name, std::int64_t fallback) {
  const char* text = std::getenv(name);
  return parse_integer(text != nullptr ? text : "").value_or(fallback);
}

struct Footprint {
  std::multiset<std::string> descriptors;
  std::int64_t private_kb = 0;
};

Footprint footprint_of(int pid) {
  Footprint footprint;
  std::set<std::string> kept;
  for (const auto& descriptor : std::filesystem::directory_iterator(cat("/proc/", pid, "/fd"))) {
    std::error_code closed;
    const std::string target = std::filesystem::read_symlink(descriptor, closed);
    // A plugin's store and the copy of its library are opened when first needed, and kept. A second one is a
    // leak.
    const bool is_kept =
        target.find("/store/") != std::string::npos || target.find(".so ") != std::string::npos;
    if (is_kept && kept.insert(target).second) continue;
    footprint.descriptors.insert(target.substr(0, target.find(":[")));
  }
  for (const std::string& line : split(read_file(cat("/proc/", pid, "/status")).value(), '\n')) {
    if (line.starts_with("RssAnon:")) footprint.private_kb = std::stoll(line.substr(8));
  }
  return footprint;
}

/// A value that only grows. A write whose answer was cut off may or may not count.
struct Ledger {
  int acknowledged = 0;
  int attempted = 0;

  bool allows(std::int64_t stored) const { return acknowledged <= stored && stored <= attempted; }
};

class FaultRun {
 public:
  explicit FaultRun(std::int64_t seed) : random_(seed) {
    system_.folder.write("moving.json", kMovingCar);
    write_manifest();
    system_.start();
    watch_ = uxrestriction::Proxy(car()).watch({}, [this](const uxrestriction::Restrictions& restrictions) {
      ++restrictions_seen_;
      if (!restrictions.requires_distraction_optimization) ++free_displays_seen_;
    });
    for (std::size_t index = 0; index < kClientCount; ++index) start_client(index);
    settle();
    user_ = car().wait(user::Proxy(car()).list()).value().current;
    REQUIRE(car().wait(write_mapping()));
    REQUIRE(car().wait(write_name()));
  }

  /// Starts writes, strikes while they are under way, and checks the car once it has recovered.
  void play_round(bool may_kill_host) {
    std::array writes = {write_mapping(), write_name()};
    for (std::size_t strikes = 1 + below(3); strikes > 0; --strikes) strike(may_kill_host);
    for (Async<void>& write : writes) static_cast<void>(car().wait(std::move(write)));
    settle();
    check_ledgers();
    REQUIRE(free_displays_seen_ == 0);
    ++rounds_;
  }

  /// With the same plugins in the same places each time.
  Footprint measure() {
    isolated_ = kIsolatedAtFirst;
    reload();
    change_feature(true);
    settle();
    return footprint_of(system_.host().pid());
  }

  void finish() {
    for (std::size_t index = 0; index < kClientCount; ++index) end_client(index);
    CHECK(restrictions_seen_ > 1);
    CHECK(mapping_.acknowledged > 1);
    CHECK(name_.acknowledged > 1);
  }

  std::string summary() const {
    std::string text = cat(rounds_, " rounds, ", restrictions_seen_, " restrictions seen");
    for (const auto& [fault, count] : counts_) text += cat(", ", count, ' ', fault);
    return text;
  }
  int host_pid() { return system_.host().pid(); }

 private:
  inline static const std::set<std::string> kIsolatedAtFirst = {"drivingstate", "user", "uxrestriction",
                                                                "vehicle-sim"};

  Car& car() { return system_.car(); }
  host::Proxy control() { return host::Proxy(car()); }
  std::size_t below(std::size_t limit) { return random_() % limit; }

  void strike(bool may_kill_host) {
    static const std::vector<std::pair<const char*, void (FaultRun::*)()>> faults = {
        {"client kills", &FaultRun::kill_client},
        {"plugin kills", &FaultRun::kill_plugin},
        {"swaps", &FaultRun::swap_plugin},
        {"reloads", &FaultRun::move_plugin},
        {"feature changes", &FaultRun::toggle_feature},
        {"power cycles", &FaultRun::cycle_power},
        {"host kills", &FaultRun::kill_host}};
    const auto& [name, fault] = faults[below(faults.size() - (may_kill_host ? 0 : 1))];
    ++counts_[name];
    UNSCOPED_INFO("round " << rounds_ << ": " << name);
    (this->*fault)();
  }

  void kill_client() {
    const std::size_t index = below(kClientCount);
    end_client(index);
    start_client(index);
  }

  void kill_plugin() {
    const auto victim =
        any_running([this](const host::PluginInfo& plugin) { return plugin.pid != host_pid(); });
    if (victim) ::kill(victim->pid, SIGKILL);
  }

  void swap_plugin() {
    const auto plugin = any_running([](const host::PluginInfo& /*plugin*/) { return true; });
    // It may be refused, as the plugin may have been killed just before.
    if (plugin)
      static_cast<void>(
          car().wait(control().swap_plugin({plugin->service, plugin->folder + "/plugin.toml"})));
  }

  void move_plugin() {
    const std::string& id = built_plugins()[below(built_plugins().size())].id;
    if (isolated_.erase(id) == 0) isolated_.insert(id);
    reload();
  }

  void toggle_feature() { change_feature(!is_feature_on_); }

  void cycle_power() {
    // Any step of it may be cut short by the other faults. `settle` demands that the car is on again.
    system_.ctl({"power", "sleep", "--now"});
  }

  void kill_host() {
    system_.stop(SIGKILL);
    system_.start();
    REQUIRE(system_.run_until([this] { return car().connection().ok(); }));
  }

  std::optional<host::PluginInfo> any_running(const Callback<bool(const host::PluginInfo&)>& is_wanted) {
    auto plugins = car().wait(control().list_plugins()).value().plugins;
    std::erase_if(plugins, [&](const auto& each) {
      return each.state != "running" || each.pid <= 0 || !is_wanted(each);
    });
    if (plugins.empty()) return std::nullopt;
    return plugins[below(plugins.size())];
  }

  void write_manifest() const {
    std::string text = cat(whole_cars().front(), "[config.vehicle-sim]\noverrides = ['moving.json']\n",
                           "[config.system-sim]\nsleep_ms = 10\n",
                           "[plugin_defaults]\nrestart_delay_ms = 0\nmax_restarts = 1000\n");
    for (const std::string& id : isolated_) text += cat("[plugins.", id, "]\nisolation = 'process'\n");
    system_.write_manifest(text);
  }

  void reload() {
    write_manifest();
    // A plugin that is killed during its own restart fails the reload, and the next one must mend that.
    if (!car().wait(control().reload())) REQUIRE(car().wait(control().reload()));
  }

  void change_feature(bool on) {
    REQUIRE(car().wait(control().change_feature({kSwitchedFeature, on, true})));
    is_feature_on_ = on;
  }

  void start_client(std::size_t index) {
    static const std::vector<std::vector<std::string>> kinds = {
        {"--json", "uxrestriction", "watch"},
        {"--json", "property", "watch", "PERF_VEHICLE_SPEED"},
        {"--json", "drivingstate", "watch"},
        {"--json", "power", "watch"},
        {"--json", "call", "user", "watch"}};
    clients_[index] = std::make_unique<Process>(system_.ctl_command(kinds[index % kinds.size()]));
    REQUIRE(eventually([&] { return !clients_[index]->out().empty() || clients_[index]->has_ended(); }));
  }

  void end_client(std::size_t index) {
    Process& client = *clients_[index];
    INFO("client " << index << ": " << client.err());
    REQUIRE_FALSE(client.has_ended());
    client.signal(SIGKILL);
    REQUIRE_THAT(client.wait().out, !Catch::Contains("\"requires_distraction_optimization\":false") &&
                                        !Catch::Contains("PARKED") && !Catch::Contains("IDLING"));
  }

  Async<void> write_mapping() {
    const int number = ++mapping_.attempted;
    uxrestriction::Mapping mapping;
    mapping.rules = {{.state = drivingstate::State::PARKED},
                     {.state = drivingstate::State::IDLING},
                     {.state = drivingstate::State::MOVING}};
    mapping.max_string_length = number;
    const uxrestriction::Configuration configuration{{mapping}};
    CO_TRY(uxrestriction::Proxy(car()).stage(configuration));
    mapping_.acknowledged = number;
    co_return {};
  }

  Async<void> write_name() {
    const int number = ++name_.attempted;
    const user::Rename rename{user_, cat(number)};
    CO_TRY(user::Proxy(car()).rename(rename));
    name_.acknowledged = number;
    co_return {};
  }

  /// Empty once the car has recovered.
  std::string what_is_amiss() {
    if (const auto down = plugins_not_running(system_); !down.empty()) return join(down);
    const auto driving = car().wait(drivingstate::Proxy(car()).get());
    if (!driving || driving->state != drivingstate::State::MOVING) return "the car is not known to move";
    const auto power = car().wait(power::Proxy(car()).get());
    if (!power || power->state != power::State::ON) return "the car is not on";
    return "";
  }

  void settle() {
    std::string amiss;
    const bool has_recovered = eventually([&] { return (amiss = what_is_amiss()).empty(); });
    INFO(amiss);
    REQUIRE(has_recovered);
  }

  /// A plugin that was killed a moment ago may not have been missed yet, so a read can fail at first.
  template <class Read>
  auto read_again(Read read) {
    auto result = car().wait(read());
    REQUIRE(eventually([&] { return result.ok() || (result = car().wait(read())).ok(); }));
    return *result;
  }

  void check_ledgers() {
    const auto staged = read_again([this] { return uxrestriction::Proxy(car()).get_staged(); });
    REQUIRE(mapping_.allows(staged.mappings.at(0).max_string_length));
    const user::Users users = read_again([this] { return user::Proxy(car()).list(); });
    REQUIRE(users.current == user_);
    for (const user::User& each : users.users) {
      if (each.id == user_) REQUIRE(name_.allows(parse_integer(each.name).value_or(-1)));
    }
    const std::string chosen = is_feature_on_ ? "running" : "disabled";
    REQUIRE(eventually([&] { return system_.plugin(kSwitchedFeature).state == chosen; }));
  }

  System system_;
  std::mt19937_64 random_;
  std::set<std::string> isolated_ = kIsolatedAtFirst;
  std::array<std::unique_ptr<Process>, kClientCount> clients_;
  Handle watch_;
  int restrictions_seen_ = 0;
  int free_displays_seen_ = 0;
  std::int32_t user_ = 0;
  Ledger mapping_;
  Ledger name_;
  bool is_feature_on_ = true;
  int rounds_ = 0;
  std::map<std::string, int> counts_;
};

}  // namespace

TEST_CASE("random faults lose no acknowledged write, leak nothing, and never free a moving car's display") {
  const std::int64_t seed = number_from_environment("CARHOST_TEST_SEED", 1);
  const std::chrono::seconds length(number_from_environment("CARHOST_TEST_FAULT_SECONDS", 0));
  CAPTURE(seed);
  FaultRun run(seed);
  const auto play_third = [&](bool may_kill_host) {
    const auto end = std::chrono::steady_clock::now() + length / 3;
    for (int round = 0; round < kRoundsOfShortRun || std::chrono::steady_clock::now() < end; ++round)
      run.play_round(may_kill_host);
  };

  play_third(true);
  // A leak shows only in a host that lives on, and once its heap has grown to its working size.
  play_third(false);
  const Footprint before = run.measure();
  play_third(false);
  Footprint after = run.measure();
  static_cast<void>(eventually([&] {
    return (after = footprint_of(run.host_pid())).descriptors.size() <= before.descriptors.size();
  }));
  CAPTURE(join(before.descriptors), join(after.descriptors));
  CHECK(after.descriptors.size() <= before.descriptors.size());
  WARN(run.summary() << "; descriptors " << before.descriptors.size() << " to " << after.descriptors.size()
                     << "; private kB " << before.private_kb << " to " << after.private_kb);
#ifndef CARHOST_SANITIZED
  CHECK(after.private_kb < before.private_kb * 5 / 4);
#endif

  run.finish();
}

}  // namespace carhost::testing
