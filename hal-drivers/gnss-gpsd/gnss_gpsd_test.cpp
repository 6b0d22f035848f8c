#include "report.hpp"

#include <carhost/interfaces/hal.gnss.hpp>
#include <carhost/testing/daemons.hpp>

#include <netinet/in.h>
#include <sys/socket.h>

using namespace carhost;

namespace {

struct Port {
  /// Bound to a free port on loopback.
  Port() {
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    REQUIRE(::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), size) == 0);
    REQUIRE(::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size) == 0);
    number = ntohs(address.sin_port);
  }

  Fd socket{::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
  int number = 0;
};

std::string sentence(const std::string& body) {
  unsigned checksum = 0;
  for (const char each : body) checksum ^= static_cast<unsigned char>(each);
  return cat('$', body, '*', hex(checksum, 2).substr(2), "\r\n");
}

/// A real gpsd, whose receiver is this test.
struct Gpsd {
  Gpsd() {
    REQUIRE(::listen(receiver.socket.get(), 4) == 0);
    ticks = context.every(100ms, [this] { send_nmea(); });
    REQUIRE(rig.start(cat("port = ", port)));
    seen.handle = hal::gnss::Proxy(rig.neighbour()).watch(seen.handler());
    rig.settle();
  }

  /// gpsd offers its time in shared memory, where this machine's NTP daemon must not find the test's.
  static std::vector<std::string> in_own_ipc_namespace(const std::vector<std::string>& command) {
    std::vector<std::string> words{"unshare", "--ipc"};
    if (::geteuid() != 0) words.emplace_back("--map-current-user");
    words.insert(words.end(), command.begin(), command.end());
    return words;
  }
  bool can_isolate() {
    const auto exit =
        testing::wait_in_real_time(rig, run_process(context, {in_own_ipc_namespace({"true"})}, 20s));
    return exit && exit->succeeded();
  }

  void start_daemon() {
    const std::string source = cat("tcp://127.0.0.1:", receiver.number);
    daemon = Process::start(context,
                            {in_own_ipc_namespace({"/usr/sbin/gpsd", "-N", "-b", "-S", cat(port), source})})
                 .value();
  }
  void stop_daemon() {
    daemon->stop(5s);
    REQUIRE(testing::wait_in_real_time(rig, daemon->wait()));
  }

  void send_nmea() {
    if (const Fd accepted{::accept4(receiver.socket.get(), nullptr, nullptr, SOCK_CLOEXEC)}) line = accepted;
    ++second;
    const std::string time = cat("13", 10 + second / 50, 10 + second % 50, ".00");
    const std::string text =
        has_fix ? sentence(cat("GPRMC,", time, ",A,4807.038,N,01131.000,W,19.44,84.4,010526,,")) +
                      sentence(cat("GPGGA,", time, ",4807.038,N,01131.000,W,1,08,0.9,545.4,M,46.9,M,,")) +
                      sentence("GPGSA,A,3,04,05,09,12,24,25,29,31,,,,,1.8,0.9,1.5")
                : sentence(cat("GPRMC,", time, ",V,,,,,,,010526,,")) +
                      sentence(cat("GPGGA,", time, ",,,,,0,00,,,M,,M,,"));
    if (line) ::send(line.get(), text.data(), text.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
  }

  const hal::gnss::Reception& last() const { return seen.events.back(); }
  bool comes(const Callback<bool()>& condition) { return testing::run_in_real_time(rig, condition); }

  testing::Rig rig;
  Context& context = rig.add<Plugin<>>("receiver").context();
  Port receiver;
  const int port = Port().number;
  Fd line;
  int second = 0;
  bool has_fix = true;
  std::unique_ptr<Process> daemon;
  testing::Recorder<hal::gnss::Reception> seen;
  Handle ticks;
};

}  // namespace

TEST_CASE_METHOD(Gpsd, "fixes come from a real gpsd, through a loss of reception and a restart") {
  CHECK_FALSE(last().ready);
  if (!can_isolate()) {
    WARN("skipped: gpsd needs an IPC namespace of its own, and unshare is not permitted here");
    return;
  }
  start_daemon();
  REQUIRE(
      comes([&] { return last().fix && last().fix->altitude && last().fix->speed && last().fix->accuracy; }));
  const position::Fix fix = last().fix.value();
  CHECK(fix.latitude == Approx(48.1173));
  CHECK(fix.longitude == Approx(-11.516667));
  CHECK(fix.altitude.value() == Approx(545.4 + 46.9));
  CHECK(fix.speed.value() == Approx(10).margin(0.01));
  CHECK(fix.bearing.value() == Approx(84.4));
  CHECK(fix.time_ms / 3'600'000 == 493789);  // 13:00 on 1 May 2026

  has_fix = false;
  CHECK(comes([&] { return last().ready && !last().fix; }));
  stop_daemon();
  CHECK(comes([&] { return !last().ready; }));
  has_fix = true;
  start_daemon();
  CHECK(comes([&] { return last().fix.has_value(); }));

  ticks.reset();
  rig.advance(4s);
  CHECK(comes([&] { return last().ready && !last().fix; }));
  seen.handle.reset();
  CHECK(rig.dump() == "idle");
  stop_daemon();
}

TEST_CASE("a server that is not gpsd is named, and tried again") {
  const auto [said, cause] = GENERATE(table<std::string, std::string>(
      {{"", "no greeting"}, {"hello\n", "not a report"}, {std::string(70000, 'x'), "too long"}}));
  const Port server;
  REQUIRE(::listen(server.socket.get(), 4) == 0);
  testing::Rig rig;
  REQUIRE(rig.start(cat("port = ", server.number)));
  testing::Recorder<hal::gnss::Reception> seen;
  seen.handle = hal::gnss::Proxy(rig.neighbour()).watch(seen.handler());
  Fd client;
  const auto accepts = [&] {
    return static_cast<bool>(client = Fd(::accept(server.socket.get(), nullptr, nullptr)));
  };
  REQUIRE(rig.await_io(accepts));
  const Fd first = client;
  REQUIRE(::send(first.get(), said.data(), said.size(), MSG_NOSIGNAL) == static_cast<ssize_t>(said.size()));
  if (!said.empty()) REQUIRE(rig.await_io([&] { return !rig.log().empty(); }));
  rig.advance(6s);
  CHECK_THAT(rig.log(), Catch::Contains(cause));
  CHECK(rig.await_io(accepts));
}

TEST_CASE("gpsd's reports are read with care") {
  const auto fix_of = [](const std::string& members) {
    return gpsd::parse_report(cat(R"({"class":"TPV",)", members, '}'), 7s)->fix;
  };
  CHECK_FALSE(fix_of(R"("mode":1,"lat":1,"lon":2)"));
  CHECK_FALSE(fix_of(R"("mode":3,"lat":"1","lon":2)"));
  CHECK_FALSE(fix_of(R"("mode":3,"lat":91,"lon":2)"));
  CHECK(fix_of(R"("mode":2,"lat":1,"lon":2,"altHAE":9,"epx":3,"epy":4)") ==
        position::Fix{.provider = "gps", .latitude = 1, .longitude = 2, .time_ms = 7000, .accuracy = 5});
  CHECK(fix_of(R"("mode":2,"lat":1,"lon":2,"time":"1970-01-02T00:00:01.250Z")").value().time_ms ==
        86'401'250);
  CHECK(gpsd::parse_report(R"({"class":"ERROR","message":"No such device"})", {}).error().message ==
        "gpsd says: No such device");
}
