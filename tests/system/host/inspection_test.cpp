#include "bare_system.hpp"

namespace {

// The specimen says "start-up is complete" and dumps "generation 1", so those words make good secrets.
constexpr const char* kSecretSettings = R"(
[settings.token]
type = "string"
secret = true
[settings.peers]
type = "table[]"
fields.name = { type = "string", default = "nobody" }
fields.keys = { type = "string[]", secret = true }
)";
constexpr const char* kManifestWithSecrets = R"([config.one]
token = "generation"
veto = ["a", "b"]
peers = [{ keys = ["start-up"] }]
[config.absent]
password = "hunter2"
[[grant]]
user = 1234
permissions = ["DUMP"]
)";

std::string texts_of(const host::LogLines& log) {
  std::string texts;
  for (const host::LogLine& line : log.lines)
    texts += cat(line.level, ' ', line.plugin, ": ", line.text, '\n');
  return texts;
}

}  // namespace

TEST_CASE("the recent log can be read, filtered and followed") {
  BareSystem system;
  system.install("one", kProvidesSpecimen);
  system.start();
  const host::Proxy host(system.car());
  const auto own_lines = [&](std::uint32_t last) {
    return texts_of(system.car().wait(host.get_log({"one", host::LogLevel::DEBUG, last})).value());
  };
  REQUIRE(eventually([&] { return own_lines(9) == "INFO one: starting\nINFO one: start-up is complete\n"; }));
  CHECK(own_lines(1) == "INFO one: start-up is complete\n");
  CHECK(system.car().wait(host.get_log({"", host::LogLevel::ERROR}))->lines.empty());

  Recorder<host::LogLines> seen;
  seen.handle = host.watch_log({"one", host::LogLevel::INFO, 1}, seen.handler());
  CHECK(system.act("work") == "done");
  REQUIRE(system.run_until([&] { return seen.events.size() == 2; }));
  CHECK(texts_of(seen.events[0]) == "INFO one: start-up is complete\n");
  CHECK(texts_of(seen.events[1]) == "INFO one: the work is done\n");
  CHECK(seen.events[1].lines[0].number > seen.events[0].lines[0].number);
}

TEST_CASE("settings and the manifest are shown with their sources, and secrets nowhere") {
  BareSystem system(kManifestWithSecrets);
  system.install("one", kSecretSettings);
  system.start();
  const host::Proxy host(system.car());
  std::map<std::string, host::Setting> settings;
  const host::SettingsList list = system.car().wait(host.list_settings({"one"})).value();
  for (const host::Setting& setting : list.plugins.at(0).settings) settings[setting.name] = setting;
  CHECK(settings["veto"] == host::Setting{"veto", "string[]", R"(["a","b"])", system.manifest_path() + ":3"});
  CHECK(settings["knows_veto"].value == "true");
  CHECK(settings["knows_veto"].is_default);
  CHECK_THAT(settings["knows_veto"].source, Contains("one/plugin.toml:"));
  CHECK(settings["tick_ms"].value == "null");
  CHECK(settings["tick_ms"].android == "config_tickMillis");
  CHECK(settings["token"].value == "\"(secret)\"");
  CHECK(settings["peers.0.keys"].value == "\"(secret)\"");
  CHECK(settings["peers.0.name"].value == "\"nobody\"");
  CHECK_THAT(system.car().wait(host.list_settings({"onne"})).error().message, Contains("did you mean 'one'"));

  const std::string manifest = system.car().wait(host.get_manifest())->text;
  CHECK_THAT(manifest, Contains(cat(R"(config.one.veto = ["a", "b"]  # )", system.manifest_path(), ":3\n")));
  CHECK_THAT(manifest, !Contains("generation") && !Contains("start-up") && !Contains("hunter2"));
  CHECK(system.car().wait(host.dump({"one"}))->dumps.at(0).text == "(secret) 1");
  CHECK_THAT(texts_of(system.car().wait(host.get_log({})).value()), Contains("(secret) is complete"));
  CHECK(system.car().wait(host.mask_secrets({"a generation"}))->text == "a (secret)");
  CHECK_THAT(system.log(), !Contains("start-up"));

  // It is a manifest itself, with the same meaning.
  system.write_manifest(manifest.substr(manifest.find("grant = [")));
  system.restart();
  CHECK_THAT(system.ctl({"permissions", "1234"}).out, Contains("DUMP"));
}

TEST_CASE("crashes are recorded, and outlast the host") {
  if (!runs_once()) return;
  BareSystem system;
  system.install("one", kProvidesSpecimen);
  system.start();
  system.act("crash");
  system.stop(0);
  system.start();
  system.act("exit");
  REQUIRE(system.run_until([&] { return system.plugin("one").restarts == 1; }));
  system.restart();
  const auto crashes = system.car().wait(host::Proxy(system.car()).list_crashes())->crashes;
  REQUIRE(crashes.size() == 2);
  CHECK(crashes[0] == host::Crash{crashes[0].time_ms, "one", "crashed the host with SIGSEGV", true});
  CHECK(crashes[1] == host::Crash{crashes[1].time_ms, "one", "its process exited with status 0", false});
  CHECK(crashes[0].time_ms > crashes[1].time_ms - 600'000);
}
