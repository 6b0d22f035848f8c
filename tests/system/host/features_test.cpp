#include "bare_system.hpp"

namespace {

constexpr const char* kAllowed = "[features]\nallowed = [\"extra\"]\n";

struct FeatureSystem : BareSystem {
  explicit FeatureSystem(const std::string& manifest = kAllowed) : BareSystem(manifest) {
    install("core",
            "kind = \"mandatory\"\nfeature = \"core\"\naliases = [\"old_core\"]\nprovides = { feature_veto = "
            "\"1.0\" }");
    install("inner");
    install("option",
            cat("kind = \"optional\"\nfeature = \"extra\"\naliases = [\"old_extra\"]\n", kProvidesProbe));
  }

  std::string why(const std::string& name) { return ctl({"feature", "why", name}).out; }
  Code probe_code() { return car().wait(probe::Proxy(car()).echo({})).code(); }
};

}  // namespace

TEST_CASE("mandatory and internal plugins always run, and an alias follows its feature") {
  FeatureSystem system;
  system.start();
  CHECK(system.plugin("core").state == "running");
  CHECK(system.plugin("inner").state == "running");
  const Output list = system.ctl({"--json", "feature", "list"});
  CHECK_THAT(list.out, !Contains("inner"));
  CHECK(list.json("/0/name") == "core");
  CHECK(list.json("/0/kind") == "mandatory");
  CHECK(list.json("/1/kind") == "optional");
  CHECK(list.json("/3/kind") == "alias");
  CHECK(system.feature_state("old_extra") == "on");
  CHECK(system.is_mapped("option"));
  CHECK_THAT(system.why("extra"), Contains("car.toml:2"));

  CHECK(system.feature({"disable", "old_extra", "--now"}) == "SUCCESS 0");
  CHECK(system.feature_state("extra") == "off");
  CHECK(system.feature_state("old_extra") == "off");
}

TEST_CASE("an optional feature that is not permitted is never mapped, and cannot be enabled") {
  const auto [manifest, reason] = GENERATE(table<std::string, std::string>({
      {"", "no manifest has it in features.allowed"},
      {"[features]\nallowed = []\n", "not in features.allowed at"},
      {cat(kAllowed, "disabled = [\"extra\"]\n"), "car.toml:3"},
      {cat(kAllowed, "[config.core]\nveto = [\"extra\"]\n"), "vetoed by the specimen's hardware"},
  }));
  FeatureSystem system(manifest);
  system.start();
  CHECK(system.feature_state("extra") == "off");
  CHECK(system.plugin("option").state == "disabled");
  CHECK_FALSE(system.is_mapped("option"));
  CHECK(system.probe_code() == Code::DISABLED);
  CHECK_THAT(system.why("extra"), Contains(reason));
  CHECK(system.feature({"enable", "extra"}) == "NOT_ALLOWED 1");
  CHECK_THAT(system.ctl({"feature", "enable", "extra"}).out, Contains(reason));
  CHECK(system.feature({"disable", "extra"}) == "ALREADY_IN_THE_STATE 0");

  CHECK(system.feature({"enable", "extra", "--force"}) == "SUCCESS 0");
  system.restart();
  CHECK(system.probe_code() == Code::OK);

  // Outside development a stored choice never switches on what the image forbids.
  system.write_manifest("development = false\n" + manifest);
  system.restart();
  CHECK(system.feature_state("extra") == "off");
  CHECK(system.feature({"enable", "extra", "--force"}) == "NOT_ALLOWED 1");
}

TEST_CASE("an experimental feature runs only in development") {
  const bool development = GENERATE(true, false);
  BareSystem system(cat("development = ", development, "\n[features]\nallowed = [\"lab\"]\n"));
  system.install("lab", "kind = \"experimental\"");
  system.start();
  CHECK(system.is_mapped("lab") == development);
  CHECK(system.feature({"enable", "lab"}) == (development ? "ALREADY_IN_THE_STATE 0" : "NOT_ALLOWED 1"));
}

TEST_CASE("mandatory and unknown features cannot be switched") {
  FeatureSystem system;
  system.start();
  for (const char* verb : {"enable", "disable"}) {
    CHECK(system.feature({verb, "core"}) == "MANDATORY 1");
    CHECK(system.feature({verb, "old_core"}) == "MANDATORY 1");
    CHECK(system.feature({verb, "extar"}) == "NOT_EXISTING 1");
    CHECK_THAT(system.ctl({"feature", verb, "extar"}).out, Contains("the nearest is 'extra'"));
  }
}

