#include "daemon/life.hpp"

#include "common/loader.hpp"
#include "daemon/crash_guard.hpp"
#include "daemon/logs.hpp"
#include "daemon/secrets.hpp"
#include "runtime/activity.hpp"

namespace carhost::daemon {

Result<runtime::World> Life::make_world() {
  const std::string& id = launch_.image->descriptor().id;
  remember_secrets(launch_.image->descriptor().settings, launch_.settings.values);
  const auto storage = platform_.state.store_of(id, launch_.image->descriptor().store_format);
  if (!storage)
    return make_error(Code::FAILED, storage.error(), "; 'carctl plugin reset ", id, "' erases it");
  runtime::World world{id, launch_.settings.values, *storage, log_sink(id)};
  world.provider = [&router = platform_.router](std::string_view interface, std::size_t index) {
    return router.provider_of(interface, index);
  };
  world.data_dir = [&state = platform_.state, id] {
    const auto folder = state.make_data_dir(id);
    if (!folder) log(CARHOST_ERROR, id, " has no data folder: ", folder.error());
    return folder.value_or("");
  };
  world.on_state = [this](const Status& status) { reach(Phase::STARTING, status); };
  world.on_stopped = [this] { reach(Phase::STOPPING, {}); };
  return world;
}

Async<void> Life::load() {
  auto world = make_world();
  if (!world) return world.error();
  if (launch_.options.is_isolated) {
    const auto on_death = [this](const Error& error) {
      has_crashed_ = true;
      end(error);
    };
    auto isolated = std::make_unique<Isolated>(
        platform_.loop, platform_.children, launch_, std::move(*world),
        Isolated::Handlers{[this](const Status& status) { reach(Phase::LOADING, status); }, on_death});
    if (const Status spawned = isolated->spawn(); !spawned) return spawned;
    isolated_ = isolated.get();
    execution_ = std::move(isolated);
    return begin(Phase::LOADING);
  }

  const runtime::Activity activity(runtime::Activity::account_of(world->id));
  const auto code = common::load_plugin(launch_.image->descriptor().library_path(), launch_.image->copy);
  if (!code) return code.error();
  remember_library(world->id, reinterpret_cast<const void*>(code->table.create));
  execution_ = std::make_unique<runtime::Instance>(platform_.loop, *code, std::move(*world));
  return {};
}

Async<void> Life::start(const std::string& handover) {
  if (!health_) return health_;
  runtime::Identity identity = launch_.image->descriptor().identity();
  identity.caller.pid = execution_->pid();
  identity.caller.permissions = launch_.permissions;
  if (isolated_) identity.is_remote = true;
  port_ = std::make_unique<runtime::Router::Port>(platform_.router, *execution_, std::move(identity));
  execution_->start(*port_, handover);
  return begin(Phase::STARTING);
}

Async<void> Life::stop() {
  if (!health_) return {};
  execution_->stop();
  return begin(Phase::STOPPING);
}

Async<void> Life::begin(Phase phase) {
  phase_ = phase;
  step_ = {};
  return step_.async();
}

void Life::reach(Phase phase, const Status& status) {
  if (!status) return end(status.error());
  if (phase_ != phase) return;
  phase_ = Phase::NONE;
  step_.resolve({});
}

void Life::end(const Error& error) {
  if (!health_) return;
  health_ = error;
  if (std::exchange(phase_, Phase::NONE) == Phase::NONE) return on_end(error);
  step_.resolve(error);
}

}  // namespace carhost::daemon
