#include "policy_catalog.hpp"
#include "support.hpp"

#include <carhost/interfaces/hal.network.hpp>

namespace carhost::power {
namespace {

using C = Component;

struct PolicyBench : Bench {
  std::string with_file() const {
    return cat("power_policy = '", folder.write("policy.xml", R"(<powerPolicy version="1.0">
      <policies>
        <policy id="a"><component id="POWER_COMPONENT_NFC">off</component></policy>
        <policy id="b"><component id="POWER_COMPONENT_MEDIA">off</component></policy>
        <policy id="offline">
          <component id="POWER_COMPONENT_AUDIO">on</component><component id="POWER_COMPONENT_WIFI">off</component>
        </policy>
        <policy id="online"><component id="POWER_COMPONENT_WIFI">on</component></policy>
      </policies>
      <policyGroups defaultPolicyGroup="plain">
        <policyGroup id="plain"><noDefaultPolicy state="On"/></policyGroup>
        <policyGroup id="own"><defaultPolicy state="WaitForVHAL" id="a"/><defaultPolicy state="On" id="b"/></policyGroup>
      </policyGroups></powerPolicy>)"),
               "'");
  }

  void apply(const std::string& id) {
    REQUIRE(rig.wait(power.apply_policy({id})));
    rig.settle();
  }
  std::vector<C> lit() { return rig.wait(power.get_policy())->on; }

  testing::TempDir folder;
};

struct WifiBench : PolicyBench {
  WifiBench() {
    REQUIRE(rig.start_plugin("network-sim"));
    wifi.handle = network.watch_wifi(wifi.handler());
  }
  bool enabled() {
    rig.settle();
    return wifi.events.back().enabled;
  }

