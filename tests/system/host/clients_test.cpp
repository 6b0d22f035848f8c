#include "bare_system.hpp"

#include "wire/channel.hpp"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <random>
#include <set>

namespace {

struct ProbeSystem : BareSystem {
  explicit ProbeSystem(const std::string& manifest = "") : BareSystem(manifest) {
    install("one", kProvidesBoth);
    start();
  }
};

/// Reads until the host closes the connection.
bool is_closed_by_host(wire::Channel& channel) {
  return eventually([&] {
    for (wire::Frame frame; channel.next(frame);) continue;
    return !channel.receive();
  });
}

void send_raw(const wire::Channel& channel, std::string_view bytes) {
  REQUIRE(::send(channel.socket().get(), bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes));
}

wire::Channel greeted_channel(const System& system) {
  wire::Channel channel(wire::connect_to(system.socket_path()).value());
  channel.send(wire::hello_frame());
  REQUIRE(channel.flush());
  return channel;
}

std::string call_header(std::uint32_t message_size) {
  std::string header(24, '\0');
  std::memcpy(header.data(), &message_size, sizeof message_size);
  header[6] = static_cast<char>(wire::Kind::CALL);
  return header;
}

}  // namespace

TEST_CASE("an app holds what is granted to its user and groups, and nothing else") {
  if (!can_be_other_users()) return;
  BareSystem system(
      "[hal]\nspecimen = [\"driver\"]\n[[grant]]\nuser = 4001\npermissions = [\"PROBE_READ\"]\n"
      "[[grant]]\ngroup = 4100\npermissions = [\"PROBE_READ\"]\n[[grant]]\nuser = 4003\npermissions = "
      "[\"*\"]\n");
  system.install("one", kProvidesBoth);
  system.install("driver",
                 "kind = \"driver\"\nprovides = { \"hal.specimen\" = \"1.0\", feature_veto = \"1.0\" }");
  system.start();

  const Output refused = system.ctl_as(4002, {"probe", "guarded"});
  CHECK(refused.status == 1);
  CHECK_THAT(refused.err, Contains("needs the permission PROBE_READ, which uid 4002"));
  CHECK(system.ctl_as(4001, {"probe", "guarded"}).status == 0);
  CHECK(system.ctl_as(4002, {"probe", "guarded"}, {4100}).status == 0);
  CHECK(system.ctl_as(4001, {"specimen", "act", "caller"}).out == "4001 PROBE_READ\n");
  CHECK_THAT(system.ctl_as(4001, {"plugin", "restart", "one"}).err, Contains("MANAGE_CARHOST"));
  CHECK_THAT(system.ctl_as(4001, {"feature", "disable", "one"}).err, Contains("CONTROL_CAR_FEATURES"));
  for (const std::uint32_t uid : {0, 4003}) {
    CHECK_THAT(system.ctl_as(uid, {"call", "hal.specimen", "touch"}).err, Contains("for plugins only"));
    CHECK_THAT(system.ctl_as(uid, {"call", "feature_veto", "vetoed_features"}).err,
               Contains("for plugins only"));
  }
}

TEST_CASE("a reload withdraws a grant from those who are connected") {
  if (!can_be_other_users()) return;
  ProbeSystem system("[[grant]]\nuser = 4001\npermissions = [\"PROBE_READ\"]\n");
  const auto app = system.car_as(4001);
  Recorder<probe::Everything> seen;
  seen.handle = probe::Proxy(*app).every({}, seen.handler(), seen.options());
  REQUIRE(app->run_until([&] { return seen.opened == 1; }, kPatience));
  system.write_manifest("");
  CHECK_THAT(system.ctl({"reload"}).out, Contains("applied the changed grants") && !Contains("restarted"));
  CHECK(app->wait(probe::Proxy(*app).guarded()).code() == Code::NOT_PERMITTED);
  CHECK(seen.end.value().code() == Code::NOT_PERMITTED);
}

TEST_CASE("a plugin calls only what its plugin.toml names, with the permissions that it names") {
  const auto [lines, answer] = GENERATE(table<std::string, std::string>({
      {"permissions = [\"PROBE_READ\"]", "neither under needs nor under uses"},
      {"uses = { probe = \"1.0\" }", "needs the permission PROBE_READ, which plugin caller lacks"},
      {"uses = { probe = \"1.0\" }\npermissions = [\"PROBE_READ\"]", "done"},
  }));
  BareSystem system;
  system.install("callee", kProvidesProbe);
  system.install("caller", kProvidesSpecimen + lines);
  system.start();
  CHECK_THAT(system.act("call-probe"), Contains(answer));
}

