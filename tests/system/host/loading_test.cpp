#include "bare_system.hpp"

#include <unistd.h>

namespace {

/// "faulty" has the fault, "leaner" needs it, and "bystander" must not care.
void check_contained(BareSystem& system, const std::string& message) {
  system.install("leaner", "needs = { probe = \"1.0\" }");
  system.install("bystander", kProvidesSpecimen);
  system.start();
  CHECK(system.plugin("faulty").state == "failed");
  CHECK_THAT(system.plugin("faulty").reason, Contains(message));
  CHECK(system.count_in_log(message) == 1);
  CHECK(system.count_in_log(" error ") == 1);
  CHECK(system.plugin("leaner").state == "failed");
  CHECK(system.car().wait(probe::Proxy(system.car()).echo({})).code() == Code::FAILED);
  CHECK(system.act("build") == "A");
}

}  // namespace

TEST_CASE("a library that cannot be a plugin takes only its dependents with it") {
  const auto misfit = [](const char* fault) {
    return read_file(built(cat("tests/system/host/misfit-", fault, ".so"))).value();
  };
  const auto [library, message] = GENERATE_COPY(table<std::string, std::string>({
      {"This is text.\n", "faulty.so: not a shared object"},
      {read_file(built("tests/system/host/specimen/specimen.so"))->substr(0, 20000),
       "the shared object is cut short"},
      {misfit("NO_ENTRY"), "does not export the symbol carhost_plugin_entry"},
      {misfit("UNDEFINED_SYMBOL"),
       "faulty.so: the library cannot be loaded: undefined symbol: defined_nowhere"},
      {misfit("WRONG_MAJOR"), "built for ABI 2.0, and this host has 1.0"},
      {misfit("SHORT_TABLE"), "table is too short"},
  }));
  BareSystem system;
  system.install("faulty", kProvidesProbe);
  system.folder.write("plugins/faulty/faulty.so", library);
  check_contained(system, message);
}

TEST_CASE("a start that goes wrong takes only its dependents with it") {
  const auto [behaviour, message] = GENERATE(table<std::string, std::string>({
      {"fail", "the device is missing"},
      {"throw", "exception: thrown at start"},
      {"never", "did not finish within 1000 ms"},
  }));
  BareSystem system(cat(behaviour == "never" ? "[plugins.faulty]\nstart_timeout_ms = 1000\n" : "",
                        "[config.faulty]\non_start = \"", behaviour, "\"\n"));
  system.install("faulty", kProvidesProbe);
  check_contained(system, message);
}

TEST_CASE("a fault in what plugin.toml declares is found without mapping the plugin") {
  BareSystem system;
  std::string message;
  SECTION("another ABI major") {
    const std::string path = system.install("faulty", kProvidesProbe);
    std::string text = read_file(path).value();
    REQUIRE(write_file(path, text.replace(text.find("abi = \"1.0\""), 11, "abi = \"2.0\"")));
    message = "needs ABI 2.0, and this host has 1.0";
  }
  SECTION("an interface that is too old") {
    system.install("faulty", cat(kProvidesProbe, "needs = { specimen = \"1.3\" }"));
    message = "it needs specimen 1.3, but 'bystander' provides 1.0, which is too old";
  }
  SECTION("a missing need") {
    system.install("faulty", cat(kProvidesProbe, "needs = { teleport = \"1.0\" }"));
    message = "it needs 'teleport', which no installed plugin provides";
  }
  SECTION("a cycle") {
    system.install("another", "provides = { feature_veto = \"1.0\" }\nneeds = { probe = \"1.0\" }");
    system.install("faulty", cat(kProvidesProbe, "needs = { feature_veto = \"1.0\" }"));
    message = "the needs form a cycle: another -> faulty -> another";
  }
  check_contained(system, message);
  CHECK_FALSE(system.is_mapped("faulty"));
  const Output check = run(system.command({"--check"}));
  CHECK(check.status == 2);
  CHECK_THAT(check.err, Contains(message));
}

TEST_CASE("of two plugins with one id the first runs, and a broken plugin.toml harms nobody") {
  BareSystem system;
  const std::string first = system.install("twin", kProvidesSpecimen, 'A');
  const std::string second = system.install("twin", kProvidesSpecimen, 'B', "more");
  system.folder.write("more/broken/plugin.toml",
                      "id = \"broken\"\nversion = \"1\"\nabi = \"1.0\"\nprovdes = {}\n");
  system.start({"--plugin-dir", system.folder / "more"});
  CHECK(system.act("build") == "A");
  CHECK(system.count_in_log(
            cat("two plugins have the id 'twin': ", first, " is used, and ", second, " is not")) == 1);
  CHECK_THAT(system.plugin("broken").reason,
             Contains("plugin.toml:4: unknown key 'provdes'; did you mean 'provides'?"));
}

