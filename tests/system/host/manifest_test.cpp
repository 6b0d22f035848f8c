#include "bare_system.hpp"

TEST_CASE("a bad manifest exits 2 with its file, its line and a suggestion") {
  if (!runs_once()) return;
  const auto [manifest, message, suggestion] = GENERATE(table<std::string, std::string, std::string>({
      {"\nrequired = [\"a\"\nschema = 1", "car.toml:3: ", "write a list as"},
      {"\nlog_level = debug", "car.toml:2: ", "with text in quotes"},
      {"\n\ndevelopmnet = true", "car.toml:3: unknown key 'developmnet'", "did you mean 'development'?"},
      {"[features]\nalowed = []", "car.toml:2: unknown key", "did you mean 'allowed'?"},
      {"[features]\nallowed = \"x\"", "car.toml:2: 'allowed' must be a list", "allowed = [\"x\"]"},
      {"development = \"yes\"", "car.toml:1: 'development' must be true or false", "development = true"},
      {"schema = 2", "car.toml:1: 'schema' is out of range", "schema = 1"},
      {"[plugins.one]\nisolation = \"proces\"", "car.toml:2: ", "did you mean 'process'?"},
      {"[plugins.one]\nmax_restarts = -1", "car.toml:2: 'max_restarts' is out of range", "at least 0"},
      {"[plugins.one]\nuser = 5", "car.toml:1: ", "add isolation = \"process\""},
      {"[config.one]\ntick_ms = 5000", "car.toml:2: 'tick_ms' is out of range", "at most 1000"},
      {"[config.one]\ntick_ms = \"5\"", "car.toml:2: 'tick_ms' must be an integer", "tick_ms = 5"},
      {"[config.one]\ntik_ms = 5", "car.toml:2: unknown key", "did you mean 'tick_ms'?"},
      {"[config.one]\nconfig_tickMillis = 5", "car.toml:2: ", "did you mean 'tick_ms'?"},
      {"[config.one]\ninput = \"none.txt\"", "car.toml:2: 'input' names", "No such file"},
      {"[grant]\nuser = 5", "car.toml:1: ", "[[grant]]"},
      {"[[grant]]\npermissions = []", "car.toml:1: ", "exactly one of user, group and plugin"},
      {"required = [\"won\", \"onee\"]", "car.toml:1: ", "did you mean 'one'?"},
      {"include = [\"bse.toml\"]", "car.toml:1: ", "did you mean 'base.toml'?"},
      {"include = [\"loop.toml\"]", "loop.toml:2: the includes form a loop", "remove one of them"},
  }));
  BareSystem system(manifest);
  system.install("one");
  system.folder.write("loop.toml", "\ninclude = [\"./car.toml\"]\n");
  for (const auto& flags : {std::vector<std::string>{}, {"--check"}}) {
    const Output output = run(system.command(flags));
    CHECK(output.status == 2);
    CHECK_THAT(output.err, Contains(message) && Contains(suggestion) && !Contains("starting"));
  }
}

TEST_CASE("a manifest works in any ordinary encoding") {
  if (!runs_once()) return;
  const std::string text = "# caf\xC3\xA9\r\n[features]\r\nallowed = [\"one\"]\r\n";
  std::string little = "\xFF\xFE";
  std::string big = "\xFE\xFF";
  for (const char letter : std::string("[features]\r\nallowed = [\"one\"]\r\n")) {
    little += {letter, '\0'};
    big += {'\0', letter};
  }
  const std::array encodings = {text, "\xEF\xBB\xBF" + text, little, big};
  BareSystem system(encodings.at(GENERATE(0, 1, 2, 3)));
  system.install("one", "kind = \"optional\"");
  const Output output = run(system.command({"--check"}));
  CHECK(output.status == 0);
  CHECK_THAT(output.out, Contains("1. one"));
}

TEST_CASE("later manifests override key by key, paths follow their file, and grants add up") {
  if (!runs_once()) return;
  BareSystem system(
      "include = [\"layers\"]\n[config.one]\non_start = \"succeed\"\n[[grant]]\nuser = 4001\npermissions = "
      "[\"DUMP\"]\n");
  system.install("one", kProvidesSpecimen);
  system.folder.write("layers/data.txt", "");
  system.folder.write("common.toml", "[features]\nallowed = [\"two\"]\n");
  system.folder.write("layers/10-base.toml",
                      "include = [\"../common.toml\"]\n[features]\nallowed = []\n"
                      "[config.one]\non_start = \"fail\"\ninput = \"data.txt\"\n");
  system.folder.write(
      "layers/20-trim.toml",
      "include = [\"../common.toml\"]\n"
      "[[grant]]\nuser = 4001\npermissions = [\"android.car.permission.CONTROL_CAR_FEATURES\"]\n");
  system.install("two", "kind = \"optional\"");
  system.start();
  CHECK(system.act("build") == "A");
  CHECK(system.feature_state("two") == "off");
  const Output held = system.ctl({"--json", "permissions", "4001"});
  CHECK(held.json("/0/permissions/0") == "CONTROL_CAR_FEATURES");
  CHECK_THAT(held.json("/0/source"), Contains("20-trim.toml:3"));
  CHECK(held.json("/1/permissions/0") == "DUMP");
}

TEST_CASE("carhostd's own usage") {
  if (!runs_once()) return;
  const BareSystem system;
  CHECK_THAT(run({system.program, "--help"}).out, Contains("--plugin-dir"));
  const Output typo = run({system.program, "--manifets", "x"});
  CHECK(typo.status == 2);
  CHECK_THAT(typo.err, Contains("did you mean '--manifest'?"));
  CHECK(run(system.command({"--manifest", system.folder / "none.toml"})).status == 2);
  CHECK(run(system.command({"--plugin-dir", system.folder / "none"})).status == 2);
}
