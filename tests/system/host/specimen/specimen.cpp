// The plugin that the host's tests install under many names.
#include "settings.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/feature_veto.hpp>
#include <carhost/interfaces/host.hpp>
#include <carhost/interfaces/probe.hpp>
#include <carhost/interfaces/specimen.hpp>
#include <carhost/migration.hpp>
#include <carhost/plugin.hpp>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <csignal>
#include <thread>

namespace {

using namespace carhost;

// Tests make another build by changing these bytes in the file.
const volatile char kBuild[] = "specimen-build-A";

__attribute__((constructor)) void leave_mark() {
  if (const char* path = std::getenv("SPECIMEN_MARK")) ::close(::open(path, O_CREAT | O_WRONLY, 0644));
}

Status checked(bool has_worked, std::string_view what) { return has_worked ? Status() : errno_error(what); }

Status connect_and_read(const std::string& path) {
  sockaddr_un address{AF_UNIX, {}};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  const Fd socket(::socket(AF_UNIX, SOCK_STREAM, 0));
  CARHOST_TRY(checked(
      ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0, path));
  std::string greeting(200, ' ');
  CARHOST_TRY(checked(::read(socket.get(), greeting.data(), greeting.size()) > 0, path));
  return greeting.find("may not connect") == std::string::npos ? Status() : unavailable("the host refused");
}

Result<std::vector<Store::Change>> to_capitals(const Store& store) {
  return std::vector<Store::Change>{{"key", to_upper(store.get("key").value_or(""))}};
}

/// What needs nothing of the plugin.
Status misbehave(const std::string& what, const std::string& argument) {
  constexpr int kHostSocket = 3;
  const auto number = static_cast<std::size_t>(parse_integer(argument).value_or(0));
  if (what == "crash") ::raise(SIGSEGV);
  if (what == "crash-on-thread") std::thread([] { ::raise(SIGSEGV); }).join();
  if (what == "exit") std::exit(0);
  while (what == "block") ::pause();
  if (what == "garbage") return checked(::write(kHostSocket, std::string(64, '\xFF').data(), 64) > 0, what);
  if (what == "write") return write_file(argument, "written");
  if (what == "socket")
    return checked(static_cast<bool>(Fd(::socket(static_cast<int>(number), SOCK_DGRAM, 0))), what);
  if (what == "connect") return connect_and_read(argument);
  if (what == "allocate")
    return checked(
        ::mmap(nullptr, number << 20, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED, what);
  return invalid_argument("no such action: ", what);
}

class Specimen final : public Plugin<specimen::Provider, probe::Provider, feature_veto::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    log().debug("a debug line");
    log().info("starting");
    if (settings_.on_start == "fail") return unavailable("the device is missing");
    if (settings_.on_start == "throw") throw std::runtime_error("thrown at start");
    if (settings_.on_start == "never") return Promise<void>().async();
    if (settings_.on_start != "succeed") return misbehave(settings_.on_start, "");
    generation_ = parse_integer(context().handover()).value_or(0) + 1;
    if (settings_.tick_ms)
      ticker_ = context().every(*settings_.tick_ms * 1ms, [this] { watchers_.send({.text = build()}); });
    return {};
  }
  void on_startup_complete() override { log().info("start-up is complete"); }
  std::string on_handover() override { return cat(generation_); }
  std::string on_dump() const override { return cat("generation ", generation_); }
  Async<void> on_stop() override {
    log().info("stopping");
    return settings_.hangs_at_stop ? Promise<void>().async() : Async<void>();
  }

  Async<specimen::Text> act(Caller caller, specimen::Action action) override {
    const std::string& what = action.what;
    const Store store = context().store();
    if (what == "build") co_return specimen::Text{build()};
    if (what == "generation") co_return specimen::Text{cat(generation_)};
    if (what == "caller") co_return specimen::Text{cat(caller.uid, ' ', caller.permissions)};
    if (what == "uid") co_return specimen::Text{cat(::geteuid())};
    if (what == "data-dir") co_return specimen::Text{context().data_dir()};
    if (what == "providers") co_return specimen::Text{join(context().providers(action.argument))};
    if (what == "read") {
      const std::string content = CO_TRY(read_file(action.argument));
      co_return specimen::Text{content};
    }
    if (what == "load") co_return specimen::Text{store.get("key").value_or("nothing")};
    if (what == "big") co_return specimen::Text{std::string(100'000, 'x')};
    if (what == "work") {
      const auto slow = [] { return std::this_thread::sleep_for(200ms), Status(); };
      context().spawn(context().offload(slow), [this](const Status&) { log().info("the work is done"); });
    } else if (what == "dawdle") {
      std::this_thread::sleep_for(5ms);
    } else if (what == "store") {
      CO_TRY(store.put("key", action.argument));
    } else if (what == "migrate") {
      CO_TRY(migrate(store, {&to_capitals}));
    } else if (what == "call-probe") {
      CO_TRY(probe::Proxy(context()).guarded());
    } else if (what == "fail") {
      context().fail(unavailable("the device is gone"));
    } else {
      CO_TRY(misbehave(what, action.argument));
    }
    co_return specimen::Text{"done"};
  }

  Async<feature_veto::Veto> vetoed_features(Caller /*caller*/) override {
    if (!settings_.knows_veto) return unavailable("the bus is asleep");
    return feature_veto::Veto{settings_.veto, "the specimen's hardware"};
  }

  Async<probe::Everything> echo(Caller /*caller*/, probe::Everything request) override { return request; }
  Async<probe::Number> delay(Caller /*caller*/, probe::Number request) override {
    CO_TRY(context().sleep(request.value * 1ms));
    co_return request;
  }
  Async<void> guarded(Caller /*caller*/) override { return {}; }
  Async<void> latest(Caller /*caller*/, probe::Number /*request*/,
                     Stream<probe::Everything> stream) override {
    stream.send({.text = build()});
    watchers_.add(stream);
    return {};
  }
  Async<void> every(Caller caller, probe::Number request, Stream<probe::Everything> stream) override {
    return latest(caller, request, stream);
  }
  Async<void> emit(Caller /*caller*/, probe::Everything request) override {
    for (std::uint64_t left = request.big; left > 0; --left, ++request.tiny) watchers_.send(request);
    return {};
  }

 private:
  static std::string build() { return {static_cast<char>(kBuild[sizeof kBuild - 2])}; }

  const Settings settings_ = Settings::read(context());
  std::int64_t generation_ = 0;
  Broadcast<probe::Everything> watchers_;
  Handle ticker_;
};

}  // namespace

CARHOST_PLUGIN(Specimen)
