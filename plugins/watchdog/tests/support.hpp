#pragma once

#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/garage_mode.hpp>
#include <carhost/interfaces/host.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/testing/fake_cabin.hpp>
#include <carhost/testing/fake_proc.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/watchdog.hpp>

using namespace carhost;            // NOLINT(google-build-using-namespace)
using namespace carhost::watchdog;  // NOLINT(google-build-using-namespace)
using Catch::Contains;

inline constexpr std::int64_t kMiB = 1 << 20;

/// The stream `watch` of an interface, and nothing else of it.
template <class Service, class State, class Request = Empty>
struct WatchPart : testing::PartOf<Service> {
  bool dispatch(const Incoming& incoming) {
    if (incoming.method() != "watch") return false;
    incoming.open<Request, State>(
        [this](Caller&&, Request&&, Stream<State>&& stream) { return Async<void>(state.add(stream)); });
    return true;
  }

  Published<State> state;
};

/// It waits for nobody.
struct PowerStates : testing::PowerPart {
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): Plugin<> calls it by the part's own type
  bool dispatch(const Incoming& incoming) {
    if (incoming.method() != "take_part") return PowerPart::dispatch(incoming);
    incoming.open<power::Participant, power::StateChange>(
        [this](Caller&&, power::Participant&&, Stream<power::StateChange>&& stream) {
          return Async<void>(state.add(stream));
        });
    return true;
  }

  Published<power::StateChange> state{{power::State::ON}};
};

struct HostPart : testing::PartOf<host::Provider> {
  bool dispatch(const Incoming& incoming) {
    if (incoming.method() == "list_interfaces") {
      incoming.answer<Empty>([this](Caller&&, Empty&&) {
        return Async<host::InterfaceList>(host::InterfaceList{{{"hal.vehicle", "1.0", drivers}}});
      });
    } else {
      incoming.answer<host::Name>([this](Caller&&, host::Name&& name) {
        restarted.push_back(name.name);
        return Async<host::Report>(host::Report{});
      });
    }
    return true;
  }

  std::vector<std::string> drivers{"vehicle-can"};
  std::vector<std::string> restarted;
};

/// The rig's clients are in the test's process, which the watchdog shares and so never kills.
struct Bench {
  template <class Part>
  Part& neighbour(const std::string& id) {
    return rig.add<Plugin<Part>>(id);
  }

  Status try_start(const std::string& settings) {
    Status started = rig.start(cat("proc_root = '", proc.path(), "'\n", settings));
    rig.complete_startup();
    return started;
  }
  void start(const std::string& settings = {}) { REQUIRE(try_start(settings)); }
  void enter(power::State state) {
    power.state.set({state});
    rig.settle();
  }
  std::vector<Incident> incidents() { return rig.wait(service.incidents())->incidents; }
  std::vector<vehicle::Value> reports() { return car.sets_of(vehicle::prop::WATCHDOG_TERMINATED_PROCESS); }

  testing::FakeProc proc;
  testing::TempDir folder;
  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  PowerStates& power = neighbour<PowerStates>("power");
  HostPart& host = neighbour<HostPart>("host");
  WatchPart<user::Provider, user::Users>& users = neighbour<WatchPart<user::Provider, user::Users>>("user");
  Proxy service{rig.client("*", ::getuid())};
};

inline std::string states(std::int64_t foreground, std::int64_t background, std::int64_t garage) {
  return cat("<state id='foreground_mode'> ", foreground, " </state><state id='background_mode'>", background,
             "</state><state id='garage_mode'>", garage, "</state>");
}

inline constexpr const char* kAlert =
    "<systemWideThresholds><alertThreshold><param id='duration_seconds'>10</param>"
    "<param id='written_bytes_per_second'>1048576</param></alertThreshold></systemWideThresholds>";

/// `more` is on line 2, the component's thresholds on line 4, and `more_io` on line 5.
inline std::string budget_xml(const std::string& component, const std::string& thresholds,
                              const std::string& more_io = {}, const std::string& more = {}) {
  return cat("<resourceOveruseConfiguration version='1.0'><componentType> ", component, " </componentType>\n",
             more, "\n<ioOveruseConfiguration>\n<componentLevelThresholds>", thresholds,
             "</componentLevelThresholds>\n", more_io,
             "\n</ioOveruseConfiguration></resourceOveruseConfiguration>");
}
