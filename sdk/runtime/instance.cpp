#include "runtime/instance_core.hpp"

#include <carhost/abi_cast.hpp>

#include <unistd.h>

namespace carhost::runtime {
namespace {

// The size of the table in ABI 1.0. Later minors add entries after it.
constexpr std::size_t kSmallestPluginTable =
    offsetof(carhost_plugin, handover) + sizeof(carhost_plugin::handover);
// Two plugins that call each other without end must not keep the loop from everyone else.
constexpr int kMaxMailInOneTurn = 4096;

void call_request(const Instance::Core& core, std::uint64_t id, const Request& request) {
  const Caller& from = *request.caller;
  const carhost_caller caller{sizeof caller,
                              from.uid,
                              from.gid,
                              from.pid,
                              from.connection,
                              cabi::text(from.plugin),
                              cabi::text(from.permissions)};
  const carhost_request incoming{sizeof incoming,
                                 request.kind,
                                 request.method.major,
                                 request.timeout.count(),
                                 cabi::text(request.method.interface),
                                 cabi::text(request.method.name),
                                 cabi::text(request.method.provider),
                                 cabi::message(request.message),
                                 &caller};
  core.code.table.request(core.self, id, &incoming);
}

void call_event(const Instance::Core& core, std::uint64_t id, Message event) {
  const carhost_message message = cabi::message(event);
  core.code.table.event(core.self, id, &message);
}

void call_finish(const Instance::Core& core, std::uint64_t id, const Status& status, Message reply) {
  const carhost_status outcome = cabi::status(status);
  const carhost_message message = cabi::message(reply);
  core.code.table.finish(core.self, id, &outcome, &message);
}

}  // namespace

Result<PluginCode> PluginCode::from_table(const carhost_plugin* table) {
  if (table == nullptr) return make_error(Code::INCOMPATIBLE, "carhost_plugin_entry returned no table");
  if (table->size >= offsetof(carhost_plugin, create) &&
      (table->abi_major != CARHOST_ABI_MAJOR || table->abi_minor > CARHOST_ABI_MINOR)) {
    return make_error(Code::INCOMPATIBLE, "the library was built for ABI ", table->abi_major, '.',
                      table->abi_minor, ", and this host has ", CARHOST_ABI_MAJOR, '.', CARHOST_ABI_MINOR);
  }
  if (table->size < kSmallestPluginTable) {
    return make_error(Code::INCOMPATIBLE, "the library's table is too short: ", table->size,
                      " bytes, and the ABI needs ", kSmallestPluginTable);
  }
  PluginCode code;
  std::memcpy(&code.table, table, std::min<std::size_t>(table->size, sizeof code.table));
  if (code.table.create == nullptr || code.table.destroy == nullptr || code.table.start == nullptr) {
    return make_error(Code::INCOMPATIBLE, "the library's table lacks create, destroy or start");
  }
  code.create = code.table.create;
  return code;
}

Instance::Core::Core(Loop& its_loop, PluginCode its_code, World its_world)
    : loop(its_loop),
      code(std::move(its_code)),
      world(std::move(its_world)),
      account(Activity::account_of(world.id)),
      host(host_table(*this)) {}

Instance::Core::~Core() {
  const Activity activity(account);
  if (self != nullptr) code.table.destroy(self);
}

void Instance::Core::drain() {
  const Activity activity(account);
  is_busy = true;
  for (int count = 0; count < kMaxMailInOneTurn && !mailbox.empty(); ++count) {
    const Callback<void()> next = std::move(mailbox.front());
    mailbox.pop_front();
    next();
  }
  is_busy = false;
  if (!mailbox.empty()) drain_later = loop.after({}, [this] { drain(); });
}

void Instance::Core::wake(std::uint64_t token, const Status& status) {
  if (code.table.wake == nullptr) return;
  enter([this, token, status] {
    const carhost_status outcome = cabi::status(status);
    code.table.wake(self, token, &outcome);
  });
}

void Instance::Core::report(Callback<void()> callback) {
  loop.defer([weak = weak_from_this(), callback = std::move(callback)] {
    auto core = weak.lock();
    if (!core || core->outside == nullptr) return;
    core.reset();
    callback();
  });
}

void Instance::Core::finish_stop() {
  has_stopped = true;
  if (work_in_flight == 0) report(world.on_stopped);
}

Instance::Instance(Loop& loop, PluginCode code, World world)
    : core_(std::make_shared<Core>(loop, std::move(code), std::move(world))) {}

Instance::~Instance() {
  core_->outside = nullptr;
  core_->sources.clear();
  core_->mailbox.clear();
  core_->drain_later.reset();
}

void Instance::start(Peer& outside, const std::string& handover) {
  Core& core = *core_;
  core.outside = &outside;
  core.run([&] {
    core.self = core.code.create(&core.host);
    if (core.self != nullptr) return core.code.table.start(core.self, cabi::text(handover));
    // With no instance there is nothing to call, so only the failure gets through.
    core.is_stillborn = true;
    core.mailbox.clear();
    const carhost_status failure{CARHOST_FAILED, 0, cabi::text("the plugin could not be created")};
    core.host.started(&core.host, &failure);
  });
}

void Instance::stop() {
  Core* core = core_.get();
  if (core->code.table.stop == nullptr || core->self == nullptr) return core->finish_stop();
  core->enter([core] { core->code.table.stop(core->self); });
}

void Instance::tell(carhost_news news) {
  Core* core = core_.get();
  if (core->code.table.news != nullptr)
    core->enter([core, news] { core->code.table.news(core->self, news); });
}

Async<std::string> Instance::ask(carhost_text (*entry)(void*)) {
  Core* core = core_.get();
  if (entry == nullptr || core->self == nullptr) return std::string();
  const Promise<std::string> promise;
  core->enter([core, entry, promise] {
    core->loop.defer([promise, text = std::string(cabi::view(entry(core->self)))] { promise.resolve(text); });
  });
  return promise.async();
}

Async<std::string> Instance::dump() { return ask(core_->code.table.dump); }
Async<std::string> Instance::handover() { return ask(core_->code.table.handover); }
int Instance::pid() const { return ::getpid(); }

void Instance::request(std::uint64_t id, const Request& request) {
  Core* core = core_.get();
  if (core->code.table.request == nullptr)
    return core->outside->finish(id, make_error(Code::UNKNOWN, "the plugin takes no requests"), {});
  if (core->is_free()) return core->run([&] { call_request(*core, id, request); });
  core->enter([core, id, kept = wire::OwnedRequest(request)] { call_request(*core, id, kept.view()); });
}

void Instance::cancel(std::uint64_t id) {
  Core* core = core_.get();
  if (core->code.table.cancel != nullptr)
    core->enter([core, id] { core->code.table.cancel(core->self, id); });
}

void Instance::event(std::uint64_t id, Message event, std::uint64_t /*merge_key*/) {
  Core* core = core_.get();
  if (core->code.table.event == nullptr) return;
  if (core->is_free()) return core->run([&] { call_event(*core, id, event); });
  core->enter([core, id, kept = wire::OwnedMessage(event)] { call_event(*core, id, kept.view()); });
}

void Instance::notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) {
  Core* core = core_.get();
  if (core->code.table.notice == nullptr) return;
  core->enter([core, id, notice, count] { core->code.table.notice(core->self, id, notice, count); });
}

void Instance::finish(std::uint64_t id, const Status& status, Message reply) {
  Core* core = core_.get();
  if (core->code.table.finish == nullptr) return;
  if (core->is_free()) return core->run([&] { call_finish(*core, id, status, reply); });
  core->enter(
      [core, id, status, kept = wire::OwnedMessage(reply)] { call_finish(*core, id, status, kept.view()); });
}

}  // namespace carhost::runtime
