#include "harness/system.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>

namespace carhost::testing {
namespace {

std::size_t failed_assertions = 0;

struct FailureCounter : Catch::TestEventListenerBase {
  using TestEventListenerBase::TestEventListenerBase;
  bool assertionEnded(const Catch::AssertionStats& stats) override {
    if (!stats.assertionResult.isOk()) ++failed_assertions;
    return true;
  }
};
CATCH_REGISTER_LISTENER(FailureCounter)

}  // namespace

bool is_isolated_run() { return std::getenv("CARHOST_TEST_ISOLATED") != nullptr; }

std::string simulated() { return cat("include = [\"", in_source("manifests/simulated.toml"), "\"]\n"); }

System::System(const std::string& manifest) : failures_at_start_(failed_assertions) {
  ::chmod(folder.path().c_str(), 0755);
  ::mkdir((folder / "plugins").c_str(), 0755);
  folder.write("base.toml", cat("development = true\n",
                                is_isolated_run() ? "[plugin_defaults]\nisolation = \"process\"\n" : ""));
  write_manifest(manifest);
}

System::~System() {
  if (!host_) return;
  const bool is_failing = std::uncaught_exceptions() > 0 || failed_assertions > failures_at_start_;
  if (is_failing) {
    WARN("The host's log:\n" << log());
  } else if (!host_->has_ended()) {
    Output stopped{-1};
    CHECK_NOTHROW(stopped = stop());
    INFO(stopped);
    CHECK(stopped.status == 0);
    CHECK_THAT(stopped.err, !Catch::Contains("Sanitizer") && !Catch::Contains("runtime error:"));
  }
}

void System::write_manifest(const std::string& manifest) const { folder.write("car.toml", manifest); }

std::vector<std::string> System::command(const std::vector<std::string>& more) const {
  std::vector<std::string> words = {program,         "--manifest",   folder / "base.toml", "--manifest",
                                    manifest_path(), "--plugin-dir", folder / "plugins",   "--socket",
                                    socket_path(),   "--state-dir",  folder / "state"};
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

void System::launch(const std::vector<std::string>& more) {
  host_ = std::make_unique<Process>(command(more), options);
}

void System::start(const std::vector<std::string>& more) {
  launch(more);
  await_ready();
}

void System::await_ready() {
  const auto is_ready = [this] {
    Car probe(socket_path());
    return probe.wait(host::Proxy(probe).status()).value_or({}).ready;
  };
  if (!eventually([&] { return host_->has_ended() || is_ready(); }) || host_->has_ended())
    throw std::runtime_error("the host did not get ready:\n" + log());
}

Output System::stop(int signal) {
  host_->signal(signal);
  return host_->wait();
}

void System::restart() {
  const Output stopped = stop();
  if (stopped.status != 0) throw std::runtime_error("the host did not stop in order:\n" + stopped.err);
  start();
}

std::vector<std::string> System::ctl_command(std::vector<std::string> arguments) const {
  arguments.insert(arguments.begin(), {built("bin/carctl"), "--socket", socket_path()});
  return arguments;
}

Output System::ctl_as(std::uint32_t uid, const std::vector<std::string>& arguments,
                      const std::vector<std::uint32_t>& groups) const {
  // The capability lets the user into a build tree under root's home. The host goes by ids alone.
  std::vector<std::string> words = ctl_command(arguments);
  words.insert(words.begin(), {"setpriv", cat("--reuid=", uid), cat("--regid=", uid),
                               groups.empty() ? "--clear-groups" : "--groups=" + join(groups, ","),
                               "--inh-caps=+dac_override", "--ambient-caps=+dac_override"});
  return run(words, {{"LSAN_OPTIONS=detect_leaks=0"}});
}

Car& System::car() {
  if (!car_) car_ = std::make_unique<Car>(socket_path());
  return *car_;
}

std::unique_ptr<Car> System::car_as(std::uint32_t uid) const {
  if (::setegid(uid) != 0 || ::seteuid(uid) != 0) Status(errno_error("seteuid")).value();
  auto car = std::make_unique<Car>(socket_path());
  if (::seteuid(::getuid()) != 0 || ::setegid(::getgid()) != 0) std::abort();
  return car;
}

bool System::run_until(const Callback<bool()>& condition) {
  // The condition may depend on something that sends this connection nothing.
  const Handle recheck = car().every(5ms, [] {});
  return car().run_until(condition, kPatience);
}

host::PluginInfo System::plugin(const std::string& id) {
  const host::PluginList list = car().wait(host::Proxy(car()).list_plugins()).value();
  for (const host::PluginInfo& info : list.plugins) {
    if (info.id == id) return info;
  }
  throw std::runtime_error("the host lists no plugin " + id);
}

}  // namespace carhost::testing
