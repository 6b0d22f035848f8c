#include "rules.hpp"

#include "xml.hpp"

#include <carhost/file.hpp>
#include <carhost/testing/support.hpp>

#include <random>

namespace carhost::uxrestriction {
namespace {

using enum drivingstate::State;
using Catch::Contains;

const Layout kOneDisplay{.driver_main = {0, 0, kMainDisplayType}};

std::string state_xml(std::string_view state, std::string_view restrictions) {
  return cat("<DrivingState ", state, "><Restrictions ", restrictions, "/></DrivingState>");
}
std::string mapping_xml(std::string_view display, std::string_view states = {}) {
  return cat("<RestrictionMapping ", display, ">", states, "</RestrictionMapping>");
}
Result<ParsedMap> parse_xml(std::string_view content) {
  return parse_map(cat("<UxRestrictions>\n", content, "\n</UxRestrictions>"), "map.xml");
}
std::uint32_t flags_in(const Result<ParsedMap>& map, const Situation& situation,
                       const Display& display = {}) {
  return restrictions_for(map->configuration, kOneDisplay, display, situation).flags;
}

const std::string kSlow = state_xml("state='moving' minSpeed='0' maxSpeed='5.0'", "uxr='no_video'");
const std::string kFast = state_xml("state='moving' minSpeed='5.0f'", "uxr='no_video | NO_KEYBOARD'");
const std::string kFree =
    state_xml("state='parked'", "requiresDistractionOptimization='false' uxr='baseline'");

}  // namespace

TEST_CASE("a range holds its minimum and not its maximum, in either direction") {
  const auto map = parse_xml(mapping_xml("", kFast + kSlow));
  CHECK(flags_in(map, {MOVING, 4.99F}) == 16);
  CHECK(flags_in(map, {MOVING, 5}) == 24);
  CHECK(flags_in(map, {MOVING, -7}) == 24);
  CHECK(flags_in(map, {MOVING, std::nullopt}) == 24);
}

TEST_CASE("a state without a rule, and a rule without attributes, are fully restricted") {
  const auto map = parse_xml(mapping_xml("", kFree + state_xml("state='idling'", "")));
  CHECK(flags_in(map, {PARKED}) == 0);
  for (const auto state : {UNKNOWN, IDLING, MOVING}) {
    CHECK(restrictions_for(map->configuration, kOneDisplay, {}, {state, 0}) ==
          Restrictions{true, 511, 120, 21, 3});
  }
}

TEST_CASE("a mode falls back to baseline wherever it has no rule") {
  const auto map = parse_xml(mapping_xml("", kSlow + kFast + state_xml("state='idling'", "uxr='no_setup'") +
                                                 state_xml("state='moving' minSpeed='0' maxSpeed='9'",
                                                           "uxr='no_dialpad' mode='passenger|valet'")));
  CHECK(flags_in(map, {MOVING, 8, "valet"}) == 1);
  CHECK(flags_in(map, {MOVING, 9, "passenger"}) == 24);
  CHECK(flags_in(map, {IDLING, 0, "passenger"}) == 64);
  CHECK(flags_in(map, {MOVING, 8, "other"}) == 24);
}

TEST_CASE("a mapping is found by port or by zone, and other displays are fully restricted") {
  const auto lone = parse_xml(mapping_xml("", kFree));
  CHECK(flags_in(lone, {PARKED}, {.port = 0}) == 0);
  CHECK(flags_in(lone, {PARKED}, {.zone = 0, .type = 1}) == 0);
  CHECK(flags_in(lone, {PARKED}, {.port = 1}) == 511);

  const auto several = parse_xml(mapping_xml("occupantZoneId='0' displayType='1'", kSlow + kFast) +
                                 mapping_xml("physicalPort='2'", kFree));
  CHECK(flags_in(several, {MOVING, 1}, {.port = 0}) == 16);
  CHECK(flags_in(several, {PARKED}, {.port = 2}) == 0);
  const Display rear{.zone = 1, .type = 1};
  CHECK(flags_in(several, {PARKED}, rear) == 511);
  CHECK(restrictions_for(several->configuration, {kOneDisplay.driver_main, {{2, 1, 1}}}, rear, {PARKED})
            .flags == 0);
}

TEST_CASE("a mapping's limits win over the root's") {
  const auto map = parse_xml(
      mapping_xml(
          "", kFree + "<RestrictionParameters><ContentRestrictions maxDepth='5'/></RestrictionParameters>") +
      "<RestrictionParameters><StringRestrictions maxLength='60'/><ContentRestrictions "
      "maxDepth='2'/></RestrictionParameters>");
  CHECK(restrictions_for(map->configuration, kOneDisplay, {}, {PARKED}) == Restrictions{false, 0, 60, 21, 5});
}

TEST_CASE("attributes may have the prefix of Android 13 and before") {
  const auto map =
      parse_xml(mapping_xml("car:physicalPort='0'", state_xml("car:state='idling'", "car:uxr='no_video'")));
  CHECK(flags_in(map, {IDLING}) == 16);
  CHECK(map->warnings.empty());
}

TEST_CASE("unknown flags and states are skipped, with a warning") {
  const auto map = parse_xml(mapping_xml("", state_xml("state='idling'", "uxr='no_setup|no_vidoe'") +
                                                 state_xml("state='parkd'", "uxr='baseline'")));
  CHECK(flags_in(map, {IDLING}) == 64);
  CHECK(flags_in(map, {PARKED}) == 511);
  CHECK_THAT(join(map->warnings), Contains("map.xml:2: ") && Contains("'NO_VIDEO'") && Contains("'parked'"));
}

TEST_CASE("an invalid map is refused with its line and cause") {
  const auto moving = [](const char* range, const char* restrictions = "") {
    return state_xml(cat("state='moving' ", range), restrictions);
  };
  const std::pair<std::string, std::string> cases[] = {
      {mapping_xml("", kSlow + moving("minSpeed='6'")), "gap between the speeds 5 and 6"},
      {mapping_xml("", kSlow + moving("minSpeed='4'")), "overlap at 4"},
      {mapping_xml("", moving("") + kFast), "overlap"},
      {mapping_xml("", moving("minSpeed='0' maxSpeed='1'", "mode='m'") + moving("minSpeed='2'", "mode='m'")),
       "'m' has a gap"},
      {mapping_xml("", kFast), "starts at 0"},
      {mapping_xml("", kSlow), "no maximum"},
      {mapping_xml("", moving("minSpeed='5' maxSpeed='5'")), "empty"},
      {mapping_xml("", moving("minSpeed='5,5'")), "minSpeed must be a number"},
      {mapping_xml("", moving("", "requiresDistractionOptimization='false'")), "must require distraction"},
      {mapping_xml("", moving("", "requiresDistractionOptimization='no'")), "true or false"},
      {mapping_xml("", state_xml("state='idling' minSpeed='0'", "")), "only MOVING"},
      {mapping_xml("", kFree + kFree), "two rules for PARKED"},
      {mapping_xml("physicalPort='1' occupantZoneId='0' displayType='1'"), "not by both"},
      {mapping_xml("occupantZoneId='0'"), "together"},
      {mapping_xml("displayType='1'"), "together"},
      {mapping_xml("physicalPort='256'"), "0 to 255"},
      {mapping_xml("physicalPort='1'") + mapping_xml(""), "must name its display"},
      {mapping_xml("physicalPort='1'") + mapping_xml("physicalPort='1'"), "port 1 has two mappings"},
      {"<RestrictionMapping></Restriction>", "bad XML"},
  };
  for (const auto& each : cases) {
    CHECK_THAT(parse_xml(each.first).error().message, Contains("map.xml:2: ") && Contains(each.second));
  }
  CHECK(parse_xml("").error().message == "map.xml:1: there is no mapping");
  CHECK_THAT(parse_map("<resources/>", "map.xml").error().message, Contains("expected <UxRestrictions>"));
}

TEST_CASE("a damaged map is refused, or still restricts an unknown state fully") {
  const std::string whole = mapping_xml("physicalPort='0'", kFree + kSlow + kFast);
  std::mt19937 random(1);
  for (int round = 0; round < 1000; ++round) {
    std::string text = whole;
    text[random() % text.size()] = "<>/'|-9 x"[random() % 9];
    const auto map = parse_xml(text);
    CHECK((map ? flags_in(map, {UNKNOWN}) == 511 : map.error().message.starts_with("map.xml:")));
  }
}

TEST_CASE("the maps that Google ships load without a warning") {
  const auto [name, display, moving] =
      GENERATE(table<std::string, Display, std::uint32_t>({{"multidisplay", {}, 255},
                                                           {"multidisplay", {.port = 3}, 0},
                                                           {"nodriver", {}, 0},
                                                           {"distantdisplay", {.zone = 0, .type = 6}, 0}}));
  const auto path = testing::test_data(cat("android/uxr/google-", name, "-car_ux_restrictions_map.xml"));
  if (!path) return;
  const auto map = parse_map(read_text_file(*path).value(), *path);
  CHECK(map->warnings.empty());
  CHECK(flags_in(map, {MOVING, 20}, display) == moving);
}

}  // namespace carhost::uxrestriction