TEST_CASE("bad bytes end that connection alone") {
  ProbeSystem system;
  Recorder<probe::Everything> seen;
  seen.handle = probe::Proxy(system.car()).latest({}, seen.handler(), seen.options());

  SECTION("garbage") {
    std::mt19937 random(4);
    for (int round = 0; round < 20; ++round) {
      wire::Channel channel = round % 2 == 0 ? greeted_channel(system)
                                             : wire::Channel(wire::connect_to(system.socket_path()).value());
      std::string garbage(4096, '\0');
      for (char& byte : garbage) byte = static_cast<char>(random());
      send_raw(channel, garbage);
      CHECK(is_closed_by_host(channel));
    }
  }
  SECTION("half a message") {
    const wire::Channel channel = greeted_channel(system);
    send_raw(channel, call_header(1000) + "only the start");
    CHECK(system.act("build") == "A");
  }
  SECTION("an oversized message") {
    wire::Channel channel = greeted_channel(system);
    send_raw(channel, call_header(CARHOST_MAX_MESSAGE_SIZE + 1));
    CHECK(is_closed_by_host(channel));
    CHECK_THAT(system.log(), Contains("the limit is 1048576"));
  }
  SECTION("a message that does not fit its schema") {
    std::optional<Status> outcome;
    const Handle call = system.car().call({"probe", 1, "echo"}, {"\xFF\xFF\xFF\x7F...."}, {},
                                          [&](const Status& status, Message) { outcome = status; });
    REQUIRE(system.run_until([&] { return outcome.has_value(); }));
    CHECK(outcome->error().message == "the message is not a valid carhost.probe.Everything");
  }
  SECTION("a client that calls and never reads") {
    wire::Channel channel = greeted_channel(system);
    const std::string request = to_bytes(probe::Everything{.text = std::string(500'000, 'x')});
    std::string text;
    std::uint64_t id = 0;
    CHECK(eventually([&] {
      if (channel.unsent_bytes() == 0)
        channel.send(wire::request_frame(++id, {CARHOST_CALL, {"probe", 1, "echo"}, {request}}, text));
      return !channel.flush();
    }));
    CHECK_THAT(system.log(), Contains("it does not read"));
  }

  CHECK(system.act("build") == "A");
  CHECK(seen.opened == 1);
  CHECK(seen.interrupted == 0);
}

TEST_CASE("an app that floods a service is refused, and the service stays") {
  ProbeSystem system;
  const int pid = system.plugin("one").pid;
  if (is_isolated_run()) ::kill(pid, SIGSTOP);
  std::vector<Async<probe::Everything>> calls;
  for (int i = 0; i < 60; ++i) {
    calls.push_back(probe::Proxy(system.car()).echo({.text = std::string(500'000, 'x')}));
    system.plugin("one");
  }
  ::kill(pid, SIGCONT);
  std::set<Code> outcomes;
  for (Async<probe::Everything>& call : calls) outcomes.insert(system.car().wait(std::move(call)).code());
  CHECK(outcomes == (is_isolated_run() ? std::set{Code::OK, Code::TRY_AGAIN} : std::set{Code::OK}));
  CHECK(system.plugin("one").restarts == 0);
}

TEST_CASE("a slow reader gets the latest values and their count, or loses a stream that may not merge") {
  constexpr std::size_t kRounds = 100;
  constexpr std::size_t kBurst = 100;
  ProbeSystem system;
  Car slow(system.socket_path());
  Recorder<probe::Everything> merged;
  Recorder<probe::Everything> lossless;
  merged.handle = probe::Proxy(slow).latest({}, merged.handler(), merged.options());
  lossless.handle = probe::Proxy(slow).every({}, lossless.handler(), lossless.options());
  REQUIRE(slow.run_until([&] { return !lossless.events.empty(); }, kPatience));

  Recorder<probe::Everything> quick;
  quick.handle = probe::Proxy(system.car()).every({}, quick.handler(), quick.options());
  for (std::size_t round = 0; round < kRounds; ++round) {
    REQUIRE(system.car().wait(
        probe::Proxy(system.car())
            .emit({.number = static_cast<int>(round % 2), .big = kBurst, .text = std::string(800, 'x')})));
  }
  CHECK(quick.events.size() == 1 + kRounds * kBurst);

  REQUIRE(slow.wait(probe::Proxy(slow).echo({})));
  CHECK(merged.lost > 0);
  CHECK(merged.events.size() + merged.lost == 1 + kRounds * kBurst);
  CHECK(merged.events.back() == quick.events.back());
  CHECK_FALSE(merged.end);
  CHECK(lossless.end.value().code() == Code::OVERFLOWED);
  CHECK_THAT(system.ctl({"--json", "top", "--once", "--interval", "0.05"}).out,
             Contains(cat("\"events_lost\":", merged.lost)));
}

TEST_CASE("a client reconnects from its own loop, opens its streams again, and repeats no call") {
  ProbeSystem system;
  Car car(system.socket_path());
  std::vector<bool> changes;
  const Handle listening = car.on_connection([&](const Status& status) { changes.push_back(status.ok()); });
  Recorder<probe::Everything> seen;
  seen.handle = probe::Proxy(car).latest({}, seen.handler(), seen.options());
  pollfd readable{car.fd(), POLLIN, 0};
  const auto own_loop_until = [&](const Callback<bool()>& condition) {
    while (!condition() && ::poll(&readable, 1, kPatience / 1ms) == 1) car.dispatch();
    return condition();
  };
  REQUIRE(own_loop_until([&] { return seen.events.size() == 1; }));

  Async<probe::Number> in_flight = probe::Proxy(car).delay({60'000});
  system.stop(SIGKILL);
  REQUIRE(own_loop_until([&] { return in_flight.ready(); }));
  CHECK(in_flight.take().code() == Code::DISCONNECTED);
  CHECK(seen.interrupted == 1);
  CHECK(car.wait(probe::Proxy(car).echo({})).code() == Code::DISCONNECTED);

  system.launch();
  REQUIRE(own_loop_until([&] { return seen.events.size() == 2; }));
  CHECK(changes == std::vector{false, true});
  CHECK(seen.opened == 2);
}

TEST_CASE("an app that was idle while the host restarted just goes on calling") {
  ProbeSystem system;
  CHECK(system.act("build") == "A");
  system.restart();
  CHECK(system.act("build") == "A");
  system.stop();
  CHECK_THAT(system.act("build"), Contains("DISCONNECTED"));
}

TEST_CASE("a descriptor crosses the host both ways, and a deadline ends a call") {
  ProbeSystem system;
  const probe::Proxy probe(system.car());
  std::array<int, 2> ends{};
  REQUIRE(::pipe(ends.data()) == 0);
  const Fd reading(ends[0]);
  const Fd writing = system.car().wait(probe.echo({.file = Fd(ends[1])}))->file;
  char byte = 'x';
  CHECK(::write(writing.get(), &byte, 1) == 1);
  CHECK(::read(reading.get(), &byte, 1) == 1);
  CHECK(system.car().wait(probe.delay({60'000}, {.timeout = 20ms})).error().message ==
        "'one' did not answer delay within 20 ms");
}

TEST_CASE("carctl reaches a service that it has never heard of") {
  ProbeSystem system;
  CHECK_THAT(system.ctl({"describe"}).out, Contains("probe") && Contains("1.2"));
  CHECK_THAT(system.ctl({"describe", "probe"}).out,
             Contains("echo(Everything) -> Everything") && Contains("Permission: PROBE_READ"));
  const Output echoed = system.ctl(
      {"--json", "call", "probe", "echo", R"({"big": 18446744073709551615, "colour": "red", "maybe": 0,
      "longs": [-1, 2], "words": ["a"], "parts": [{"name": "é"}], "real": 0.1})"});
  CHECK(echoed.json("/big") == "18446744073709551615");
  CHECK(echoed.json("/colour") == "RED");
  CHECK(echoed.json("/maybe") == "0");
  CHECK(echoed.json("/spare") == "null");
  CHECK(echoed.json("/small") == "-3");
  CHECK(echoed.json("/real") == "0.1");
  CHECK(echoed.json("/longs") == "[-1,2]");
  CHECK(echoed.json("/parts") == R"([{"name":"é","weight":1.5}])");
  CHECK(system.ctl({"probe", "delay", "-1"}).out == "-1\n");
  CHECK(system.ctl({"probe", "echo", "--words", "a,b", "--json"}).json("/words") == R"(["a","b"])");
  CHECK_THAT(system.ctl({"dump", "one"}).out, Contains("generation 1"));

  Process watching(system.ctl_command({"--json", "probe", "latest"}));
  CHECK(eventually([&] { return watching.out().find("\"text\":\"A\"") != std::string::npos; }));
}

TEST_CASE("carctl's exit status tells bad usage, refusal and an absent host apart") {
  ProbeSystem system;
  const auto [words, status, text] = GENERATE(table<std::vector<std::string>, int, std::string>({
      {{"--help"}, 0, "feature enable NAME"},
      {{"plugin", "swap", "--help"}, 0, "plugin swap SERVICE PLUGIN_TOML"},
      {{"probe", "--help"}, 0, "carctl probe delay"},
      {{}, 2, "a command is missing"},
      {{"satus"}, 2, "did you mean 'status'?"},
      {{"feature", "lst"}, 2, "did you mean 'list'?"},
      {{"feature", "enable"}, 2, "NAME is missing"},
      {{"feature", "enable", "x", "--nwo"}, 2, "did you mean '--now'?"},
      {{"status", "--wait", "soon"}, 2, "a number of seconds"},
      {{"call", "probe", "echo", "{"}, 2, "not JSON"},
      {{"call", "probe", "echo", R"({"tiny": 256})"}, 2, "tiny: 256 does not fit the type ubyte"},
      {{"call", "probe", "echo", R"({"txt": ""})"}, 2, "did you mean 'text'?"},
      {{"call", "prob", "echo"}, 1, "did you mean 'probe'?"},
      {{"plugin", "restart", "onr"}, 1, "did you mean 'one'?"},
      {{"--socket", "/nonexistent/socket", "status"}, 3, "cannot reach the host"},
      {{"--socket", "/nonexistent/socket", "probe", "echo"}, 3, "cannot reach the host"},
  }));
  const Output output = system.ctl(words);
  CHECK(output.status == status);
  CHECK_THAT(status == 0 ? output.out : output.err, Contains(text));
}

TEST_CASE("an unknown command runs carctl-COMMAND") {
  const BareSystem system;
  REQUIRE(
      write_file(system.folder / "carctl-hello", "#!/bin/sh\necho \"$CARHOST_SOCKET $*\"\nexit 7\n", 0755));
  const Output output =
      run(system.ctl_command({"--json", "hello", "world"}), {{"PATH=" + system.folder.path()}});
  CHECK(output.status == 7);
  CHECK(output.out == system.socket_path() + " world --json\n");
}

TEST_CASE("an app cannot park many descriptors in the host") {
  ProbeSystem system;
  const std::vector<int> fds(CARHOST_MAX_MESSAGE_FDS, STDERR_FILENO);
  std::vector<Handle> streams(10);
  int refused = 0;
  for (Handle& stream : streams) {
    stream = system.car().open(
        {"probe", 1, "latest"}, {{}, fds}, [](Message) { return true; },
        {.on_end = [&](const Status& status) { refused += status.code() == Code::TRY_AGAIN ? 1 : 0; }});
  }
  CHECK(system.run_until([&] { return refused == 7; }));
}

TEST_CASE("carctl status takes --socket in either form, before or after the verb") {
  BareSystem system;
  system.start();
  const std::string carctl = built("bin/carctl");
  const std::string path = system.socket_path();
  const std::vector<std::string> elsewhere = {"CARHOST_SOCKET=" + system.folder / "none"};
  CHECK(run({carctl, "--socket", path, "status"}, {elsewhere}).status == 0);
  CHECK(run({carctl, "--socket=" + path, "status"}, {elsewhere}).status == 0);
  CHECK(run({carctl, "status", "--socket", path}, {elsewhere}).status == 0);
  CHECK(run({carctl, "status", "--socket=" + path}, {elsewhere}).status == 0);
}

TEST_CASE("with no flag, an app finds its user's host, also one that starts after it") {
  BareSystem system;
  const std::vector<std::string> environment = {"XDG_RUNTIME_DIR=" + system.folder.path()};
  if (default_socket_path() != "/run/carhost/socket" || ::access("/run/carhost/socket", F_OK) == 0) {
    SUCCEED("skipped: this machine runs a host of its own, which the test must not reach");
    return;
  }
  Process waiting({built("bin/carctl"), "status", "--wait", "30"}, {environment});
  const Process host(system.command({"--socket", system.folder / "carhost/socket"}));
  CHECK(waiting.wait().status == 0);
}
