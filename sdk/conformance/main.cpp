// conformance-hal.vehicle PLUGIN_FOLDER [SETTINGS_TOML]: exits with 0 if the driver passes, and else with 1.
#include "real_loop.hpp"
#include "vehicle_rules.hpp"

#include "runtime/descriptor.hpp"
#include "runtime/instance.hpp"

#include <carhost/file.hpp>
#include <carhost/plugin.hpp>

#include <dlfcn.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <filesystem>

namespace carhost::conformance {
namespace {

constexpr Duration kStartLimit = 10s;
constexpr unsigned kWholeLimitSeconds = 120;
constexpr std::size_t kMostFaultsShown = 10;

/// A plugin on the router, with a store in memory.
class Participant : Pinned {
 public:
  Participant(RealLoop& loop, runtime::Router& router, runtime::PluginCode code, runtime::Identity identity,
              runtime::SettingValues settings)
      : instance_(std::in_place, loop, std::move(code),
                  world(loop, router, identity.caller.plugin, std::move(settings))),
        port_(std::in_place, router, *instance_, std::move(identity)) {
    instance_->start(*port_, {});
    loop.run_until([this] { return state_.has_value(); }, kStartLimit);
  }
  ~Participant() {
    port_.reset();
    instance_.reset();
    std::error_code ignored;
    if (!data_dir_.empty()) std::filesystem::remove_all(data_dir_, ignored);
  }

  Status state() const { return state_.value_or(make_error(Code::TIMED_OUT, "its start never finished")); }
  void complete_startup() { instance_->tell(CARHOST_STARTUP_COMPLETE); }
  void stop(RealLoop& loop) {
    instance_->stop();
    loop.run_until([this] { return has_stopped_; }, kStartLimit);
  }

 private:
  runtime::World world(RealLoop& loop, runtime::Router& router, const std::string& id,
                       runtime::SettingValues settings) {
    const auto keep_nothing = [&loop](const runtime::Storage::Changes& /*changes*/,
                                      const runtime::Storage::Done& done) {
      loop.defer([done] { done({}); });
    };
    return {.id = id,
            .settings = std::move(settings),
            .storage = std::make_shared<runtime::Storage>(runtime::Storage::Entries(), keep_nothing),
            .log =
                [id](std::int32_t level, std::string_view line) {
                  if (level >= CARHOST_WARNING) std::fputs(cat(id, ": ", line, '\n').c_str(), stderr);
                },
            .data_dir = [this] { return data_dir(); },
            .on_state =
                [this, &router, id](const Status& status) {
                  state_ = status;
                  status ? router.serve(id, *port_) : router.set_absent(id, status.error());
                },
            .on_stopped = [this] { has_stopped_ = true; }};
  }

  std::string data_dir() {
    if (!data_dir_.empty()) return data_dir_;
    std::string pattern = std::filesystem::temp_directory_path() / "carhost-conformance-XXXXXX";
    if (::mkdtemp(pattern.data()) != nullptr) data_dir_ = pattern;
    return data_dir_;
  }

  std::optional<Status> state_;
  bool has_stopped_ = false;
  std::string data_dir_;
  std::optional<runtime::Instance> instance_;
  std::optional<runtime::Router::Port> port_;
};

Result<runtime::PluginCode> load_code(const runtime::Descriptor& descriptor) {
  CARHOST_TRY(runtime::check_abi(descriptor));
  void* library = ::dlopen(descriptor.library_path().c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = library == nullptr ? nullptr : ::dlsym(library, "carhost_plugin_entry");
  if (entry == nullptr) return make_error(Code::INCOMPATIBLE, ::dlerror());
  return runtime::PluginCode::from_table(reinterpret_cast<decltype(&carhost_plugin_entry)>(entry)());
}

Result<std::vector<Verdict>> examine(const std::string& folder, const char* settings_path) {
  const std::string path = runtime::absolute_path(folder + "/plugin.toml");
  const std::string bytes = CARHOST_TRY(read_file(path));
  const auto descriptor = CARHOST_TRY(runtime::parse_descriptor(bytes, path));
  const runtime::InterfaceRef* provided = descriptor.provided(hal::vehicle::Proxy::kInterface);
  if (provided == nullptr) return invalid_argument(path, ": the plugin is no vehicle driver");
  std::string schema = CARHOST_TRY(read_file(descriptor.schema_path(provided->name)));
  runtime::Toml given;
  if (settings_path != nullptr)
    given = CARHOST_TRY(runtime::read_toml(runtime::absolute_path(settings_path)));
  const auto settings = CARHOST_TRY(runtime::resolve_settings(descriptor.settings, &given));

  RealLoop loop;
  runtime::Router router(loop);
  const runtime::Router::Offer offer{
      descriptor.id, CARHOST_TRY(runtime::parse_schema(descriptor, *provided, std::move(schema)))};
  router.set_offers({{provided->name, {offer}}});
  runtime::Identity identity = descriptor.identity();
  identity.is_remote = true;  // so that its messages are verified
  Participant driver(loop, router, CARHOST_TRY(load_code(descriptor)), identity, settings.values);
  CARHOST_TRY(driver.state());
  driver.complete_startup();

  Context* context = nullptr;
  const auto create = [&context](const carhost_host* host) {
    return detail::create_plugin(
        host, [&context](Context& made) { return std::make_unique<Plugin<>>(*(context = &made)); });
  };
  const Participant examiner(loop, router, {detail::plugin_table(nullptr), create},
                             {{.plugin = "conformance"}, {provided->name}}, {});
  auto verdicts = judge_driver(*context);
  loop.run_until([&verdicts] { return verdicts.ready(); }, 1h);
  if (driver.state()) driver.stop(loop);
  return verdicts.take();
}

bool report(const Verdict& verdict) {
  const char* outcome = verdict.faults.empty() ? "pass" : "FAIL";
  std::printf("%s  %s: %s\n", verdict.applies ? outcome : "skip", verdict.rule.c_str(),
              verdict.meaning.c_str());
  for (std::size_t i = 0; i < std::min(verdict.faults.size(), kMostFaultsShown); ++i) {
    std::printf("        %s\n", verdict.faults[i].c_str());
  }
  if (verdict.faults.size() > kMostFaultsShown)
    std::printf("        and %zu more\n", verdict.faults.size() - kMostFaultsShown);
  return verdict.faults.empty();
}

void give_up(int signal) {
  const std::string_view line =
      signal == SIGALRM ? "FAIL  runs: the driver hangs\n" : "FAIL  runs: the driver crashed\n";
  [[maybe_unused]] const auto written = ::write(STDOUT_FILENO, line.data(), line.size());
  ::_exit(1);
}

}  // namespace
}  // namespace carhost::conformance

int main(int argc, char** argv) {
  using namespace carhost::conformance;
  if (argc < 2 || argc > 3 || argv[1][0] == '-') {
    std::fputs("usage: conformance-hal.vehicle PLUGIN_FOLDER [SETTINGS_TOML]\n", stderr);
    return 2;
  }
  std::signal(SIGPIPE, SIG_IGN);
  for (const int signal : {SIGALRM, SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL}) std::signal(signal, give_up);
  ::alarm(kWholeLimitSeconds);

  const auto verdicts = examine(argv[1], argv[2]);
  bool passed = true;
  for (const Verdict& verdict :
       verdicts.value_or({{"runs", "it loads and starts", {verdicts.error().message}}})) {
    passed = report(verdict) && passed;
  }
  return passed ? 0 : 1;
}