TEST_CASE("a required plugin that fails ends the start") {
  BareSystem system("required = [\"faulty\"]\n[config.faulty]\non_start = \"fail\"\n");
  system.install("faulty");
  system.install("bystander");
  const Output output = run(system.command());
  CHECK(output.status == 1);
  CHECK_THAT(output.err,
             Contains("car.toml:1: 'faulty' is required, and does not run: the device is missing"));
  CHECK_THAT(output.err, Contains("bystander: stopping"));
}

TEST_CASE("plugins start after what they need, and stop before it") {
  BareSystem system(
      "[hal]\nspecimen = [\"driver-2\", \"driver-1\"]\n[plugins.a-top]\nlog_level = \"debug\"\n");
  system.install("a-top", "needs = { specimen = \"1.0\" }");
  system.install("b-middle", cat(kProvidesSpecimen, "needs = { \"hal.specimen\" = \"1.0\" }"));
  for (const char* id : {"driver-1", "driver-2", "driver-3"})
    system.install(id, "kind = \"driver\"\nprovides = { \"hal.specimen\" = \"1.0\" }");
  system.options.environment = {"SPECIMEN_MARK=" + system.folder / "mark"};
  const Output check = run(system.command({"--check"}), system.options);
  CHECK(check.status == 0);
  CHECK_THAT(check.out, Contains("3. b-middle") && Contains("after driver-2, driver-1"));
  CHECK(::access((system.folder / "mark").c_str(), F_OK) != 0);

  system.start();
  CHECK(system.act("providers", "hal.specimen") == "driver-2, driver-1");
  CHECK(system.plugin("driver-3").state == "unused");
  CHECK_THAT(system.ctl({"status", "--timings"}).out, Contains("start b-middle"));
  const Output stopped = system.stop();
  CHECK(stopped.status == 0);
  std::size_t at = 0;
  for (const char* line :
       {"driver-1: starting", "b-middle: starting", "a-top: a debug line", "a-top: start-up is complete",
        "a-top: stopping", "b-middle: stopping", "driver-1: stopping"}) {
    INFO(line);
    REQUIRE((at = stopped.err.find(line, at)) != std::string::npos);
  }
  CHECK(system.count_in_log("a debug line") == 1);
  CHECK(::access(system.socket_path().c_str(), F_OK) != 0);
}

TEST_CASE("a HAL that is not configured never falls back to a driver that is merely installed") {
  BareSystem system;
  system.install("user", "needs = { \"hal.specimen\" = \"1.0\" }");
  system.install("simulator", "kind = \"driver\"\nprovides = { \"hal.specimen\" = \"1.0\" }");
  CHECK(run(system.command({"--check"})).status == 0);
  system.start();
  CHECK_THAT(system.plugin("user").reason, Contains("no manifest names a driver: [hal] specimen"));
  CHECK_FALSE(system.is_mapped("simulator"));
}

TEST_CASE("a replacement changes nothing until a manifest names it") {
  BareSystem system;
  system.install("original", cat("kind = \"mandatory\"\n", kProvidesSpecimen), 'A');
  system.install("better", cat("replaces = \"original\"\n", kProvidesSpecimen), 'B');
  system.start();
  CHECK(system.act("build") == "A");
  CHECK_FALSE(system.is_mapped("better"));
  system.write_manifest("[services]\noriginal = \"better\"\n");
  system.restart();
  CHECK(system.act("build") == "B");
  CHECK_FALSE(system.is_mapped("original"));
  CHECK(system.feature_state("original") == "on");
}

TEST_CASE("SIGTERM is not held up by a start or a stop that hangs") {
  BareSystem system(
      "[plugins.slow]\nstart_timeout_ms = 3600000\n[plugins.clingy]\nstop_timeout_ms = 50\n"
      "[config.slow]\non_start = \"never\"\n[config.clingy]\nhangs_at_stop = true\n");
  system.install("slow", kProvidesProbe);
  system.install("clingy", kProvidesSpecimen);
  system.launch();
  REQUIRE(eventually([&] { return system.act("build") == "A"; }));
  CHECK(system.car().wait(probe::Proxy(system.car()).echo({})).code() == Code::STARTING);
  CHECK(system.ctl({"status", "--wait", "0.05"}).status == 1);
  CHECK(system.stop().status == 0);
  CHECK_THAT(system.log(), Contains("clingy did not stop in order"));
}

TEST_CASE("a second host is refused, and a stale socket is not an obstacle") {
  BareSystem system;
  system.install("one", kProvidesSpecimen);
  system.start();
  const Output same_socket = run(system.command({"--state-dir", system.folder / "other"}));
  CHECK(same_socket.status == 1);
  CHECK_THAT(same_socket.err, Contains("another host is using the socket"));
  const Output same_state = run(system.command({"--socket", system.folder / "other.socket"}));
  CHECK(same_state.status == 1);
  CHECK_THAT(same_state.err, Contains("another host is using the state folder"));
  CHECK(system.act("build") == "A");

  system.stop(SIGKILL);
  CHECK(::access(system.socket_path().c_str(), F_OK) == 0);
  system.start();
  CHECK(system.act("build") == "A");
}
