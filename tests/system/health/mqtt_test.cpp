#include "support.hpp"

#include <carhost/interfaces/telemetry.hpp>

#include <netinet/in.h>
#include <pwd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <set>

namespace {

int free_port() {
  const Fd socket(::socket(AF_INET, SOCK_STREAM, 0));
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  REQUIRE(::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), size) == 0);
  REQUIRE(::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size) == 0);
  return ntohs(address.sin_port);
}

/// A car, and a Mosquitto on loopback that wants the car's certificate.
struct Fleet {
  Fleet() { make_certificate("fleet"); }

  void make_certificate(const std::string& name) const {
    REQUIRE(run({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1",
                 "-nodes", "-subj", "/CN=" + name, "-addext", "subjectAltName=IP:127.0.0.1", "-keyout",
                 system.folder / (name + ".key"), "-out", system.folder / (name + ".pem")})
                .status == 0);
  }

  void configure(const std::string& trusted) const {
    system.write_manifest(cat(
        simulated(), "[hal]\nuplink = ['uplink-mqtt']\n[plugins.uplink-mqtt]\nhang_timeout_ms = 60000\n",
        "[config.uplink-mqtt]\nhost = '127.0.0.1'\nport = ", port, "\ntopic = 'fleet/car7'\nretry_ms = 10\n",
        "ca_file = '", trusted, ".pem'\ncertificate_file = 'fleet.pem'\nkey_file = 'fleet.key'"));
  }

  /// With a subscriber, to which it writes each message before it acknowledges it.
  void start_broker() {
    const std::string pem = system.folder / "fleet.pem";
    const std::string key = system.folder / "fleet.key";
    const std::string rules =
        system.folder.write("acl", "topic readwrite fleet/#\ntopic deny fleet/car7/denied\n");
    const std::string config = system.folder.write(
        "broker.conf",
        cat("user ", ::getpwuid(::getuid())->pw_name, "\nlog_type information\nlog_type subscribe\nacl_file ",
            rules, "\nallow_anonymous true\nlistener ", port, " 127.0.0.1\nrequire_certificate true\ncafile ",
            pem, "\ncertfile ", pem, "\nkeyfile ", key, '\n'));
    broker.emplace(std::vector<std::string>{"/usr/sbin/mosquitto", "-c", config});
    REQUIRE(eventually([&] { return mentions(broker->err(), " running"); }));
    subscriber.emplace(std::vector<std::string>{"mosquitto_sub", "-h", "127.0.0.1", "-p", cat(port),
                                                "--cafile", pem, "--cert", pem, "--key", key, "-t", "fleet/#",
                                                "-v"});
    REQUIRE(eventually([&] { return mentions(broker->err(), "fleet/#"); }));
  }

  void add(const std::string& name, int id) {
    const telemetry::Subscriber as_it_is{.publisher = telemetry::Publisher::PUSHED, .pushed_id = id};
    REQUIRE(system.car().wait(service.add({name, 1, "", {as_it_is}}))->status ==
            telemetry::AddStatus::SUCCEEDED);
  }
  void push(int count, int id = 1) {
    for (int i = 0; i < count; ++i) {
      const std::string text = cat("report ", ++pushed);
      REQUIRE(system.car().wait(service.push({id, {text.begin(), text.end()}})));
    }
  }
  bool reaches_waiting(std::uint32_t count) {
    return eventually([&] {
      return system.car().wait(service.list()).value_or({{}, UINT32_MAX}).waiting == count;
    });
  }

  /// Leaves the broker stopped, with one report sent and unacknowledged, and 49 behind it.
  void stall_upload() {
    REQUIRE(reaches_waiting(0));
    broker->signal(SIGSTOP);
    push(50);
    REQUIRE(reaches_waiting(50));
    REQUIRE(eventually([&] { return mentions(dump_of(system, "uplink-mqtt"), "unacknowledged: 1"); }));
  }

  System system;
  const telemetry::Proxy service{system.car()};
  const int port = free_port();
  std::optional<Process> broker;
  std::optional<Process> subscriber;
  int pushed = 0;
};

}  // namespace

TEST_CASE_METHOD(Fleet, "every report arrives, though the broker and then the host die in mid-upload") {
  configure("fleet");
  start_broker();
  system.start();
  add("trips #1", 1);
  push(50);
  stall_upload();
  REQUIRE(eventually([&] { return mentions(subscriber->out(), "\"report 50\""); }));
  std::string received = subscriber->out();
  // The driver waits until the new broker has its subscriber.
  const int driver = system.plugin("uplink-mqtt").pid;
  ::kill(driver, SIGSTOP);
  subscriber.reset();
  broker.reset();
  start_broker();
  ::kill(driver, SIGCONT);

  stall_upload();
  REQUIRE(system.car().wait(host::Proxy(system.car()).flush_stores()));
  system.stop(SIGKILL);
  broker->signal(SIGCONT);
  system.start();
  REQUIRE(reaches_waiting(0));
  REQUIRE(eventually([&] { return mentions(subscriber->out(), "\"report 150\""); }));

  std::map<std::string, std::string> by_id;
  std::set<std::string> contents;
  const std::vector<std::string> lines = split(received + subscriber->out(), '\n');
  for (const std::string& line : lines) {
    REQUIRE_THAT(line, Catch::StartsWith("fleet/car7/trips__1 {"));
    const Output message{0, line.substr(line.find('{'))};
    CHECK(by_id.emplace(message.json("/id"), line).first->second == line);
    contents.insert(message.json("/report/ct.content"));
  }
  INFO(lines.size() << " messages");
  CHECK(by_id.size() == 150);
  CHECK(contents.size() == 150);
}

TEST_CASE_METHOD(Fleet, "reports stay while the broker is absent, untrusted, or refuses them") {
  make_certificate("other");
  configure("other");
  system.start();
  add("denied", 1);
  add("allowed", 2);
  push(1, 1);
  push(1, 2);
  CHECK(eventually([&] { return mentions(dump_of(system, "telemetry"), "Connection refused"); }));
  start_broker();
  CHECK(eventually([&] { return mentions(system.log(), "certificate verify failed"); }));
  CHECK(reaches_waiting(2));

  configure("fleet");
  system.restart();
  CHECK(eventually([&] { return mentions(subscriber->out(), "fleet/car7/allowed"); }));
  CHECK(reaches_waiting(1));
  CHECK_THAT(system.log(), Contains("the broker refused it: Not authorized"));
}
