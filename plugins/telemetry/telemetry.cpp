#include "config.hpp"
#include "engine.hpp"
#include "uploader.hpp"

#include <carhost/plugin.hpp>
#include <carhost/power_steps.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <set>

namespace carhost::telemetry {
namespace {

constexpr std::size_t kMostConfigs = 64;
constexpr std::size_t kLargestPush = 10240;
constexpr std::size_t kRoomInReply = std::size_t{512} << 10;
constexpr Duration kResultLife = 30 * 24h;

}  // namespace

class Telemetry final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (!context().providers(hal::uplink::Proxy::kInterface).empty()) uploader_.emplace(context(), shelf_);
    keep(power::at_each_state(context(), [this](power::State state) { return on_power(state); }));
    engine_.resume();
    return {};
  }

  Async<void> on_stop() override { return engine_.stop(); }

  std::string on_dump() const override {
    const Overview now = overview();
    std::string text = cat("waiting: ", now.waiting, "\ndropped reports: ", now.dropped_reports,
                           "\ndropped data: ", now.dropped_data);
    if (uploader_)
      text += cat("\nuplink: ", uploader_->link().connected ? "connected" : uploader_->link().reason);
    for (const ActiveConfig& each : now.configs)
      text += cat("\nconfig ", each.name, ", version ", each.version);
    return text;
  }

  Async<AddResult> add(Caller, Config config) override { return add_config(std::move(config)); }
  Async<AddResult> add_android(Caller, AndroidConfig encoded) override {
    return add_config(decode_android_config(encoded));
  }

  Async<void> remove(Caller, Name request) override {
    const Handle turn = CO_TRY(changing_.take());
    co_return CO_AWAIT(erase(request.name));
  }

  Async<void> remove_all(Caller) override {
    const Handle turn = CO_TRY(changing_.take());
    std::set<std::string> names = unread_names();
    for (const auto& entry : engine_.active()) names.insert(entry.first);
    for (const std::string& name : names) CO_TRY(erase(name));
    co_return {};
  }

  Async<Overview> list(Caller) override { return overview(); }

  Async<Results> fetch(Caller, Name request) override {
    Changes changes;
    Results results = take_results(request.name, changes);
    CO_TRY(shelf_.commit(std::move(changes)));
    co_return results;
  }

  Async<void> watch_ready(Caller, Stream<Name> stream) override {
    for (const std::string& name : unread_names()) stream.send(Name{name});
    listeners_.add(std::move(stream));
    return {};
  }

  Async<void> push(Caller, Pushed pushed) override {
    if (pushed.content.size() > kLargestPush)
      return invalid_argument("the content has at most ", kLargestPush, " bytes, not ",
                              pushed.content.size());
    return engine_.push(pushed);
  }

 private:
  Async<AddResult> add_config(Result<Config> config) {
    const Handle turn = CO_TRY(changing_.take());
    if (const Status form = config ? check_form(*config) : config.error(); !form)
      co_return AddResult{AddStatus::PARSE_FAILED, form.error().message};
    vehicle::Configs properties;
    if (count_subscribers(*config, Publisher::VEHICLE_PROPERTY) > 0)
      properties = CO_TRY(context().within(5s, vehicle::Vehicle(context()).configs()));
    if (AddResult verdict = judge(*config, properties); verdict.status != AddStatus::SUCCEEDED)
      co_return verdict;
    Changes changes;
    for (const std::uint64_t number : unread(config->name)) shelf_.erase(number, changes);
    const Status installed = CO_AWAIT(engine_.install(*config, std::move(changes)));
    co_return AddResult{installed ? AddStatus::SUCCEEDED : AddStatus::UNKNOWN, installed.error().message};
  }

  AddResult judge(const Config& config, const vehicle::Configs& properties) const {
    const auto& active = engine_.active();
    const int present = active.contains(config.name) ? active.at(config.name).config.version : 0;
    if (config.version <= 0) return {AddStatus::VERSION_TOO_OLD, "versions begin at 1"};
    if (config.version <= present) {
      return {config.version == present ? AddStatus::ALREADY_EXISTS : AddStatus::VERSION_TOO_OLD,
              cat("version ", present, " is active")};
    }
    for (const Subscriber& subscriber : config.subscribers) {
      if (const Status valid = check_subscriber(subscriber, properties); !valid)
        return {AddStatus::PARSE_FAILED, valid.error().message};
    }
    int readers = count_subscribers(config, Publisher::MEMORY);
    for (const auto& [name, other] : active)
      readers += name == config.name ? 0 : count_subscribers(other.config, Publisher::MEMORY);
    if (readers > 1)
      return {AddStatus::PARSE_FAILED, "the memory publisher takes one subscriber in the whole system"};
    if (present == 0 && active.size() >= kMostConfigs)
      return {AddStatus::UNKNOWN, cat("there are ", kMostConfigs, " configs already")};
    return {};
  }

  Async<void> erase(const std::string& name) {
    Changes changes;
    for (const std::uint64_t number : unread(name)) shelf_.erase(number, changes);
    engine_.end(name, changes);
    return shelf_.commit(std::move(changes));
  }

  /// With an uplink there are none: only the back end's acknowledgement erases an item.
  std::vector<std::uint64_t> unread(const std::string& name) const {
    return uploader_ ? std::vector<std::uint64_t>() : shelf_.numbers_of(name);
  }

  std::set<std::string> unread_names() const {
    std::set<std::string> names;
    for (const auto& entry : shelf_.entries()) {
      if (!uploader_) names.insert(entry.second.name);
    }
    return names;
  }

  Results take_results(const std::string& name, Changes& changes) {
    Results results{FetchStatus::PENDING};
    std::size_t size = 0;
    for (const std::uint64_t number : unread(name)) {
      Item item = shelf_.load(number).value_or({});
      size += shelf_.entries().at(number).size;
      if (!results.reports.empty() && (item.error || size > kRoomInReply)) break;
      shelf_.erase(number, changes);
      if (item.error) return {FetchStatus::RUNTIME_ERROR, {}, item.error};
      results.status = item.is_final ? FetchStatus::FINISHED : FetchStatus::PENDING;
      results.reports.push_back(std::move(item.report));
    }
    if (!results.reports.empty()) return results;
    if (!engine_.active().contains(name)) return {FetchStatus::DOES_NOT_EXIST};
    return {engine_.active().at(name).progress.state ? FetchStatus::INTERIM_RESULTS : FetchStatus::PENDING};
  }

  Overview overview() const {
    Overview now{
        {}, static_cast<std::uint32_t>(shelf_.entries().size()), shelf_.dropped(), engine_.dropped_data()};
    for (const auto& [name, active] : engine_.active()) now.configs.push_back({name, active.config.version});
    return now;
  }

  Async<void> on_power(power::State state) {
    if (state == power::State::ON || state == power::State::SHUTDOWN_PREPARE)
      engine_.set_in_session(state == power::State::ON);
    if (!power::is_last_call(state)) return {};
    std::vector<std::uint64_t> expired;
    for (const auto& [number, entry] : shelf_.entries()) {
      if (!uploader_ && context().wall_time() - entry.time_ms * 1ms > kResultLife) expired.push_back(number);
    }
    Changes changes;
    for (const std::uint64_t number : expired) shelf_.erase(number, changes);
    context().spawn(shelf_.commit(std::move(changes)));
    return engine_.save();
  }

  void on_stored(const std::string& name) { uploader_ ? uploader_->wake() : listeners_.send(Name{name}); }

  const Settings settings_ = Settings::read(context());
  Shelf shelf_{context(), settings_};
  std::optional<Uploader> uploader_;
  Broadcast<Name> listeners_;
  Engine engine_{context(), settings_, shelf_, [this](const std::string& name) { on_stored(name); }};
  Turns changing_;
};

}  // namespace carhost::telemetry

CARHOST_PLUGIN(carhost::telemetry::Telemetry)