TEST_CASE("a choice is pending until the next start, and survives kill -9") {
  FeatureSystem system;
  system.start();
  CHECK(system.feature({"enable", "extra"}) == "ALREADY_IN_THE_STATE 0");
  CHECK(system.feature({"disable", "extra"}) == "SUCCESS 0");
  CHECK(system.feature_state("extra") == "on disable");
  CHECK(system.probe_code() == Code::OK);

  SECTION("the opposite request cancels it") {
    CHECK(system.feature({"enable", "extra"}) == "ALREADY_IN_THE_STATE 0");
    CHECK(system.feature_state("extra") == "on");
    system.restart();
    CHECK(system.feature_state("extra") == "on");
  }
  SECTION("a reload does not apply it") {
    CHECK(system.ctl({"reload"}).status == 0);
    CHECK(system.feature_state("extra") == "on disable");
  }
  SECTION("the next start applies it, whatever else the manifest says by then") {
    system.stop(SIGKILL);
    system.write_manifest(cat("log_level = \"debug\"\n", kAllowed));
    system.start();
    CHECK(system.feature_state("extra") == "off");
    CHECK_THAT(system.why("extra"), Contains("switched off by the operator"));
    CHECK_FALSE(system.is_mapped("option"));
    CHECK(system.feature({"enable", "extra"}) == "SUCCESS 0");
    CHECK(system.feature_state("extra") == "off enable");
    system.stop(SIGKILL);
    system.start();
    CHECK(system.probe_code() == Code::OK);
  }
}

TEST_CASE("--now applies a change at once, unless a running plugin needs the feature") {
  FeatureSystem system("[features]\nallowed = [\"extra\", \"leaner\"]\n");
  system.install("leaner", "kind = \"optional\"\nneeds = { probe = \"1.0\" }");
  system.start();
  const Output refused = system.ctl({"feature", "disable", "extra", "--now"});
  CHECK(refused.status == 1);
  CHECK_THAT(refused.out, Contains("leaner"));
  CHECK(system.feature_state("extra") == "on");

  Recorder<probe::Everything> seen;
  seen.handle = probe::Proxy(system.car()).latest({}, seen.handler(), seen.options());
  CHECK(system.feature({"disable", "leaner", "--now"}) == "SUCCESS 0");
  CHECK(system.feature({"disable", "extra", "--now"}) == "SUCCESS 0");
  CHECK(system.probe_code() == Code::DISABLED);
  CHECK(seen.end.value().code() == Code::DISABLED);
  CHECK(system.feature({"enable", "extra", "--now"}) == "SUCCESS 0");
  CHECK(system.probe_code() == Code::OK);
  system.restart();
  CHECK(system.feature_state("leaner") == "off");
}

TEST_CASE("the last veto stands while the hardware cannot answer") {
  FeatureSystem system(cat(kAllowed, "[config.core]\nveto = [\"extra\"]\n"));
  system.start();
  system.write_manifest(cat(kAllowed, "[config.core]\nknows_veto = false\n"));
  system.restart();
  CHECK_THAT(system.why("extra"), Contains("off") && Contains("its last answer"));
  system.write_manifest(kAllowed);
  system.restart();
  CHECK(system.feature_state("extra") == "on");
}

TEST_CASE("of two features in conflict, the one that says so gives way") {
  FeatureSystem system("[features]\nallowed = [\"extra\", \"home\"]\n");
  system.install("home", "kind = \"optional\"\nconflicts = [\"extra\"]");
  system.start();
  CHECK_THAT(system.why("home"), Contains("conflicts with extra"));
  CHECK_FALSE(system.is_mapped("home"));
  CHECK(system.feature({"disable", "extra", "--now"}) == "SUCCESS 0");
  CHECK(system.plugin("home").state == "running");
}

TEST_CASE("a mandatory name in the lists is an error, and an unknown one fails only the check") {
  FeatureSystem system("[features]\ndisabled = [\"old_core\"]\n");
  const Output mandatory = run(system.command());
  CHECK(mandatory.status == 2);
  CHECK_THAT(mandatory.err, Contains("car.toml:2: 'old_core' is mandatory"));

  system.write_manifest("[features]\nallowed = [\"extar\"]\n");
  const Output unknown = run(system.command({"--check"}));
  CHECK(unknown.status == 2);
  CHECK_THAT(unknown.err, Contains("car.toml:2") && Contains("did you mean 'extra'"));
  system.start();
  CHECK_THAT(system.log(), Contains("warning") && Contains("'extar'"));
}
