#include "runtime/instance_core.hpp"

#include <carhost/abi_cast.hpp>

namespace carhost::runtime {
namespace entries {
namespace {

using Core = Instance::Core;

Core& core_of(const carhost_host* host) { return *static_cast<Core*>(host->host_data); }

int lend(std::string_view text, carhost_text* to) {
  *to = cabi::text(text);
  return 1;
}

void started(const carhost_host* host, const carhost_status* status) {
  Core& core = core_of(host);
  if (core.has_failed || core.outside == nullptr) return;
  const Status outcome = cabi::status(status);
  core.has_failed = !outcome;
  core.report([on_state = core.world.on_state, outcome] { on_state(outcome); });
}

void stopped(const carhost_host* host) { core_of(host).finish_stop(); }

void log(const carhost_host* host, std::int32_t level, carhost_text line) {
  core_of(host).world.log(level, cabi::view(line));
}

int setting(const carhost_host* host, carhost_text name, carhost_text* value) {
  const SettingValues& settings = core_of(host).world.settings;
  const auto found = settings.find(cabi::view(name));
  return found == settings.end() ? 0 : lend(found->second, value);
}

int provider(const carhost_host* host, carhost_text interface, std::size_t index, carhost_text* id) {
  Core& core = core_of(host);
  auto found = core.outside != nullptr ? core.world.provider(cabi::view(interface), index) : std::nullopt;
  return found ? lend(core.provider = std::move(*found), id) : 0;
}

carhost_text data_dir(const carhost_host* host) {
  Core& core = core_of(host);
  if (core.data_dir.empty()) core.data_dir = core.world.data_dir();
  return cabi::text(core.data_dir);
}

std::int64_t now_ns(const carhost_host* host) { return core_of(host).loop.now().count(); }
std::int64_t wall_ns(const carhost_host* host) { return core_of(host).loop.wall_time().count(); }

/// Wakes the plugin for a timer or a watch, unless it releases that while the wake waits in the mailbox.
void wake_from_source(Core& core, std::uint64_t token, std::uint32_t events, bool is_last) {
  core.enter([&core, token, events, is_last] {
    if (!core.sources.contains(token)) return;
    if (is_last) core.sources.erase(token);
    const carhost_status status{CARHOST_OK, static_cast<std::int32_t>(events), {}};
    if (core.code.table.wake != nullptr) core.code.table.wake(core.self, token, &status);
  });
}

void start_timer(const carhost_host* host, std::uint64_t token, std::int64_t delay, std::int64_t period) {
  Core& core = core_of(host);
  if (core.outside == nullptr) return;
  core.sources[token] = core.loop.after(
      Duration(delay), [&core, token, period] { wake_from_source(core, token, 0, period <= 0); },
      Duration(period));
}

void watch_fd(const carhost_host* host, std::uint64_t token, int fd, std::uint32_t events) {
  Core& core = core_of(host);
  if (core.outside == nullptr) return;
  core.sources.erase(token);
  auto watch = core.loop.watch(
      fd, events, [&core, token](std::uint32_t ready) { wake_from_source(core, token, ready, false); });
  if (!watch) return core.wake(token, watch.error());
  core.sources[token] = std::move(*watch);
}

void run_work(const carhost_host* host, std::uint64_t token, void (*work)(void*), void* argument) {
  Core& core = core_of(host);
  if (core.outside == nullptr) return;
  ++core.work_in_flight;
  core.loop.run_work(
      [account = &core.account, work, argument] {
        const Activity activity(*account, Activity::Thread::POOL);
        work(argument);
      },
      [kept = core.shared_from_this(), token] {
        --kept->work_in_flight;
        kept->wake(token, {});
        if (kept->has_stopped) kept->finish_stop();
      });
}

void post(const carhost_host* host, std::uint64_t token) {
  Core& core = core_of(host);
  core.loop.post([weak = core.weak_from_this(), token] {
    if (const auto alive = weak.lock()) alive->wake(token, {});
  });
}

void release(const carhost_host* host, std::uint64_t token) { core_of(host).sources.erase(token); }

int store_get(const carhost_host* host, carhost_text key, carhost_text* value) {
  const Storage::Entries& entries = core_of(host).world.storage->entries();
  const auto found = entries.find(cabi::view(key));
  return found == entries.end() ? 0 : lend(found->second, value);
}

int store_next(const carhost_host* host, carhost_text after, carhost_text* key) {
  const Storage::Entries& entries = core_of(host).world.storage->entries();
  const auto found = entries.upper_bound(cabi::view(after));
  return found == entries.end() ? 0 : lend(found->first, key);
}

void store_commit(const carhost_host* host, std::uint64_t token, const carhost_change* changes,
                  std::size_t count) {
  Core& core = core_of(host);
  Storage::Changes owned;
  for (const carhost_change& change : std::span(changes, count)) {
    owned.push_back({std::string(cabi::view(change.key)), std::nullopt});
    if (change.erase == 0) owned.back().value = cabi::view(change.value);
  }
  core.world.storage->commit(std::move(owned), [weak = core.weak_from_this(), token](const Status& status) {
    if (const auto alive = weak.lock()) alive->wake(token, status);
  });
}

void request(const carhost_host* host, std::uint64_t id, const carhost_request* request) {
  Peer* outside = core_of(host).outside;
  if (outside == nullptr) return;
  const Method method{cabi::view(request->interface_name), request->major, cabi::view(request->method),
                      cabi::view(request->provider)};
  outside->request(id, {request->kind == CARHOST_STREAM ? CARHOST_STREAM : CARHOST_CALL, method,
                        cabi::message(&request->message), Duration(request->timeout_ns)});
}

void cancel(const carhost_host* host, std::uint64_t id) {
  if (Peer* outside = core_of(host).outside) outside->cancel(id);
}

void event(const carhost_host* host, std::uint64_t id, const carhost_message* event,
           std::uint64_t merge_key) {
  if (Peer* outside = core_of(host).outside) outside->event(id, cabi::message(event), merge_key);
}

void notice(const carhost_host* host, std::uint64_t id, std::uint32_t notice, std::uint64_t count) {
  if (Peer* outside = core_of(host).outside) outside->notice(id, notice, count);
}

void finish(const carhost_host* host, std::uint64_t id, const carhost_status* status,
            const carhost_message* reply) {
  if (Peer* outside = core_of(host).outside) outside->finish(id, cabi::status(status), cabi::message(reply));
}

}  // namespace
}  // namespace entries

carhost_host host_table(Instance::Core& core) {
  using namespace entries;
  return {.size = sizeof(carhost_host),
          .abi_major = CARHOST_ABI_MAJOR,
          .abi_minor = CARHOST_ABI_MINOR,
          .host_data = &core,
          .started = started,
          .stopped = stopped,
          .log = entries::log,
          .setting = setting,
          .provider = provider,
          .data_dir = data_dir,
          .now_ns = now_ns,
          .wall_ns = wall_ns,
          .start_timer = start_timer,
          .watch_fd = watch_fd,
          .run_work = run_work,
          .post = post,
          .release = release,
          .store_get = store_get,
          .store_next = store_next,
          .store_commit = store_commit,
          .request = request,
          .cancel = cancel,
          .event = event,
          .notice = notice,
          .finish = finish};
}

}  // namespace carhost::runtime
