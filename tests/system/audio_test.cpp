// Audio, input and media in the real host: with simulators, with a private PipeWire, and with mpv.
#include "harness/system.hpp"

#include <carhost/interfaces/audio.hpp>

#include <unistd.h>

#include <cmath>
#include <csignal>
#include <cstring>

using namespace carhost;
using namespace carhost::testing;
using audio::Focus;
using audio::Gain;
using audio::Usage;

namespace {

void press(const System& system, int code) {
  for (const char* action : {"0", "1"})
    REQUIRE(system.ctl({"test", "inject", "HW_KEY_INPUT", action, cat(code), "0"}).status == 0);
}

struct Holder {
  Holder(System& system, Usage usage, Gain gain) {
    seen.handle = audio::Proxy(system.car()).request_focus({usage, gain}, seen.handler(), seen.options());
    REQUIRE(system.run_until([this] { return !seen.events.empty(); }));
  }
  Focus state() const { return seen.events.back().state; }
  Recorder<audio::FocusChange> seen;
};

bool is_built(std::string_view plugin) {
  if (::access(built(cat("lib/carhost/plugins/", plugin)).c_str(), F_OK) == 0) return true;
  WARN(plugin << " is not built");
  return false;
}

/// Daemons and clients that see nothing of the machine's own.
struct Desktop {
  Desktop() { start_bus(); }
  void start_bus() {
    bus.reset();
    ::unlink((folder / "bus").c_str());
    const std::string config = folder.write(
        "bus.conf",
        cat("<busconfig><listen>", bus_address, "</listen><policy context='default'><allow own='*'/>",
            "<allow send_destination='*'/><allow receive_sender='*'/></policy></busconfig>"));
    bus = start({"dbus-daemon", "--nofork", "--config-file=" + config});
    REQUIRE(eventually([this] { return ::access((folder / "bus").c_str(), F_OK) == 0; }));
  }
  std::unique_ptr<Process> start(std::vector<std::string> command) const {
    ProcessOptions options{{"DBUS_SESSION_BUS_ADDRESS=" + bus_address,
                            "DBUS_SYSTEM_BUS_ADDRESS=" + bus_address, "PIPEWIRE_REMOTE=pipewire-0"}};
    for (const char* name :
         {"HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "PIPEWIRE_RUNTIME_DIR"})
      options.environment.push_back(cat(name, '=', folder.path()));
    return std::make_unique<Process>(std::move(command), options);
  }

  /// Ten minutes of a sine at half scale, as a Sun audio file, whose header needs no length.
  std::string tone(int hertz) const {
    std::string bytes(".snd\0\0\0\x18\xff\xff\xff\xff\0\0\0\x03\0\0\x1f\x40\0\0\0\x01", 24), second;
    for (int i = 0; i < 8000; ++i) {
      const auto sample = static_cast<int>(16384 * std::sin(2 * M_PI * hertz * i / 8000));
      second += {static_cast<char>(sample >> 8), static_cast<char>(sample)};
    }
    for (int i = 0; i < 600; ++i) bytes += second;
    return folder.write(cat(hertz, ".au"), bytes);
  }

  TempDir folder;
  const std::string bus_address = "unix:path=" + folder / "bus";
  std::unique_ptr<Process> bus;
};

struct Studio : Desktop {
  Studio() {
    std::string sinks;
    for (const char* name : {"media", "guidance", "rear", "rear2", "mirror"}) {
      sinks +=
          cat("{ factory = adapter args = { factory.name = support.null-audio-sink node.name = ", name,
              " media.class = Audio/Sink audio.position = [ FL FR ] monitor.channel-volumes = true } }\n");
    }
    folder.write(
        "pipewire/pipewire.conf.d/car.conf",
        "context.properties = { default.clock.min-quantum = 2048 }\ncontext.objects = [\n" + sinks + "]");
    // Nothing may look for the machine's sound cards, cameras or radios.
    for (const char* script :
         {"main.lua.d/30-alsa-monitor", "main.lua.d/30-v4l2-monitor", "main.lua.d/30-libcamera-monitor"}) {
      const std::string name = split(script, '-')[1];
      folder.write(cat("wireplumber/", script, ".lua"), cat(name, "_monitor = { enable = function() end }"));
    }
    folder.write("wireplumber/bluetooth.lua.d/90-enable-all.lua", "");
  }
  void start_pipewire() {
    session.reset();
    daemon.reset();
    ::unlink((folder / "pipewire-0").c_str());
    daemon = start({"pipewire"});
    REQUIRE(eventually([this] { return start({"pw-metadata", "-n", "settings"})->wait().status == 0; }));
    session = start({"wireplumber"});
    REQUIRE(eventually([this] {
      return start({"pw-link", "-o"})->wait().out.find("mirror:monitor_FR") != std::string::npos;
    }));
  }
  void choose_default(const std::string& sink) const {
    const std::string value = cat(R"({"name":")", sink, R"("})");
    // Until WirePlumber is ready, pw-metadata sets nothing and still succeeds.
    REQUIRE(eventually([&] {
      start({"pw-metadata", "0", "default.configured.audio.sink", value, "Spa:String:JSON"})->wait();
      return start({"pw-metadata", "0", "default.audio.sink"})->wait().out.find(sink) != std::string::npos;
    }));
  }
  std::unique_ptr<Process> play(const std::string& file, const std::string& role, int zone = 0) const {
    return start({"pw-play", "--media-role", role, "-P", cat("{ carhost.zone = ", zone, " }"), file});
  }

  /// Records a sink, and gives the peak of one channel in its last tenth of a second, in millibels from the
  /// tones' own.
  double level(const std::string& sink, std::size_t channel = 0) const {
    constexpr std::size_t kFrame = 2 * sizeof(float), kWindow = 4800;
    const auto recorder = start({"pw-record", "--target", sink, "-P", "{ stream.capture.sink = true }",
                                 "--format", "f32", "--rate", "48000", "--channels", "2", "-"});
    REQUIRE(eventually([&] { return recorder->out().size() >= 3 * kWindow * kFrame; }));
    const std::string recording = recorder->out();
    float peak = 1e-6F;
    for (std::size_t frame = 2 * kWindow; frame < 3 * kWindow; ++frame) {
      float sample = 0;
      std::memcpy(&sample, &recording[frame * kFrame + channel * sizeof(float)], sizeof sample);
      peak = std::max(peak, std::abs(sample));
    }
    return 2000 * std::log10(peak / 0.5);
  }
  void expect(const char* what, const std::string& sink, double millibels, std::size_t channel = 0) const {
    double heard = 0;
    const bool settled =
        eventually([&] { return std::abs((heard = level(sink, channel)) - millibels) < 10; });
    INFO(what << ": " << sink << " is at " << heard << " mB, and should be at " << millibels);
    REQUIRE(settled);
  }

  std::string settings() const {
    const auto device = [](const char* address, const char* contexts) {
      std::string text = cat("<group><device address='", address, "'>");
      for (const std::string& name : split(contexts, ' ')) text += cat("<context context='", name, "'/>");
      return text + "</device></group>";
    };
    const char* others =
        "navigation voice_command call_ring call alarm notification system_sound emergency safety "
        "vehicle_status announcement";
    const auto zone = [](const char* attributes, const char* name, const std::string& groups) {
      return cat("<zone ", attributes, "><zoneConfigs><zoneConfig isDefault='true' name='", name,
                 "'><volumeGroups>", groups, "</volumeGroups></zoneConfig></zoneConfigs></zone>");
    };
    const std::string all = cat("music ", others);
    const std::string car = cat(
        "<carAudioConfiguration version='3'><mirroringDevices><mirroringDevice "
        "address='mirror'/></mirroringDevices><zones>",
        zone("isPrimary='true'", "front", device("media", "music") + device("guidance", others)),
        zone("audioZoneId='1'", "left", device("rear", all.c_str())),
        zone("audioZoneId='2'", "right", device("rear2", all.c_str())), "</zones></carAudioConfiguration>");
    std::string policy =
        "<audioPolicyConfiguration><devicePort role='source' type='AUDIO_DEVICE_IN_BUILTIN_MIC' "
        "address='mic'/>";
    for (const char* name : {"media", "guidance", "rear", "rear2", "mirror"}) {
      policy += cat(
          "<devicePort role='sink' type='AUDIO_DEVICE_OUT_BUS' address='", name,
          "'><gains><gain mode='AUDIO_GAIN_MODE_JOINT' ",
          "minValueMB='-3000' maxValueMB='0' defaultValueMB='-600' stepValueMB='300'/></gains></devicePort>");
    }
    return cat("[config.audio]\ncar_audio_configuration = '", folder.write("car.xml", car),
               "'\naudio_policy_configuration = '",
               folder.write("policy.xml", policy + "</audioPolicyConfiguration>"), "'\n", driver());
  }
  std::string driver() const {
    return cat("[hal]\naudio = ['audio-pipewire']\n[config.audio-pipewire]\nsocket = '",
               folder / "pipewire-0", "'\n");
  }

  static constexpr double kSilence = -11398;
  std::unique_ptr<Process> daemon;
  std::unique_ptr<Process> session;
};

}  // namespace

TEST_CASE_METHOD(Studio, "PipeWire's streams are routed, ducked, levelled and muted") {
  if (!is_built("audio-pipewire")) return;
  System system(simulated() + settings());
  system.start();
  start_pipewire();
  const std::string sound = tone(400);
  auto music = play(sound, "Music"), film = play(sound, "Movie", 1);
  expect("music", "media", -600);
  expect("the rear zone", "rear", -600);
  expect("no prompt", "guidance", kSilence);

  auto prompt = play(tone(500), "Navigation");
  expect("the prompt", "guidance", -600);
  expect("music under the prompt", "media", -1800);
  expect("the rear zone during the prompt", "rear", -600);
  prompt.reset();
  expect("music after the prompt", "media", -600);
  expect("the rear zone after the prompt", "rear", -600);

  REQUIRE(system.ctl({"audio", "set_volume", "0", "7"}).status == 0);
  expect("one step down", "media", -900);
  expect("the rear zone after the step", "rear", -600);
  REQUIRE(system.ctl({"audio", "set_mute", "0", "true"}).status == 0);
  expect("mute", "media", kSilence);
  expect("the rear zone during mute", "rear", -600);
  REQUIRE(system.ctl({"audio", "set_mute", "0", "false"}).status == 0);
  REQUIRE(system.ctl({"audio", "set_balance", "0.5"}).status == 0);
  expect("the left with the balance to the right", "media", -1502);

  {
    const Handle mirror = audio::Proxy(system.car()).mirror({{1, 2}}, [](const audio::Mirror&) {});
    REQUIRE(system.car().wait(audio::Proxy(system.car()).get()));
    expect("the mirrored zone", "rear2", -600);
  }
  REQUIRE(system.car().wait(audio::Proxy(system.car()).get()));
  expect("after mirroring", "rear2", kSilence);

  // Without WirePlumber's memory, only the driver can bring the volumes back.
  session.reset();
  ::unlink((folder / "wireplumber/restore-stream").c_str());
  start_pipewire();
  music = play(sound, "Music");
  film = play(sound, "Movie", 1);
  expect("after PipeWire's restart", "media", -900, 1);
  expect("the rear zone after the restart", "rear", -600);
}

TEST_CASE_METHOD(Studio, "without sinks for its buses, each stream carries its own gain") {
  if (!is_built("audio-pipewire")) return;
  start_pipewire();
  choose_default("media");
  System system(simulated() + driver());
  system.start();
  const auto music = play(tone(400), "Music");
  expect("the default volume", "media", -1200);
  Holder prompt(system, Usage::ASSISTANCE_NAVIGATION_GUIDANCE, Gain::TRANSIENT_MAY_DUCK);
  expect("under a holder of focus", "media", -2400);
}

TEST_CASE_METHOD(Studio, "a passenger's stream without a sink is muted, and the driver's next one is not") {
  if (!is_built("audio-pipewire")) return;
  start_pipewire();
  choose_default("guidance");
  System system(simulated() + settings() + "sinks = [{ address = 'rear', node = 'unplugged' }]\n");
  system.start();
  const std::string sound = tone(400);
  auto music = play(sound, "Music", 1);
  REQUIRE(eventually([&] {
    return system.ctl({"dump", "audio-pipewire"}).out.find("playing MEDIA on rear") != std::string::npos;
  }));
  expect("the default sink", "guidance", kSilence);
  // WirePlumber gives a new stream the level of the last one with that role.
  music.reset();
  if (GENERATE(false, true)) system.restart();
  music = play(sound, "Music");
  expect("the driver's music", "media", -600);
}

TEST_CASE("a volume key from the vehicle changes the group that is heard") {
  System system;
  system.start();
  const auto index = [&](int group) {
    return system.ctl({"--json", "audio", "get"}).json(cat("/zones/0/groups/", group, "/index"));
  };
  Holder call(system, Usage::VOICE_COMMUNICATION, Gain::TRANSIENT);
  press(system, 24);
  CHECK(eventually([&] { return index(2) == "25"; }));
  CHECK(index(0) == "24");
}

TEST_CASE("a policy that hangs, and then dies, lets safety sounds through") {
  System system(simulated() + "[plugins.audio-policy]\nisolation = 'process'\n");
  system.start();
  const int pid = system.plugin("audio-policy").pid;
  REQUIRE(pid > 1);
  ::kill(pid, SIGSTOP);
  CHECK(Holder(system, Usage::SAFETY, Gain::TRANSIENT_MAY_DUCK).state() == Focus::GAIN);
  ::kill(pid, SIGKILL);
  CHECK(Holder(system, Usage::EMERGENCY, Gain::TRANSIENT_MAY_DUCK).state() == Focus::GAIN);
}

TEST_CASE("music and a call keep their focus when audio-policy and audio are swapped") {
  // On a busy machine the built-in rules must not step in for a policy that is merely slow.
  System system(simulated() + "[config.audio]\npolicy_timeout_ms = 10000\n");
  system.start();
  const auto entries = [&] {
    return system.car().wait(audio::Proxy(system.car()).get_focus())->zones.at(0).entries;
  };
  const auto navigation = [&] {
    return Holder(system, Usage::ASSISTANCE_NAVIGATION_GUIDANCE, Gain::TRANSIENT_MAY_DUCK).state();
  };
  Holder music(system, Usage::MEDIA, Gain::GAIN);
  Holder call(system, Usage::VOICE_COMMUNICATION, Gain::TRANSIENT);
  const auto before = entries();
  REQUIRE(before.size() == 2);
  CHECK(navigation() == Focus::GAIN);

  REQUIRE(system.ctl({"plugin", "swap", "audio-policy", built("sdk/examples/oem-audio-policy/plugin.toml")})
              .status == 0);
  CHECK(navigation() == Focus::FAILED);
  CHECK(entries() == before);

  REQUIRE(system.ctl({"plugin", "swap", "audio", built("lib/carhost/plugins/audio/plugin.toml")}).status ==
          0);
  REQUIRE(system.run_until([&] { return music.seen.events.size() == 3 && call.seen.events.size() == 2; }));
  CHECK(entries() == before);
  CHECK(music.state() == Focus::LOSS_TRANSIENT);
  call.seen.handle.reset();
  CHECK(system.run_until([&] { return music.state() == Focus::GAIN; }));
}

TEST_CASE_METHOD(Desktop, "keys and power pause and resume mpv, also after the bus restarts") {
  System system(
      cat(simulated(), "[hal]\nmedia = ['media-mpris']\n[config.media-mpris]\nbus = '", bus_address, "'\n"));
  system.start();
  const std::vector<std::string> player({"mpv", "--no-config", "--script=/usr/lib/mpv-mpris/mpris.so",
                                         "--ao=null", "--no-video", "--no-terminal", tone(400)});
  auto mpv = start(player);
  const auto becomes = [&](const std::string& status) {
    const std::vector<std::string> ask{"dbus-send",
                                       "--print-reply",
                                       "--dest=org.mpris.MediaPlayer2.mpv",
                                       "/org/mpris/MediaPlayer2",
                                       "org.freedesktop.DBus.Properties.Get",
                                       "string:org.mpris.MediaPlayer2.Player",
                                       "string:PlaybackStatus"};
    return eventually([&] { return start(ask)->wait().out.find(status) != std::string::npos; }) &&
           eventually([&] {
             return system.ctl({"dump", "media-mpris"}).out.find(to_upper(status)) != std::string::npos;
           });
  };
  REQUIRE(becomes("Playing"));
  REQUIRE(eventually([&] { return system.ctl({"--json", "media", "get"}).json("/source") == "mpv"; }));
  press(system, 85);
  REQUIRE(becomes("Paused"));
  press(system, 85);
  REQUIRE(becomes("Playing"));

  REQUIRE(system.ctl({"call", "power", "define_policy", R"({"id":"quiet","off":["MEDIA"]})"}).status == 0);
  REQUIRE(system.ctl({"call", "power", "define_policy", R"({"id":"loud","on":["MEDIA"]})"}).status == 0);
  REQUIRE(system.ctl({"call", "power", "apply_policy", R"({"id":"quiet"})"}).status == 0);
  REQUIRE(becomes("Paused"));
  REQUIRE(system.ctl({"call", "power", "apply_policy", R"({"id":"loud"})"}).status == 0);
  CHECK(becomes("Playing"));

  mpv.reset();
  start_bus();
  REQUIRE(eventually([&] { return system.ctl({"--json", "media", "get"}).json("/source").empty(); }));
  mpv = start(player);
  REQUIRE(becomes("Playing"));
  press(system, 127);
  CHECK(becomes("Paused"));
}
