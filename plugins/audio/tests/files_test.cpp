#include "support.hpp"

namespace carhost::audio {
namespace {

struct Files {
  Result<Layout> read(const std::string& car, const std::string& policy = policy_xml()) const {
    return read_layout(folder.write("car.xml", car), folder.write("policy.xml", policy),
                       {0, 1, 2, 3, 4, 5, 6, 7});
  }
  testing::TempDir folder;
};

std::string old_zone(std::string_view attributes, std::string_view groups, std::string_view more = {}) {
  return cat("<zone name='z' ", attributes, "><volumeGroups>", groups, "</volumeGroups>", more, "</zone>");
}

std::string oem_contexts(const std::string& second, bool complete = true) {
  std::string usages;
  for (const auto& each : kUsages) {
    if (complete || each.first != Usage::GAME) usages += cat("<usage value='AUDIO_USAGE_", each.first, "'/>");
  }
  return cat("\n<oemContexts><oemContext name='all'><audioAttributes>", usages,
             "</audioAttributes></oemContext>", "<oemContext name='radio'><audioAttributes>", second,
             "</audioAttributes></oemContext></oemContexts>");
}

}  // namespace

TEST_CASE("the vendors' files load with their zones, groups and ranges") {
  const auto [vendor, shape, min, max, normal] = GENERATE(table<std::string, std::string, int, int, int>(
      {{"renesas-v1", "0:[1 1 1]", -3200, 0, -500},
       {"nxp-v2", "0:[1] 1:[1]", -500, 0, 0},
       {"google-v3", "0:[3 2 1 2] 1:[1 1][1 1] 2:[1 1][1 1]", -3200, 600, 0},
       {"google-v4", "0:[2 2 2 2] 1:[1 1][1 1] 2:[1 1][1 1]", -3200, 600, 0}}));
  const auto folder = testing::test_data("android/audio");
  if (!folder) return;
  const std::string stem = cat(*folder, '/', vendor);
  const auto layout =
      read_layout(stem + "-car_audio_configuration.xml", stem + "-audio_policy_configuration.xml", {});
  REQUIRE(layout);
  std::vector<std::string> zones;
  for (const ZoneLayout& zone : layout->zones) {
    zones.push_back(cat(zone.id, ':'));
    for (const ConfigLayout& config : zone.configs) {
      std::vector<std::size_t> sizes;
      for (const GroupLayout& group : config.groups) {
        sizes.push_back(group.devices.size());
        for (const Device& device : group.devices) {
          const Range& range = device.range;
          CAPTURE(device.address);
          CHECK(std::vector{range.min, range.max, range.normal, range.step} ==
                std::vector{min, max, normal, 100});
        }
      }
      zones.back() += cat('[', join(sizes, " "), ']');
    }
  }
  CHECK(join(zones, " ") == shape);
  CHECK(layout->zones[0].configs[0].groups[0].devices[0].address == "bus0_media_out");
  CHECK_THAT(join(layout->warnings), Contains("audio_policy_volumes.xml is absent"));
  if (vendor == "google-v4") CHECK_THAT(join(layout->warnings), Contains("<activationVolumeConfigs>"));
}

TEST_CASE_METHOD(Files, "each violation gives file, line and cause") {
  const std::string all = everything_on("bus0"), old = group_xml("bus0", cat("music navigation ", kOldRest));
  const std::string main = old_zone("isPrimary='true'", all),
                    main3 = zone_xml("isPrimary='true'", config_xml("main", all));
  const auto v = [](int version, const std::string& groups) {
    return car_xml(version, old_zone("isPrimary='true'", groups));
  };
  const auto second = [&](const std::string& attributes, const char* bus = "bus1") {
    return "\n" + old_zone(attributes, everything_on(bus));
  };
  const auto inputs = [](const char* address) {
    return cat("\n<inputDevices><inputDevice address='", address, "'/></inputDevices>");
  };
  const auto mirrors = [](const char* other) {
    return cat("\n<mirroringDevices><mirroringDevice address='bus9'/><mirroringDevice address='", other,
               "'/></mirroringDevices>");
  };
  const std::string radio = "<audioAttribute usage='AUDIO_USAGE_MEDIA' tags='oem=1'/>";
  // Each has its fault on line 2.
  const std::vector<std::pair<std::string, std::string>> cases{
      {"\n" + car_xml(5, main), "from 1 to 4"},
      {"\n<carAudioConfiguration version='2'/>", "one <zones>"},
      {"\n<zones></zone>", "bad XML"},
      {"\n" + car_xml(2, old_zone("audioZoneId='1'", all)), "no primary zone"},
      {car_xml(2, main + second("isPrimary='true'")), "second primary"},
      {car_xml(2, "\n<zone isPrimary='true'/>"), "has no name"},
      {car_xml(1, "\n" + old_zone("isPrimary='true' audioZoneId='0'", old)), "audioZoneId needs version 2"},
      {car_xml(1, "\n" + old_zone("isPrimary='true' occupantZoneId='0'", old)),
       "occupantZoneId needs version 2"},
      {car_xml(1, old_zone("isPrimary='true'", old, inputs("mic"))), "inputDevices needs version 2"},
      {v(1, old + "\n" + group_xml("bus1", "safety")), "safety needs version 2"},
      {"\n" + v(2, old), "no device has the context emergency, safety"},
      {car_xml(2, second("isPrimary='true' audioZoneId='1'")), "has the audioZoneId 0"},
      {car_xml(2, main + second("audioZoneId='0'")), "has the audioZoneId 0"},
      {car_xml(2, main + second("")), "has no audioZoneId"},
      {car_xml(2, main + second("audioZoneId='-1'")), "number from 0"},
      {car_xml(2, main + second("audioZoneId='1' occupantZoneId='-1'")), "number from 0"},
      {car_xml(2, old_zone("audioZoneId='1'", all) + second("audioZoneId='1'")), "audioZoneId 1 is repeated"},
      {car_xml(2, old_zone("isPrimary='true' occupantZoneId='3'", all) +
                      second("audioZoneId='1' occupantZoneId='3'")),
       "occupantZoneId 3 is repeated"},
      {car_xml(2, main + second("audioZoneId='1'", "bus0")), "another zone"},
      {car_xml(2, main, mirrors("bus8")), "needs version 3"},
      {car_xml(3, main3, mirrors("bus9")), "is repeated"},
      {car_xml(3, main3, mirrors("attic")), "no output device 'attic'"},
      {car_xml(3, main3 + "\n" + zone_xml("audioZoneId='1'", config_xml("main", everything_on("bus1")))),
       "'main' is repeated"},
      {car_xml(3, "\n" + zone_xml("isPrimary='true'", config_xml("", all))), "has no name"},
      {car_xml(3, "\n" + zone_xml("isPrimary='true'", config_xml("a", all, false))),
       "one default config, not 0"},
      {car_xml(4, "\n" + zone_xml("isPrimary='true'", config_xml("a", all) + config_xml("b", all))),
       "one default config, not 2"},
      {car_xml(3, zone_xml("isPrimary='true'", config_xml("a", all) + "\n" + config_xml("b", all, false))),
       "needs version 4"},
      {car_xml(3, zone_xml("isPrimary='true'", "<zoneConfig name='a'>\n<applyFadeConfigs/></zoneConfig>")),
       "needs version 4"},
      {v(2, "\n<group maxActivationVolumePercentage='9'/>"), "needs version 4"},
      {v(2, "\n<group><device type='AUDIO_DEVICE_OUT_BUS'/></group>"), "needs version 4"},
      {v(2, "\n" + group_xml("bus0", "musik")), "did you mean 'music'"},
      {v(2, all + "\n" + group_xml("bus1", "MUSIC")), "music appears twice"},
      {v(2, "\n" + everything_on("bus11")), "no output device 'bus11'"},
      {v(2, all + "\n" + group_xml("bus0", "")), "used twice"},
      {v(2, "<group>" + device_xml("bus0", "music") + "\n" + device_xml("coarse", "call") + "</group>"),
       "step of 200"},
      {car_xml(2, old_zone("isPrimary='true'", all, inputs("ear"))), "no input device 'ear'"},
      {car_xml(2, old_zone("isPrimary='true'", all, inputs("mic") + inputs("mic").substr(1))), "used twice"},
      {"\n" + car_xml(2, main + old_zone("audioZoneId='1'", everything_on("bus1"), inputs("mic").substr(1))),
       "no built-in microphone"},
      {car_xml(3, main3, oem_contexts("")), "no audio attribute"},
      {car_xml(3, main3, oem_contexts(radio, false)), "AUDIO_USAGE_GAME"},
      {car_xml(3,
               zone_xml("isPrimary='true'",
                        config_xml("a", group_xml("bus0", "all") + group_xml("bus1", "radio"))),
               oem_contexts(radio)),
       "reaches both"},
      {car_xml(2, "\n<xi:include href='car.xml' xpointer='xpointer(/carAudioConfiguration/zones/*)'/>" +
                      second("x='1'").substr(1)),
       "has no audioZoneId"},
  };
  for (const auto& [xml, cause] : cases)
    CHECK_THAT(read(xml, policy_xml(port_xml("coarse", -3200, 600, 0, 200))).error().message,
               Contains("car.xml:2: ") && Contains(cause));

  for (const auto& [port, cause] : std::vector<std::pair<std::string, std::string>>{
           {port_xml("x", -100, 0, 100), "outside"},
           {port_xml("x", -150, 0, -50), "whole steps"},
           {port_xml("x", -200, 0, -50), "whole steps"},
           {port_xml("x", -200, 0, 0, 0), "stepValueMB"},
           {"<devicePort role='sink' type='AUDIO_DEVICE_OUT_BUS' address='x'/>", "JOINT"},
           {"<xi:include href='policy.xml'/>", "loop"}})
    CHECK_THAT(read(v(2, everything_on("x")), policy_xml(port)).error().message,
               Contains("policy.xml:2: ") && Contains(cause));
}

TEST_CASE_METHOD(Files, "version 1 numbers its zones, and puts the newer contexts with music") {
  const auto groups = [](const char* a, const char* b) {
    return group_xml(a, "music") + group_xml(b, cat("navigation ", kOldRest));
  };
  const auto layout = read(car_xml(
      1, old_zone("", groups("bus2", "bus3")) + old_zone("isPrimary='true'", groups("bus0", "bus1"))));
  REQUIRE(layout);
  CHECK(layout->zones.at(1).id == 1);
  CHECK(contains(layout->zones[0].configs[0].groups[0].devices[0].usages, Usage::SAFETY));
  CHECK(layout->zones[0].inputs == Addresses{"mic"});
}

TEST_CASE_METHOD(Files, "an include is read, and an absent one matters only if a device is then missing") {
  const std::string car = car_xml(2, old_zone("isPrimary='true'", everything_on("far")));
  const std::string policy = policy_xml("<xi:include href='sub/more.xml'/>");
  CHECK_THAT(read(car, policy).error().message, Contains("absent includes: sub/more.xml"));
  folder.write("sub/more.xml", "<module>" + port_xml("far") + "</module>");
  CHECK(read(car, policy));
}

TEST_CASE_METHOD(Files, "OEM contexts replace the built-in ones") {
  const auto layout =
      read(car_xml(3, zone_xml("isPrimary='true'", config_xml("a", group_xml("bus0", "all RADIO"))),
                   oem_contexts("<usage value='AUDIO_USAGE_MEDIA'/>")));
  REQUIRE(layout);
  CHECK(layout->zones[0].configs[0].groups[0].devices[0].usages.size() == kUsages.size());
}

TEST_CASE_METHOD(Files, "the legacy file finds its buses by number") {
  std::string xml = "<volumeGroups>";
  for (const char* names :
       {"music call_ring notification system_sound", "navigation voice_command", "call", "alarm"}) {
    xml += "<group>";
    for (const std::string& name : split(names, ' ')) xml += cat("<context car:context='", name, "'/>");
    xml += "</group>";
  }
  xml += "</volumeGroups>";
  const auto layout = read(xml);
  REQUIRE(layout);
  const auto& groups = layout->zones.at(0).configs[0].groups;
  CHECK(groups.at(2).devices[0].address == "bus4");
  CHECK(contains(groups[0].devices[0].usages, Usage::EMERGENCY));
  CHECK_THAT(read(xml, policy_xml(port_xml("BUS0_again"))).error().message, Contains("both bus 0"));
  CHECK_THAT(
      read_layout(folder / "car.xml", folder / "policy.xml", {-1, 1, 2, 3, 4, 5, 6, 7}).error().message,
      Contains("no bus -1"));
}

}  // namespace carhost::audio
