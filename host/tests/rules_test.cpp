// Seeded property tests of the rules that decide what runs.
#include "config/features.hpp"
#include "config/plan.hpp"

#include <carhost/testing/support.hpp>

#include <random>

using namespace carhost;
using namespace carhost::config;

namespace {

PackagePtr package_of(const std::string& id, const std::string& lines) {
  const std::string text = cat("id = \"", id, "\"\nversion = \"1\"\nabi = \"1.0\"\n", lines);
  return std::make_shared<Package>(
      Package{runtime::parse_descriptor(text, cat('/', id, "/plugin.toml")).value()});
}

bool is_on(const FeatureRules& rules, const std::string& name, const Choices& choices) {
  return rules.decide(*rules.find(name), choices).enabled;
}

}  // namespace

TEST_CASE("whatever the operator asks, an accepted wish holds at the next start and nothing forbidden runs") {
  std::mt19937 random(5);
  const auto coin = [&] { return random() % 2 == 0; };
  const std::vector<std::string> names = {"a", "b", "lab"};
  Catalog catalog;
  catalog.add(package_of("a", "kind = \"optional\""));
  catalog.add(package_of("b", "kind = \"optional\""));
  catalog.add(package_of("lab", "kind = \"experimental\""));
  const Lineup lineup = make_lineup(catalog, {}, {});

  for (int car = 0; car < 200; ++car) {
    Manifest manifest;
    manifest.development = coin();
    feature_veto::Veto veto;
    for (const std::string& name : names) {
      if (random() % 4 != 0) manifest.allowed.push_back({name, "here"});
      if (random() % 4 == 0) manifest.disabled.push_back({name, "here"});
      if (random() % 4 == 0) veto.features.push_back(name);
    }
    const FeatureRules rules(lineup, manifest, veto);
    Choices applied;
    Choices stored;
    for (int step = 0; step < 20; ++step) {
      const host::FeatureChange change{names[random() % names.size()], coin(), coin(), coin()};
      const bool was_on = is_on(rules, change.name, applied);
      const FeatureRules::Verdict verdict = rules.judge(change, applied, stored);
      if (verdict.to_store) stored[verdict.feature] = *verdict.to_store;
      if (change.now && verdict.outcome.result == host::FeatureResult::SUCCESS)
        applied[verdict.feature] = stored[verdict.feature];

      if (verdict.outcome.result == host::FeatureResult::NOT_ALLOWED) {
        REQUIRE((change.enable && !verdict.to_store && !(change.force && manifest.development)));
      } else {
        REQUIRE((verdict.outcome.result == host::FeatureResult::ALREADY_IN_THE_STATE) ==
                (was_on == change.enable));
        REQUIRE(is_on(rules, change.name, stored) == change.enable);
      }
      const bool is_forbidden = find_named(manifest.allowed, change.name) == nullptr ||
                                find_named(manifest.disabled, change.name) != nullptr ||
                                contains(veto.features, change.name) || change.name == "lab";
      if (is_forbidden && !manifest.development)
        REQUIRE_FALSE(is_on(rules, change.name, {{change.name, Choice::FORCED}}));
      if (random() % 5 == 0) applied = stored;
    }
  }
}

TEST_CASE("a plugin is planned exactly if all that it needs can run, and after those") {
  constexpr std::size_t kPlugins = 10;
  std::mt19937 random(6);
  for (int graph = 0; graph < 100; ++graph) {
    Catalog catalog;
    std::map<std::string, std::set<std::string>> needs;
    std::set<std::string> switched_off;
    for (std::size_t i = 0; i < kPlugins; ++i) {
      const std::string id = cat('p', i);
      // One name more than there are plugins makes some needs missing.
      for (unsigned count = random() % 3; count > 0; --count)
        needs[id].insert(cat('p', random() % (kPlugins + 1)));
      std::string lines = cat("[provides]\n", id, " = \"1.0\"\n[needs]\n");
      for (const std::string& need : needs[id]) lines += need + " = \"1.0\"\n";
      catalog.add(package_of(id, lines));
      if (random() % 10 == 0) switched_off.insert(id);
    }
    std::set<std::string> can_run;
    for (std::size_t round = 0; round < kPlugins; ++round) {
      for (const auto& [id, needed] : needs) {
        if (!switched_off.contains(id) &&
            std::includes(can_run.begin(), can_run.end(), needed.begin(), needed.end()))
          can_run.insert(id);
      }
    }

    std::set<std::string> prepared;
    const auto is_wanted = [&](const Role& role) {
      return switched_off.contains(role.name) ? Status(Error{Code::DISABLED, "off"}) : Status();
    };
    const auto prepare = [&](const Role& role) -> Result<Launch> {
      return prepared.insert(role.name), Launch();
    };
    const Plan plan = make_plan(make_lineup(catalog, {}, {}), {is_wanted, prepare});
    REQUIRE(plan.steps.size() == kPlugins);
    std::set<std::string> started;
    for (const Step& step : plan.steps) {
      if (!step.verdict) continue;
      for (const std::string& need : needs[step.role.name]) REQUIRE(started.contains(need));
      started.insert(step.role.name);
    }
    REQUIRE(started == can_run);
    REQUIRE(prepared == can_run);
  }
}

TEST_CASE("a damaged manifest is read, or refused with its file and line") {
  const std::string sample =
      "schema = 1\nrequired = [\"a\"]\n[features]\nallowed = [\"b\"]\n[hal]\nx = [\"c\"]\n[plugins.c]\n"
      "isolation = \"process\"\nread_paths = [\"/\"]\n[[grant]]\nuser = 5\npermissions = [\"P\"]\n";
  const auto read = [](const std::string& text) -> Result<Manifest> {
    return make_manifest({CARHOST_TRY(runtime::parse_toml(text, "car.toml"))});
  };
  REQUIRE(read(sample));
  std::mt19937 random(7);
  constexpr std::string_view kLetters = "[]\"=.,\n{}#a1 ";
  int refused = 0;
  for (int round = 0; round < 2000; ++round) {
    std::string text = sample;
    text[random() % text.size()] = kLetters[random() % kLetters.size()];
    const auto manifest = read(text);
    if (!manifest)
      REQUIRE_THAT(manifest.error().message,
                   Catch::StartsWith("car.toml:") && !Catch::StartsWith("car.toml:0"));
    refused += manifest ? 0 : 1;
  }
  CHECK(refused > 1000);

  std::string deep = "a";
  for (int i = 0; i < 100'000; ++i) deep += ".a";
  CHECK_THAT(read(deep + " = 1").error().message, Catch::Contains("more than 200 parts"));
}
