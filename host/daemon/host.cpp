#include "daemon/host.hpp"

#include "config/files.hpp"
#include "daemon/inspection.hpp"
#include "daemon/logs.hpp"

#include <malloc.h>
#include <unistd.h>

#include <csignal>

namespace carhost::daemon {
namespace {
constexpr const char* kOwnId = "host";
constexpr std::int64_t kOwnStoreFormat = 1;
}  // namespace

Status Host::open(const config::Setup& setup) {
  const Handle timing = timings_.measure("open the socket and the state folder");
  socket_ = systemd_.socket() ? ListeningSocket{systemd_.socket(), {}}
                              : CARHOST_TRY(ListeningSocket::bind(options_.socket_path));
  state_ = CARHOST_TRY(StateFolder::open(loop_, options_.state_dir));
  children_.emplace(loop_, config::installed_path("libexec/carhost/carhost-runner"));
  platform_.emplace(Platform{loop_, router_, *state_, *children_, timings_});
  listener_.emplace(*platform_, socket_.socket, setup.grants);
  return {};
}

Status Host::start_control(config::Setup setup) {
  const auto schema = CARHOST_TRY(runtime::Schema::parse(std::string(host::Provider::binary_schema())));
  router_.set_offers({{std::string(schema->name), {{kOwnId, schema}}}});

  const detail::PluginFactory factory = [&](Context& context) {
    auto control =
        std::make_unique<Control>(context, *platform_, *listener_, options_.sources, std::move(setup),
                                  [this](const config::Setup& reloaded) { follow(reloaded); });
    control_ = control.get();
    return control;
  };
  const runtime::PluginCode code{detail::plugin_table(nullptr), [&factory](const carhost_host* table) {
                                   return detail::create_plugin(table, factory);
                                 }};
  control_instance_.emplace(
      loop_, code,
      runtime::World{kOwnId, {}, CARHOST_TRY(state_->store_of(kOwnId, kOwnStoreFormat)), log_sink(kOwnId)});
  control_port_.emplace(router_, *control_instance_,
                        runtime::Identity{{::geteuid(), ::getegid(), ::getpid(), 0, kOwnId, "*"}, {"*"}});
  control_instance_->start(*control_port_, {});
  if (control_ == nullptr) return make_error(Code::INTERNAL, "the host's own service did not start");
  router_.serve(kOwnId, *control_port_);
  return {};
}

void Host::follow(const config::Setup& setup) {
  set_log_level(kOwnId, setup.manifest.log_level);
  stall_guard_.set_limit(setup.manifest.stall_timeout);
  listener_->set_grants(setup.grants);
}

Status Host::run(config::Setup setup) {
  const Handle cleanup([this] { socket_.cleanup.reset(); });
  for (const int signal : {SIGTERM, SIGINT})
    watches_.push_back(loop_.on_signal(signal, [this] { stop({}); }));
  watches_.push_back(loop_.on_signal(SIGHUP, [this] { reload(); }));
  CARHOST_TRY(open(setup));
  follow(setup);
  CARHOST_TRY(start_control(std::move(setup)));
  if (const Duration period = systemd_.watchdog_period(); period > 0ns) {
    watches_.push_back(loop_.after(
        period, [this] { systemd_.notify("WATCHDOG=1"); }, period));
  }
  boot_ = control_->conductor().boot().then([this](const Status& status) { on_booted(status); });

  loop_.observe(&stall_guard_);
  loop_.run();
  stall_guard_.set_limit({});
  listener_->close();
  state_.reset();
  return outcome_.value_or(Status());
}

void Host::on_booted(const Status& status) {
  if (!status) return stop(status);
#ifdef __GLIBC__
  // Reading the configuration left much of the heap free.
  ::malloc_trim(0);
#endif
  const host::HostStatus summary = status_of(*platform_, control_->conductor());
  const std::string state = cat(summary.running, " plugins run",
                                summary.failed.empty() ? "" : "; not running: ", join(summary.failed));
  log(CARHOST_INFO, "ready after ", summary.uptime_ms, " ms",
      systemd_.socket() ? "" : " at " + options_.socket_path, ": ", state);
  systemd_.notify("READY=1\nSTATUS=" + state);
}

void Host::reload() {
  const bool is_up = platform_->is_startup_complete;
  if (is_up) systemd_.notify(cat("RELOADING=1\nMONOTONIC_USEC=", loop_.steady_time() / 1us));
  tasks_.add(control_->conductor().reload(), [this, is_up](const Result<host::Report>& report) {
    if (!report) log(CARHOST_ERROR, "the reload failed: ", report.error());
    if (is_up && !outcome_) systemd_.notify("READY=1");
  });
}

void Host::stop(const Status& outcome) {
  if (outcome_) return;
  outcome_ = outcome;
  log(CARHOST_INFO, "stopping");
  systemd_.notify("STOPPING=1");
  // A start that hangs must not hold up the stop.
  boot_.reset();
  tasks_.add(control_->conductor().shut_down(), [this](const Status& stopped) {
    if (*outcome_) outcome_ = stopped;
    loop_.quit();
  });
}

}  // namespace carhost::daemon
