#include "bare_system.hpp"

#include "wire/channel.hpp"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

namespace {

Fd bound_socket(const std::string& path, int type) {
  sockaddr_un address{};
  REQUIRE(wire::make_address(path, address));
  Fd socket(::socket(AF_UNIX, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  REQUIRE(::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0);
  return socket;
}

ProcessOptions activation_by(const Fd& socket) {
  REQUIRE(::listen(socket.get(), 8) == 0);
  return {{}, [socket] {
            ::dup2(socket.get(), 3);
            ::fcntl(3, F_SETFD, 0);
            ::setenv("LISTEN_FDS", "1", 1);
            ::setenv("LISTEN_PID", cat(::getpid()).c_str(), 1);
          }};
}

}  // namespace

TEST_CASE("a child that dies, hangs or talks nonsense is restarted, and its streams go on") {
  if (!runs_once()) return;
  const auto [action, cause] = GENERATE(table<std::string, std::string>({
      {"crash", "one is restarted: its process "},
      {"exit", "its process exited with status 0"},
      {"block", "its process did not answer for 1500 ms"},
      {"garbage", "its process broke the protocol"},
  }));
  BareSystem system("[plugins.one]\nisolation = \"process\"\nhang_timeout_ms = 1500\n");
  system.install("one", kProvidesBoth);
  system.start();
  const host::PluginInfo before = system.plugin("one");
  CHECK(before.isolation == "process");
  Recorder<probe::Everything> seen;
  seen.handle = probe::Proxy(system.car()).latest({}, seen.handler(), seen.options());
  CHECK(system.act("store", "kept") == "done");

  CHECK_THAT(system.act(action), Contains("FAILED"));
  REQUIRE(system.run_until([&] { return seen.opened == 2; }));
  CHECK(seen.interrupted == 1);
  CHECK(system.act("load") == "kept");
  CHECK(system.plugin("one").restarts == 1);
  CHECK_THAT(system.log(), Contains(cause));
  CHECK(eventually([&] { return ::kill(before.pid, 0) != 0; }));
  system.stop();
}

TEST_CASE("a child that keeps crashing is marked failed, until the operator restarts it") {
  if (!runs_once()) return;
  BareSystem system("[plugins.one]\nisolation = \"process\"\nmax_restarts = 2\nrestart_delay_ms = 1\n");
  system.install("one", kProvidesBoth);
  system.install("leaner", "needs = { probe = \"1.0\" }");
  system.start();
  for (int crashes = 0; crashes < 3; ++crashes) {
    REQUIRE(system.reaches("one", "running"));
    system.act("exit");
  }
  CHECK(system.plugin("one").state == "failed");
  CHECK_THAT(system.plugin("one").reason, Contains("3 failures in a row"));
  CHECK(system.plugin("leaner").state == "running");
  CHECK(system.ctl({"plugin", "restart", "one"}).status == 0);
  CHECK(system.act("build") == "A");
}

TEST_CASE("a plugin that says it has failed is not restarted") {
  BareSystem system;
  system.install("one", kProvidesBoth);
  system.start();
  system.act("fail");
  REQUIRE(system.reaches("one", "failed"));
  CHECK(system.act("build") == "FAILED: 'one' failed: the device is gone");
}

TEST_CASE("children end with the host") {
  if (!runs_once()) return;
  BareSystem system("[plugins.one]\nisolation = \"process\"\n");
  system.install("one", kProvidesBoth);
  system.start();
  const int child = system.plugin("one").pid;
  ::kill(child, SIGSTOP);
  system.stop(SIGKILL);
  CHECK(eventually([&] {
    return read_file(cat("/proc/", child, "/stat")).value_or(") Z").find(") Z") != std::string::npos;
  }));
}

TEST_CASE("a plugin that brings the host down at every start costs one restart") {
  if (!runs_once()) return;
  const auto [behaviour, cause] = GENERATE(table<std::string, std::string>({
      {"crash", "crashed the host with SIGSEGV"},
      {"block", "blocked the host's loop"},
      {"exit", "ended the host with exit()"},
  }));
  BareSystem system(
      cat("stall_timeout_ms = 1500\n[plugins.bad]\nmax_restarts = 0\nhang_timeout_ms = "
          "600\n[config.bad]\non_start = \"",
          behaviour, "\"\n"));
  system.install("bad");
  system.install("good", kProvidesSpecimen);
  system.start({"--supervise"});
  CHECK(system.count_in_log("starting it again") == 1);
  CHECK(system.act("build") == "A");
  CHECK(system.plugin("good").isolation == "none");
  CHECK(system.plugin("bad").state == "failed");
  CHECK(system.plugin("bad").isolation == "process");
  CHECK_THAT(system.ctl({"plugin", "list"}).out, Contains("isolated because it " + cause));
  CHECK(system.stop().status == 0);
}

TEST_CASE("the record of a crash lasts until the operator clears it") {
  if (!runs_once()) return;
  BareSystem system;
  system.install("one", kProvidesSpecimen);
  system.install("innocent");
  system.start();
  CHECK_THAT(system.act(GENERATE("crash", "crash-on-thread")), Contains("DISCONNECTED"));
  CHECK(system.stop(0).status == 128 + SIGSEGV);
  system.start();
  system.restart();
  CHECK(system.plugin("one").isolation == "process");
  CHECK(system.plugin("one").state == "running");
  CHECK(system.plugin("innocent").isolation == "none");

  CHECK(system.ctl({"plugin", "clear", "one"}).status == 0);
  CHECK(system.plugin("one").pid == system.host().pid());
  system.restart();
  CHECK(system.plugin("one").isolation == "none");
}

TEST_CASE("a reset erases a plugin's store and its files") {
  BareSystem system;
  system.install("one", kProvidesSpecimen);
  system.start();
  const std::string file = system.act("data-dir") + "/file";
  CHECK(system.act("store", "old") == "done");
  CHECK(system.act("write", file) == "done");
  CHECK(system.ctl({"plugin", "reset", "one"}).status == 0);
  CHECK(system.act("load") == "nothing");
  CHECK(read_file(file).code() == Code::NOT_FOUND);
  CHECK(system.act("store", "new") == "done");
  system.restart();
  CHECK(system.act("load") == "new");
}

TEST_CASE("the host speaks systemd's protocols") {
  BareSystem system;
  system.install("one", kProvidesSpecimen);
  const Fd notifications = bound_socket(system.folder / "notify", SOCK_DGRAM);
  const Fd activated = bound_socket(system.socket_path(), SOCK_STREAM);
  system.options = activation_by(activated);
  system.options.environment = {"NOTIFY_SOCKET=" + system.folder / "notify", "WATCHDOG_USEC=20000"};
  const auto hears = [&](std::string_view word) {
    return eventually([&] {
      std::string text(512, '\0');
      while (::recv(notifications.get(), text.data(), text.size(), 0) > 0) {
        if (text.starts_with(word)) return true;
      }
      return false;
    });
  };

  // The app is there before the host, as with socket activation.
  Async<host::HostStatus> early = host::Proxy(system.car()).status({kPatience});
  system.launch();
  CHECK(hears("READY=1"));
  CHECK(system.car().wait(std::move(early)));
  CHECK(system.act("build") == "A");
  CHECK(hears("WATCHDOG=1"));
  system.host().signal(SIGHUP);
  CHECK(hears("RELOADING=1"));
  CHECK(hears("READY=1"));
  system.host().signal(SIGTERM);
  CHECK(hears("STOPPING=1"));
  CHECK(system.stop(0).status == 0);
  CHECK(::access(system.socket_path().c_str(), F_OK) == 0);
}

TEST_CASE("a child that is merely busy is not restarted") {
  if (!runs_once()) return;
  BareSystem system("[plugins.one]\nisolation = \"process\"\nhang_timeout_ms = 900\n");
  system.install("one", kProvidesSpecimen);
  system.start();
  const int child = system.plugin("one").pid;
  REQUIRE(child > 0);
  const std::string action = GENERATE("big", "dawdle");
  std::vector<Async<specimen::Text>> calls;
  calls.reserve(400);
  ::kill(child, SIGSTOP);
  while (calls.size() < 400) calls.push_back(specimen::Proxy(system.car()).act({action}, {kPatience}));
  system.plugin("one");
  ::kill(child, SIGCONT);
  // The app may itself be dropped for reading 40 MB too slowly. The plugin must not suffer for that.
  CHECK(system.car().wait(std::move(calls.back())).code() != Code::FAILED);
  CHECK(system.act("build") == "A");
  CHECK(system.plugin("one").restarts == 0);
}

TEST_CASE("an app that is back before the host finds its service, also after a crash") {
  BareSystem system;
  system.install("one", kProvidesProbe);
  system.folder.write("state/crash", "one crashed the host with SIGSEGV\n");
  const Fd activated = bound_socket(system.socket_path(), SOCK_STREAM);
  system.options = activation_by(activated);
  Recorder<probe::Everything> seen;
  seen.handle = probe::Proxy(system.car()).latest({}, seen.handler(), seen.options());
  system.launch();
  REQUIRE(system.run_until([&] { return seen.opened == 1 || seen.end; }));
  CHECK_FALSE(seen.end);
}
