#include "budget_file.hpp"
#include "budget_rules.hpp"
#include "support.hpp"

namespace {

std::string own_threshold(const char* list, const std::string& id, std::int64_t mebibytes) {
  return cat("<", list, "><perStateThreshold id='", id, "'>", states(mebibytes, mebibytes, mebibytes),
             "</perStateThreshold></", list, ">");
}
std::string package_threshold(const std::string& id, std::int64_t mebibytes) {
  return own_threshold("packageSpecificThresholds", id, mebibytes);
}
std::string category(const std::string& type, const std::string& package) {
  return cat("<packagesToAppCategoryTypes><packageAppCategory type='", type, "'>", package,
             "</packageAppCategory></packagesToAppCategoryTypes>");
}
std::string safe_to_kill(const std::string& package) {
  return cat("<safeToKillPackages><package> ", package, " </package></safeToKillPackages>");
}

}  // namespace

TEST_CASE("a threshold is the package's own, else its category's, else its component's, else the system's") {
  const testing::TempDir folder;
  BudgetRules rules({{"game", Component::THIRD_PARTY},
                     {"radio", Component::THIRD_PARTY},
                     {"oem.maps", Component::SYSTEM},
                     {"oem.clock", Component::SYSTEM},
                     {"tuner", Component::SYSTEM},
                     {"shell", Component::SYSTEM}});
  const auto take = [&](const std::string& xml) {
    REQUIRE(rules.update({{read_budget_file(folder.write("f.xml", xml)).value()}}));
  };
  const auto mebibytes = [&](const std::string& package) {
    return rules.thresholds_of(package).garage / kMiB;
  };
  CHECK(rules.thresholds_of("game").garage == kUnlimited);

  take(budget_xml("system", states(1, 2, 8192),
                  kAlert + package_threshold("shell", 5) + package_threshold("shell", 6),
                  category("MEDIA", "radio") + safe_to_kill("/usr/bin/dd")));
  CHECK(rules.thresholds_of("game") == Budgets{kMiB, 2 * kMiB, 8192 * kMiB});
  CHECK(mebibytes("shell") == 6);

  take(budget_xml("THIRD_PARTY", states(1, 1, 20), package_threshold("game", 99), category("MEDIA", "game")));
  take(budget_xml("Vendor", states(1, 1, 30),
                  package_threshold("oem.maps", 31) + package_threshold("oem.clock", 0) +
                      own_threshold("appCategorySpecificThresholds", "MEDIA", 40),
                  "<vendorPackagePrefixes><packagePrefix>oem.</packagePrefix></vendorPackagePrefixes>" +
                      category("MEDIA", "oem.maps") + safe_to_kill("tuner")));
  CHECK(mebibytes("game") == 20);
  CHECK(mebibytes("radio") == 40);
  CHECK(mebibytes("oem.maps") == 31);
  CHECK(mebibytes("oem.clock") == 30);
  CHECK(mebibytes("/usr/bin/dd") == 8192);
  CHECK(rules.component_of("tuner") == Component::VENDOR);
  for (const std::string package : {"game", "tuner", "oem.maps", "shell", "/usr/bin/dd"})
    CHECK(rules.is_safe_to_kill(package) == (package == "game" || package == "tuner"));
}

TEST_CASE("a faulty file is refused with its line and cause") {
  const std::string good = states(1, 1, 1);
  const auto [xml, cause] = GENERATE_COPY(table<std::string, std::string>({
      {budget_xml("SYSTEM", good), ":3: the component SYSTEM needs an alert threshold"},
      {budget_xml("OEM", good), ":1: 'OEM' is not one of SYSTEM, VENDOR, THIRD_PARTY"},
      {budget_xml("VENDOR", good, "", "<componentType>SYSTEM</componentType>"),
       ":2: <componentType> comes twice"},
      {budget_xml("VENDOR", "<state id='garage_mode'>1</state>"),
       ":4: <componentLevelThresholds> lacks foreground_mode"},
      {budget_xml("VENDOR", good + "<state id='garage_mode'>1</state>"), ":4: garage_mode comes twice"},
      {budget_xml("VENDOR", good + "<state id='garage_mod'>1</state>"), ":4: unknown state 'garage_mod'"},
      {budget_xml("VENDOR", "<state id='garage_mode'>1 GiB</state>"),
       ":4: garage_mode must be a whole number"},
      {budget_xml("VENDOR", states(1, 0, 1)),
       ":3: the three thresholds of the component VENDOR must be above 0"},
      {budget_xml("VENDOR", good, "", category("GAMES", "a")), ":2: 'GAMES' is not one of MAPS, MEDIA"},
      {budget_xml("VENDOR", good, "", category("MAPS", "a") + category("MEDIA", "a")),
       "'a' is in two categories"},
      {budget_xml("VENDOR", good, "", safe_to_kill("")), ":2: <package> is empty"},
      {budget_xml("SYSTEM", good,
                  "<systemWideThresholds><alertThreshold><param id='duration_seconds'>0</param><param "
                  "id='written_bytes_per_second'>1</param></alertThreshold></systemWideThresholds>"),
       "an alert threshold needs"},
  }));
  const testing::TempDir folder;
  CHECK_THAT(read_budget_file(folder.write("f.xml", xml)).error().message,
             Contains("f.xml:") && Contains(cause));
}

TEST_CASE_METHOD(Bench,
                 "an update is taken whole or not at all, and wins over the files unless it is damaged") {
  start();
  const auto third_party = [&] {
    return rig.wait(service.configurations())->configurations.at(1).thresholds;
  };
  const Budgets shipped{3072 * kMiB, 2048 * kMiB, 4096 * kMiB};
  const OveruseConfiguration update{Component::THIRD_PARTY, {1, 2, 3}};
  CHECK(rig.wait(service.set_configurations({{update, update}})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(service.set_configurations({{update, {Component::VENDOR}}})).code() ==
        Code::INVALID_ARGUMENT);
  CHECK(third_party() == shipped);
  REQUIRE(rig.wait(service.set_configurations({{update}})));
  start();
  CHECK(third_party() == update.thresholds);
  rig.stop();
  rig.stored()["configuration/THIRD_PARTY"] = "damaged";
  start();
  CHECK(third_party() == shipped);
  CHECK_THAT(rig.log(), Contains("the stored configuration/THIRD_PARTY is ignored"));
}

TEST_CASE_METHOD(Bench, "an app that would cover every process is refused") {
  CHECK_THAT(try_start("[[apps]]\nname = 'all'").error().message,
             Contains("needs a program, a cgroup or a user"));
  CHECK_THAT(try_start("[[apps]]\nname = 'all'\nprogram = '/'").error().message, Contains("path below /"));
  CHECK_THAT(try_start("[[apps]]\nname = 'a'\nuser = 'no one'").error().message,
             Contains("no user 'no one'"));
}
