// Real daemons for a driver's tests. Link carhost::process, and carhost::dbus for `PrivateBus`. They belong
// to the test's thread, and must not outlive the rig.
#pragma once

#include <carhost/dbus.hpp>
#include <carhost/process.hpp>
#include <carhost/testing/rig.hpp>

#include <unistd.h>

namespace carhost::testing {

/// Runs the rig with its clock keeping pace with real time, for a driver that retries while another process
/// starts. False if the condition does not hold within half a minute.
inline bool run_in_real_time(Rig& rig, const Callback<bool()>& condition) {
  constexpr Duration kStep = 10ms;
  for (Duration passed{}; passed < 30s; passed += kStep) {
    const auto next = std::chrono::steady_clock::now() + kStep;
    rig.await_io([&] { return condition() || std::chrono::steady_clock::now() >= next; });
    if (condition()) return true;
    rig.advance(kStep);
  }
  return false;
}

/// Like `Rig::wait`, for work that depends on another process.
template <class T>
Result<T> wait_in_real_time(Rig& rig, Async<T> work) {
  if (!run_in_real_time(rig, [&] { return work.ready(); }))
    return make_error(Code::TIMED_OUT, "it never finished");
  return work.take();
}

/// Kills a daemon, and waits until it has gone.
inline void end_daemon(Rig& rig, std::unique_ptr<carhost::Process>& daemon) {
  daemon->stop({});
  wait_in_real_time(rig, daemon->wait()).value();
  daemon.reset();
}

/// A dbus-daemon in a temporary folder, with one of python3-dbusmock's services on it. Failures throw.
class PrivateBus : Pinned {
 public:
  explicit PrivateBus(Rig& rig) : rig_(rig) { start_bus(); }

  std::string address() const { return "unix:path=" + folder_ / "bus"; }
  Context& context() { return context_; }

  void start_bus() {
    const std::string config = folder_.write(
        "bus.conf",
        cat("<busconfig><listen>", address(), "</listen><policy context='default'><allow own='*'/>",
            "<allow send_destination='*'/><allow receive_sender='*'/></policy></busconfig>"));
    bus_ =
        carhost::Process::start(context_, {{"dbus-daemon", "--nofork", "--config-file=" + config}}).value();
    require(run_in_real_time(rig_, [this] { return ::access((folder_ / "bus").c_str(), F_OK) == 0; }));
    connection_.emplace(context_, address());
    require(run_in_real_time(rig_, [this] { return connection_->status().ok(); }));
  }
  void stop_bus() {
    mock_.reset();
    end_daemon(rig_, bus_);
    ::unlink((folder_ / "bus").c_str());
  }

  /// `mock` is a template's name or file, and `parameters` its JSON. It returns once the template is loaded.
  void start_mock(const std::string& mock, const dbus::Object& root, const std::string& parameters = "{}") {
    // Both of the addresses that it might use lead here, and so never to the machine's own buses.
    mock_ = carhost::Process::start(
                context_, {{"/usr/bin/python3", "-B", "-m", "dbusmock", "-t", mock, "-p", parameters},
                           {"DBUS_SYSTEM_BUS_ADDRESS=" + address(), "DBUS_SESSION_BUS_ADDRESS=" + address()}})
                .value();
    bool present = false;
    const Handle watch = connection_->on_presence(root.service, [&](bool now) { present = now; });
    require(run_in_real_time(rig_, [&] { return present; }));
    control(root, "GetCalls");
  }
  void stop_mock() { end_daemon(rig_, mock_); }

  dbus::Value call(const dbus::Object& object, const std::string& method,
                   const std::vector<dbus::Value>& arguments = {}) {
    return wait_in_real_time(rig_, connection_->call(object, method, arguments)).value();
  }
  dbus::Value property(const dbus::Object& object, const std::string& name) {
    return wait_in_real_time(rig_, connection_->get_property(object, name)).value();
  }
  /// Calls a method of dbusmock's own on an object.
  dbus::Value control(const dbus::Object& object, const std::string& method,
                      const std::vector<dbus::Value>& arguments = {}) {
    return call({object.service, object.path, "org.freedesktop.DBus.Mock"}, method, arguments);
  }
  /// The arguments of each call that a mocked method has had.
  std::vector<dbus::Value> calls_of(const dbus::Object& object, const std::string& method) {
    const dbus::Value reply = control(object, "GetMethodCalls", {method});
    std::vector<dbus::Value> calls;
    for (const dbus::Value& each : reply[0].items()) calls.push_back(each[1]);
    return calls;
  }
  /// Makes a method fail with a D-Bus error.
  void refuse(const dbus::Object& object, const std::string& method, const std::string& signature,
              const std::string& error) {
    control(object, "AddMethod",
            {object.interface, method, signature, "",
             cat("raise dbus.exceptions.DBusException('refused', name='", error, "')")});
  }

 private:
  static void require(bool started) { (started ? Status() : unavailable("a daemon did not start")).value(); }

  Rig& rig_;
  TempDir folder_;
  Context& context_ = rig_.add<Plugin<>>("private-bus").context();
  std::unique_ptr<carhost::Process> bus_;
  std::unique_ptr<carhost::Process> mock_;
  std::optional<dbus::Connection> connection_;
};

}  // namespace carhost::testing