  hal::network::Proxy network{rig.neighbour()};
  testing::Recorder<hal::network::Wifi> wifi;
};

}  // namespace

TEST_CASE_METHOD(PolicyBench, "with no file, the built-in policies follow the cycle") {
  car.declare(vehicle::prop::CURRENT_POWER_POLICY);
  REQUIRE(rig.start());
  rig.complete_startup();
  CHECK(lit() == std::vector{C::AUDIO, C::DISPLAY, C::CPU});
  request(kOn);
  CHECK(lit().size() == 16);
  const Holder plugin(rig.neighbour());
  request(kPrepare, kSleep);
  complete(plugin, State::PRE_SHUTDOWN_PREPARE);
  CHECK(lit() == std::vector{C::WIFI, C::CELLULAR, C::ETHERNET, C::TRUSTED_DEVICE_DETECTION, C::CPU});
  request(kCancel);
  request(kOn);

  std::vector<std::string> told;
  for (const auto& set : car.sets_of(vehicle::prop::CURRENT_POWER_POLICY))
    told.push_back(set.text.substr(kSystemPrefix.size()));
  CHECK(join(told) == "initial_on, all_on, no_user_interaction, initial_on, all_on");
}

TEST_CASE_METHOD(PolicyBench, "a silent car is on, but dark until the silence ends") {
  system.set_silent(true);
  testing::Recorder<PolicyChange> seen;
  seen.handle = power.watch_policy({}, seen.handler());
  start_power();
  CHECK(take_reports() == "1 6");
  CHECK(policy() == kNoUserInteraction);
  CHECK(system.kernel_silent);
  CHECK_FALSE(system.backlight(0).on);
  system.set_silent(false);
  CHECK(policy() == kAllOn);
  CHECK_FALSE(system.kernel_silent);
  system.set_silent(true);
  CHECK(policy() == kNoUserInteraction);
}

TEST_CASE_METHOD(PolicyBench, "while locked, only the last policy is kept for later") {
  start(with_file());
  system.set_silent(true);
  apply("a");
  apply("b");
  CHECK(policy() == kNoUserInteraction);
  CHECK(rig.wait(power.list_policies())->pending_policy == "b");
  testing::Recorder<PolicyChange> seen;
  seen.handle = power.watch_policy({}, seen.handler());
  system.set_silent(false);
  CHECK(policy() == "b");
  for (const PolicyChange& change : seen.events) CHECK(change.applied.id != "a");
}

TEST_CASE_METHOD(PolicyBench, "a forced mode overrules the hardware until it is lifted") {
  const bool forced = GENERATE(true, false);
  const bool by_boot = GENERATE(true, false);
  system.info.set({true, true, !forced,
                   by_boot ? (forced ? "reboot,forcedsilent" : "reboot,forcednonsilent") : "", "boot"});
  start();
  if (!by_boot)
    REQUIRE(rig.wait(
        power.set_silent_mode({forced ? SilentMode::FORCED_SILENT : SilentMode::FORCED_NON_SILENT})));
  CHECK(policy() == (forced ? kNoUserInteraction : kAllOn));
  REQUIRE(rig.wait(power.set_silent_mode({SilentMode::FOLLOW_HARDWARE})));
  CHECK(policy() == (forced ? kAllOn : kNoUserInteraction));
}

TEST_CASE_METHOD(PolicyBench,
                 "silence that ends during a shutdown lights nothing, and one that begins asleep holds") {
  system.set_silent(true);
  start();
  request(kPrepare, kSleep);
  system.set_silent(false);
  CHECK(policy() == kNoUserInteraction);
  request(kFinished);
  system.set_silent(true);
  system.resume();
  rig.settle();
  CHECK(policy() == kNoUserInteraction);
  CHECK(contains(lit(), C::CPU));
}

TEST_CASE_METHOD(PolicyBench, "a listener hears only of changes to its components") {
  start(with_file());
  constexpr C kCustom{1000};
  testing::Recorder<PolicyChange> seen;
  seen.handle = power.watch_policy({{C::AUDIO, kCustom}}, seen.handler());
  apply("offline");
  REQUIRE(seen.events.size() == 1);

  REQUIRE(rig.wait(power.define_policy({"custom", {}, {kCustom}})));
  apply("custom");
  apply("custom");
  REQUIRE(seen.events.size() == 2);
  CHECK(seen.events[1].applied == Policy{"custom", {}, {kCustom}});
  CHECK(seen.events[1].accumulated.off == std::vector{C::WIFI, kCustom});
  request(kPrepare, kSleep);
  request(kCancel);
  request(kOn);
  CHECK(seen.events.back().accumulated.off.back() == kCustom);
}

TEST_CASE_METHOD(PolicyBench, "a group applies from the next waiting or ON") {
  start(with_file());
  REQUIRE(rig.wait(power.set_policy_group({"own"})));
  CHECK(policy() == kAllOn);
  request(kPrepare, kSleep);
  request(kCancel);
  CHECK(policy() == "a");
  request(kOn);
  CHECK(policy() == "b");
}

TEST_CASE_METHOD(PolicyBench, "the vehicle's requests are read at the start, and followed") {
  car.publish(vehicle::prop::POWER_POLICY_GROUP_REQ, "own");
  car.publish(vehicle::prop::POWER_POLICY_REQ, "");
  REQUIRE(rig.start(with_file()));
  CHECK(policy() == "a");
  for (const char* id : {"offline", "nonsense", kSuspendPrep})
    car.publish(vehicle::prop::POWER_POLICY_REQ, id);
  car.publish(vehicle::prop::POWER_POLICY_GROUP_REQ, "plain");
  CHECK(policy() == "offline");
  CHECK_THAT(rig.log(), Catch::Contains("no policy 'nonsense'"));
  request(kOn);
  CHECK(policy() == kAllOn);
}

TEST_CASE_METHOD(PolicyBench, "bad policy requests are refused with their cause") {
  start(with_file());
  const auto refused = [&](Async<void> call, const char* cause) {
    const Status status = rig.wait(std::move(call));
    CHECK(status.code() == Code::INVALID_ARGUMENT);
    CHECK_THAT(status.error().message, Catch::Contains(cause));
  };
  refused(power.apply_policy({"ofline"}), "did you mean 'offline'");
  refused(power.apply_policy({kAllOn}), "only the power service");
  refused(power.set_policy_group({"none"}), "no policy group");
  refused(power.define_policy({""}), "1 to 128");
  refused(power.define_policy({"a"}), "exists already");
  refused(power.define_policy({"system_power_policy_mine"}), "reserved");
  refused(power.define_policy({"c", {C::NFC}, {C::NFC}}), "NFC is named twice");
  refused(power.define_policy({"c", {C{17}}, {}}), "17 is no power component");
  refused(power.define_policy_group({"own"}), "exists already");
  refused(power.define_policy_group({"new", "a", "c"}), "no policy 'c'");
  CHECK(rig.wait(power.define_policy_group({"new", "a", ""})));
  CHECK(rig.wait(power.set_policy_group({"new"})));
  CHECK(rig.wait(Proxy(rig.client("READ_CAR_POWER_POLICY")).apply_policy({"a"})).code() ==
        Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(PolicyBench,
                 "a faulty file is reported, all of it is dropped, and the car still shuts down") {
  const std::string path =
      folder.write("bad.xml", R"(<powerPolicy version="1.0"><policies><policy id="a"/></policies>
    <systemPolicyOverrides><policy id="system_power_policy_no_user_interaction">
    <component id="POWER_COMPONENT_DISPLAY">on</component></policy></systemPolicyOverrides></powerPolicy>)");
  start(cat("power_policy = '", path, "'"));
  CHECK_THAT(rig.log(), Catch::Contains(cat("error power: ", path, ":3: DISPLAY cannot be overridden")));
  const PolicyList list = rig.wait(power.list_policies()).value();
  CHECK(list.policies.size() == 4);
  CHECK_THAT(list.file_error, Catch::StartsWith(path));
  request(kPrepare, kOff);
  CHECK(take_reports() == "7 5");
  CHECK_FALSE(system.backlight(0).on);
}

TEST_CASE_METHOD(WifiBench, "Wi-Fi comes back on only if a policy had switched it off") {
  const bool users_choice = GENERATE(true, false);
  REQUIRE(rig.wait(network.set_wifi({users_choice})));
  start(with_file());
  CHECK(wifi.events.size() == (users_choice ? 1 : 2));  // a boot does not touch it
  apply("offline");
  CHECK_FALSE(enabled());
  apply("online");
  CHECK(enabled() == users_choice);
}

TEST_CASE_METHOD(WifiBench, "Wi-Fi is off for a suspend, and that is remembered across a power cut") {
  start();
  request(kPrepare, kSleep);
  CHECK(enabled());
  request(kFinished);
  CHECK_FALSE(enabled());
  rig.crash();
  system.info.set({true, true, false, "", "second boot"});
  start();
  CHECK(enabled());
}

TEST_CASE_METHOD(WifiBench, "the policy is enforced again on a network driver that restarts") {
  start(with_file());
  apply("offline");
  rig.crash("network-sim");
  REQUIRE(rig.start_plugin("network-sim"));
  CHECK_FALSE(enabled());
}

}  // namespace carhost::power
