#include <carhost/interfaces/configuration.hpp>
#include <carhost/testing/rig.hpp>

using namespace carhost;
using namespace carhost::configuration;

namespace {

struct Configured {
  SpeedBump start(const std::string& settings) {
    REQUIRE(rig.start(settings));
    return rig.wait(Proxy(rig.client("")).speed_bump()).value();
  }
  SpeedBump start_with(const std::string& json) {
    return start(cat("car_config = '", folder.write("car_config.json", json), "'"));
  }

  const SpeedBump defaults{0.5, 5, 600};
  testing::TempDir folder;
  testing::Rig rig;
};

}  // namespace

TEST_CASE_METHOD(Configured, "all three values are served, until the file is no longer named") {
  const std::string json = GENERATE(
      R"({"SpeedBump": {"acquiredPermitsPerSecond": 1, "maxPermitPool": 9, "permitFillDelay": 100}})",
      "\xEF\xBB\xBF// ours\r\n{\"SpeedBump\": {\"acquiredPermitsPerSecond\": \"1\", \"maxPermitPool\": "
      "9.0,\r\n"
      "\"permitFillDelay\": 1e2}}");
  CHECK(start_with(json) == SpeedBump{1, 9, 100});
  CHECK(start("") == defaults);
  CHECK(rig.log().empty());
}

TEST_CASE_METHOD(Configured, "a missing file gives the defaults, and an error") {
  CHECK(start(cat("car_config = '", folder / "absent.json", "'")) == defaults);
  CHECK_THAT(rig.log(), Catch::Contains("absent.json: No such file"));
}

TEST_CASE_METHOD(Configured, "a faulty file gives the defaults, and its line and cause") {
  const auto [json, cause] = GENERATE(table<std::string, std::string>({
      {"{\n<xml/>", ":2: bad JSON"},
      {"", ":1: bad JSON"},
      {"[1]", ":1: there is no object 'SpeedBump'"},
      {"{\n\"SpeedBump\": {\"maxPermitPool\": 9}}", ":2: 'SpeedBump' lacks 'acquiredPermitsPerSecond'"},
      {"{\"SpeedBump\": {\n\n\"acquiredPermitsPerSecond\": true}}",
       ":3: 'acquiredPermitsPerSecond' must be a number"},
  }));
  CHECK(start_with(json) == defaults);
  CHECK_THAT(rig.log(), Catch::Contains("car_config.json" + cause));
  CHECK_THAT(rig.dump(), Catch::Contains(cause));
}
