#include "bare_system.hpp"

#include <filesystem>

namespace {

std::ptrdiff_t count_descriptors(int pid) {
  return std::distance(std::filesystem::directory_iterator(cat("/proc/", pid, "/fd")), {});
}

struct SwapSystem : BareSystem {
  explicit SwapSystem(const std::string& manifest = "") : BareSystem(manifest) {
    start();
    seen.handle = probe::Proxy(car()).latest({}, seen.handler(), seen.options());
    REQUIRE(run_until([&] { return seen.opened == 1; }));
  }

  const std::string original = install("service", kProvidesBoth, 'A');
  const std::string replacement = install("other", cat("replaces = \"service\"\n", kProvidesBoth), 'B');
  Recorder<probe::Everything> seen;
};

}  // namespace

TEST_CASE("1,000 swaps fail no call, lose no stream and leak no descriptor") {
  SwapSystem system("log_level = \"warning\"\n[config.service]\ntick_ms = 1\n[config.other]\ntick_ms = 1\n");
  Car& car = system.car();
  int answered = 0;
  int failed = 0;
  Tasks calls;
  Callback<void()> call_again = [&] {
    calls.add(probe::Proxy(car).delay({answered % 2}), [&](const Result<probe::Number>& reply) {
      ++(reply ? answered : failed);
      call_again();
    });
  };
  for (int i = 0; i < 4; ++i) call_again();

  const auto swap_twice = [&] {
    for (const std::string& next : {system.replacement, system.original})
      REQUIRE(car.wait(host::Proxy(car).swap_plugin({"service", next})));
  };
  swap_twice();
  const std::ptrdiff_t descriptors = count_descriptors(system.host().pid());
  for (int swaps = 2; swaps < 1000; swaps += 2) swap_twice();

  CHECK(system.act("generation") == "1001");
  CHECK(failed == 0);
  CHECK(answered >= 1000);
  CHECK(system.seen.opened == 1001);
  CHECK_FALSE(system.seen.end);
  CHECK(system.run_until([&] { return count_descriptors(system.host().pid()) <= descriptors; }));
}

TEST_CASE("a swap lets calls in flight finish, and says that it does not last") {
  SwapSystem system;
  Async<probe::Number> in_flight = probe::Proxy(system.car()).delay({300});
  const Output output = system.ctl({"plugin", "swap", "service", system.replacement});
  CHECK(output.status == 0);
  CHECK_THAT(output.out, Contains("does not outlast a restart"));
  CHECK(system.car().wait(std::move(in_flight)));
  CHECK(system.act("build") == "B");
  CHECK(system.seen.events.back().text == "B");
  CHECK(system.plugin("other").service == "service");
  CHECK_THAT(system.ctl({"reload"}).out, Contains("no plugin was affected"));
  CHECK(system.act("build") == "B");
  system.restart();
  CHECK(system.act("build") == "A");
}

TEST_CASE("a swap that goes wrong leaves the old plugin serving") {
  std::string manifest;
  std::string message;
  SECTION("a start that fails") {
    manifest = "[config.other]\non_start = \"fail\"\n";
    message = "the device is missing; the old plugin serves again";
  }
  SECTION("a start that hangs") {
    manifest =
        "[plugins.other]\nisolation = \"none\"\nswap_timeout_ms = 400\n[config.other]\non_start = "
        "\"never\"\n";
    message = "its start did not finish within 400 ms";
  }
  SECTION("a child that crashes at its start") {
    manifest = "[plugins.other]\nisolation = \"process\"\n[config.other]\non_start = \"crash\"\n";
    message = "; the old plugin serves again";
  }
  SwapSystem system(manifest);
  Process swapping(system.ctl_command({"plugin", "swap", "service", system.replacement}));
  while (!swapping.has_ended()) REQUIRE(system.act("build") == "A");
  CHECK(swapping.wait().status == 1);
  CHECK_THAT(swapping.err(), Contains(message));
  CHECK(system.act("generation") == "2");
  CHECK(system.seen.opened == 2);
  CHECK(system.plugin("service").state == "running");
  CHECK(system.plugin("other").state == "unused");
}

TEST_CASE("a swap that cannot work does not touch the old plugin") {
  SwapSystem system;
  std::string message;
  SECTION("no library") {
    system.folder.write("plugins/other/other.so",
                        read_file(built("tests/system/host/misfit-NO_ENTRY.so")).value());
    message = "carhost_plugin_entry";
  }
  SECTION("an interface is lacking") {
    system.install("other", kProvidesProbe);
    message = "it does not provide 'specimen'";
  }
  SECTION("an interface is older than a running plugin needs") {
    system.install("leaner", "needs = { probe = \"1.2\" }");
    REQUIRE(system.ctl({"reload"}).status == 0);
    system.install("other", "provides = { specimen = \"1.0\", probe = \"1.1\" }");
    message = "too old";
  }
  const Output output = system.ctl({"plugin", "swap", "service", system.replacement});
  CHECK(output.status == 1);
  CHECK_THAT(output.err, Contains(message));
  CHECK(system.act("generation") == "1");
}

