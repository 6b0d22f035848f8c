#pragma once

#include "layout.hpp"

#include <carhost/interfaces/audio.hpp>
#include <carhost/interfaces/audio_sim.hpp>
#include <carhost/testing/fake_cabin.hpp>

#include <list>

namespace carhost::audio {

using Catch::Contains;
using Addresses = std::vector<std::string>;
using States = std::vector<Focus>;
inline constexpr Usage kMusic = Usage::MEDIA, kNav = Usage::ASSISTANCE_NAVIGATION_GUIDANCE,
                       kCall = Usage::VOICE_COMMUNICATION, kRing = Usage::NOTIFICATION_RINGTONE;
inline constexpr const char* kOldRest = "voice_command call_ring call alarm notification system_sound";
inline constexpr const char* kRest =
    "voice_command call_ring call alarm notification system_sound emergency vehicle_status announcement";

inline std::string port_xml(std::string_view address, int min = -3200, int max = 600, int normal = 0,
                            int step = 100) {
  return cat("<devicePort role='sink' type='AUDIO_DEVICE_OUT_BUS' address='", address,
             "'><gains><gain mode='AUDIO_GAIN_MODE_JOINT' minValueMB='", min, "' maxValueMB='", max,
             "' defaultValueMB='", normal, "' stepValueMB='", step, "'/></gains></devicePort>\n");
}
/// The outputs bus0 to bus9, and a microphone.
inline std::string policy_xml(const std::string& more = {}) {
  std::string text = "<audioPolicyConfiguration>\n" + more;
  for (int i = 0; i < 10; ++i) text += port_xml(cat("bus", i));
  return text +
         "<devicePort role='source' type='AUDIO_DEVICE_IN_BUILTIN_MIC' "
         "address='mic'/></audioPolicyConfiguration>";
}
inline std::string device_xml(std::string_view address, std::string_view contexts) {
  std::string text = cat("<device address='", address, "'>");
  for (const std::string& name : split(contexts, ' ')) text += cat("<context context='", name, "'/>");
  return text + "</device>";
}
inline std::string group_xml(std::string_view address, std::string_view contexts) {
  return cat("<group>", device_xml(address, contexts), "</group>");
}
inline std::string everything_on(std::string_view address) {
  return group_xml(address, cat("music navigation safety ", kRest));
}
inline std::string config_xml(std::string_view name, std::string_view groups, bool is_default = true) {
  return cat("<zoneConfig name='", name, "' isDefault='", is_default, "'><volumeGroups>", groups,
             "</volumeGroups></zoneConfig>");
}
inline std::string zone_xml(std::string_view attributes, std::string_view configs) {
  return cat("<zone ", attributes, "><zoneConfigs>", configs, "</zoneConfigs></zone>");
}
inline std::string car_xml(int version, std::string_view zones, std::string_view before = {}) {
  return cat("<carAudioConfiguration version='", version, "'>", before, "<zones>", zones,
             "</zones></carAudioConfiguration>");
}

struct FocusClient {
  testing::Recorder<FocusChange> seen;
  States states() const {
    States all;
    for (const FocusChange& each : seen.events) all.push_back(each.state);
    return all;
  }
};

/// Zone 0 has music on bus0, navigation on bus1, safety on bus2 and the rest on bus3, each in its own group.
/// Zone 1 has bus4, or bus5 for headphones, and zone 2 has bus6. bus9 mirrors.
struct AudioRig {
  AudioRig() {
    REQUIRE(rig.start_plugin("audio-sim"));
    REQUIRE(rig.start_plugin("audio-policy"));
  }
  void start(const std::string& settings = {}) {
    const std::string front =
        cat("<group minActivationVolumePercentage='10'>", device_xml("bus0", "music"), "</group>",
            group_xml("bus1", "navigation"), group_xml("bus2", "safety"), group_xml("bus3", kRest));
    const std::string zones =
        zone_xml("isPrimary='true' occupantZoneId='0'", config_xml("front", front)) +
        zone_xml("audioZoneId='1' occupantZoneId='1'",
                 config_xml("speakers", everything_on("bus4")) +
                     config_xml("headphones", everything_on("bus5"), false)) +
        zone_xml("audioZoneId='2' occupantZoneId='2'", config_xml("rear", everything_on("bus6")));
    REQUIRE(rig.start(
        cat("car_audio_configuration = '",
            folder.write(
                "car.xml",
                car_xml(4, zones, "<mirroringDevices><mirroringDevice address='bus9'/></mirroringDevices>")),
            "'\naudio_policy_configuration = '", folder.write("policy.xml", policy_xml()), "'\n", settings)));
    rig.settle();
  }

  FocusClient& ask(const FocusRequest& request, Bus* bus = nullptr) {
    FocusClient& client = clients.emplace_back();
    client.seen.handle =
        (bus ? Proxy(*bus) : audio).request_focus(request, client.seen.handler(), client.seen.options());
    rig.settle();
    return client;
  }
  void leave(FocusClient& client) {
    client.seen.handle.reset();
    rig.settle();
  }
  std::vector<FocusEntry> entries(std::size_t zone = 0) {
    return rig.wait(audio.get_focus())->zones.at(zone).entries;
  }
  Group group(std::size_t id = 0, std::size_t zone = 0) {
    rig.settle();
    return rig.wait(audio.get())->zones.at(zone).groups.at(id);
  }
  hal::audio::Mix mix() {
    rig.settle();
    return *rig.wait(amplifier.get());
  }
  Addresses outputs(bool hal::audio::Output::*flag) {
    Addresses found;
    for (const auto& output : mix().outputs) {
      if (output.*flag) found.push_back(output.address);
    }
    return found;
  }
  Addresses ducked() { return outputs(&hal::audio::Output::ducked); }
  Addresses muted() { return outputs(&hal::audio::Output::muted); }
  std::string route(int zone, Usage usage) {
    for (const auto& each : mix().routes) {
      if (each.zone == zone && each.usage == usage) return each.address;
    }
    return {};
  }
  void report(const hal::audio::Report& news) {
    REQUIRE(rig.wait(amplifier.report(news)));
    rig.settle();
  }

  testing::TempDir folder;
  testing::Rig rig;
  testing::FakeCabin& cabin = rig.add<testing::FakeCabin>("cabin");
  Proxy audio{rig.client()};
  audio_sim::Proxy amplifier{rig.client()};
  std::list<FocusClient> clients;
};

}  // namespace carhost::audio