TEST_CASE("a new build at the same path is the new code, even if it is written over the old") {
  SwapSystem system;
  system.install("service", kProvidesBoth, 'C', "next");
  std::filesystem::copy_file(system.folder / "next/service/service.so",
                             system.folder / "plugins/service/service.so",
                             std::filesystem::copy_options::overwrite_existing);
  CHECK(system.act("build") == "A");
  CHECK_THAT(system.ctl({"plugin", "restart", "service"}).out, Contains("This outlasts a restart"));
  CHECK(system.act("build") == "C");
}

TEST_CASE("a reload restarts only what it affects, and a bad manifest changes nothing") {
  BareSystem system;
  system.install("changed", kProvidesProbe);
  system.install("steady", cat(kProvidesSpecimen, "needs = { probe = \"1.0\" }"));
  system.install("added", "kind = \"optional\"");
  system.start();

  system.write_manifest("[features]\nallowed = [\"added\"]\n[config.changed]\ntick_ms = 500\n");
  CHECK(system.ctl({"--json", "reload"}).json("/changes").find("restarted changed: its settings changed") !=
        std::string::npos);
  CHECK(system.plugin("added").state == "running");
  CHECK(system.act("generation") == "1");

  system.write_manifest("[config.changed]\ntick_ms = 0\n");
  const Output refused = system.ctl({"reload"});
  CHECK(refused.status == 2);
  CHECK_THAT(refused.err, Contains("car.toml:2"));
  CHECK(system.plugin("added").state == "running");

  system.write_manifest(
      "[config.changed]\ntick_ms = 500\n[plugins.steady]\nisolation = \"process\"\nlog_level = \"debug\"\n");
  system.host().signal(SIGHUP);
  CHECK(system.run_until([&] { return system.act("generation") == "2"; }));
  CHECK(system.plugin("steady").pid != system.host().pid());
  CHECK(system.plugin("added").state == "disabled");
  CHECK(system.count_in_log("changed: starting") == 2);
}

TEST_CASE("services stay stopped while anyone holds them") {
  SwapSystem system;
  std::array<Recorder<Empty>, 2> holds;
  for (Recorder<Empty>& hold : holds)
    hold.handle = host::Proxy(system.car()).hold_services({}, hold.handler(), hold.options());
  REQUIRE(system.run_until([&] { return holds[1].opened == 1; }));
  holds[0].handle.reset();
  CHECK_THAT(system.act("build"), Contains("STARTING"));
  CHECK(system.seen.interrupted == 1);
  holds[1].handle.reset();
  CHECK(system.run_until([&] { return system.seen.opened == 2; }));
}

TEST_CASE("a rollback needs none of the old plugin's files") {
  SwapSystem system("[config.bad]\non_start = \"fail\"\n");
  const std::string bad = system.install("bad", kProvidesBoth, 'C', "elsewhere");
  REQUIRE(system.ctl({"plugin", "swap", "service", system.replacement}).status == 0);
  std::filesystem::remove_all(system.folder / "plugins/other");
  CHECK(system.ctl({"plugin", "swap", "service", bad}).status == 1);
  CHECK(system.act("build") == "B");
}

TEST_CASE("a replacement starts only when the old plugin's work on the pool has ended") {
  SwapSystem system;
  CHECK(system.act("work") == "done");
  REQUIRE(system.ctl({"plugin", "swap", "service", system.replacement}).status == 0);
  CHECK(system.log().find("the work is done") < system.log().find("other: starting"));
}

TEST_CASE("a swapped-in plugin keeps the isolation of the one that the manifest chose") {
  SwapSystem system("[services]\nservice = \"other\"\n[plugins.other]\nisolation = \"process\"\n");
  REQUIRE(system.ctl({"plugin", "swap", "service", system.install("third", kProvidesBoth, 'C', "elsewhere")})
              .status == 0);
  CHECK(system.plugin("third").isolation == "process");
}

TEST_CASE("a reload that cannot be followed leaves the plugin running, and in peace") {
  SwapSystem system;
  system.install("bystander");
  REQUIRE(system.ctl({"reload"}).status == 0);
  SECTION("its plugin.toml has a typo") {
    system.install("service", "provdes = {}");
    CHECK_THAT(system.ctl({"reload"}).err, Contains("unknown key 'provdes'"));
    CHECK(system.act("generation") == "1");
  }
  SECTION("it does not start with its new settings") {
    system.write_manifest("[config.service]\non_start = \"fail\"\n");
    CHECK_THAT(system.ctl({"reload"}).err,
               Contains("the old plugin serves again") && !Contains("no plugin was affected"));
    CHECK(system.ctl({"plugin", "restart", "bystander"}).status == 0);
    CHECK(system.act("generation") == "2");
  }
}

TEST_CASE("a restart does not bring back the plugin that a manifest replaces") {
  BareSystem system("[services]\nservice = \"not-installed\"\n");
  system.install("service");
  system.start();
  CHECK_THAT(system.ctl({"plugin", "restart", "service"}).err, Contains("no plugin 'not-installed'"));
  CHECK(system.plugin("service").state == "failed");
}
