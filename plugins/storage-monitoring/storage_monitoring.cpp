#include "flash.hpp"
#include "io_source.hpp"

#include <carhost/plugin.hpp>
#include <carhost/power_steps.hpp>
#include <carhost/process.hpp>

#include <algorithm>

namespace carhost::storage_monitoring {
namespace {

constexpr Duration kFirstReadingAfter = 10s;
constexpr Duration kCommandLimit = 30s;
constexpr std::size_t kMostWearChanges = 100;
constexpr const char* kUptimeKey = "uptime_ms";
constexpr const char* kHistoryKey = "wear_history";
constexpr const char* kShutdownKey = "at_shutdown";

}  // namespace

class StorageMonitoring final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    uptime_ = parse_integer(context().store().get(kUptimeKey).value_or("")).value_or(0) * 1ms;
    history_ = context().store().load<WearHistory>(kHistoryKey).value_or({});
    keep(context().every(settings_.uptime_save_hours * 1h, [this] { context().spawn(save_uptime()); }));
    keep(power::at_each_state(context(), [this](power::State state) { return on_power(state); }));
    return {};
  }

  void on_startup_complete() override {
    first_timer_ = context().after(kFirstReadingAfter, [this] { context().spawn(begin()); });
  }

  Async<void> on_stop() override { return save_uptime(); }

  std::string on_dump() const override {
    std::string text =
        cat("wear: ", wear_.estimate.type_a, " % and ", wear_.estimate.type_b, " %, reserve ", wear_.pre_eol,
            "\nsource: ", wear_.source.empty() ? "none" : wear_.source, "\nawake: ", uptime() / 1h,
            " h\ncost of the last shutdown: ", cost_.bytes, " bytes");
    for (const UidIo& each : window_.total().uids)
      text +=
          cat("\nuid ", each.uid, " wrote ", each.foreground.written_bytes + each.background.written_bytes);
    return text;
  }

  Async<Wear> wear(Caller) override {
    CO_TRY(begin());
    co_return wear_;
  }
  Async<WearHistory> wear_history(Caller) override {
    CO_TRY(begin());
    co_return judged_history();
  }
  Async<IoStats> boot_io(Caller) override {
    CO_TRY(begin());
    co_return window_.boot();
  }
  Async<IoStats> total_io(Caller) override {
    CO_TRY(begin());
    co_return window_.total();
  }
  Async<IoSamples> io_samples(Caller) override {
    CO_TRY(begin());
    co_return IoSamples{window_.samples()};
  }
  Async<ShutdownCost> shutdown_cost(Caller) override {
    CO_TRY(begin());
    co_return cost_;
  }
  Async<void> watch_io(Caller, Stream<IoStats> stream) override {
    listeners_.add(std::move(stream));
    context().spawn(begin());
    return {};
  }

 private:
  /// Takes the first readings, once.
  Async<void> begin() {
    const Handle turn = CO_TRY(beginning_.take());
    if (std::exchange(has_begun_, true)) co_return {};
    const Result<Wear> read =
        CO_AWAIT(context().offload([settings = settings_] { return read_wear(settings); }));
    if (!read) log().warning("the flash's wear is unknown: ", read.error());
    wear_ = read.value_or({});
    if (!wear_.source.empty()) record_wear();

    if (const auto before = context().store().load<Partitions>(kShutdownKey)) {
      const Partitions after = CO_TRY(partitions());
      cost_.bytes = growth_between(*before, after);
      context().spawn(context().store().erase(kShutdownKey));
    }

    if (const Status sampled = CO_AWAIT(sample()); !sampled) log().warning(sampled.error());
    if (settings_.window_samples > 0)
      sample_timer_ = context().every(settings_.sample_period_s * 1s, [this] { context().spawn(sample()); });
    co_return {};
  }

  Async<Partitions> partitions() {
    return context().offload(
        [root = settings_.sys_root] { return Result<Partitions>(read_partitions(root)); });
  }

  void record_wear() {
    std::vector<WearChange>& changes = history_.changes;
    const WearChange last = changes.empty() ? WearChange{} : changes.back();
    if (wear_.estimate == last.after) return;
    if (changes.size() == kMostWearChanges) changes.erase(changes.begin());
    const std::int64_t uptime_ms = std::max(uptime() / 1ms, last.uptime_ms);
    changes.push_back({last.after, wear_.estimate, uptime_ms, context().wall_time() / 1ms});
    log().info("the flash's wear is now ", wear_.estimate.type_a, " % and ", wear_.estimate.type_b, " %");
    context().spawn(
        context().store().commit({{kHistoryKey, to_bytes(history_)}, {kUptimeKey, cat(uptime_ms)}}));
    context().spawn(run(settings_.wear_command));
  }

  WearHistory judged_history() const {
    WearHistory history = history_;
    std::optional<std::int64_t> previous_ms;
    for (WearChange& change : history.changes) {
      change.acceptable =
          !previous_ms || (change.uptime_ms - *previous_ms) * 1ms >= settings_.hours_per_percent * 10h;
      previous_ms = change.uptime_ms;
    }
    return history;
  }

  Async<void> sample() {
    if (std::exchange(is_sampling_, true)) co_return {};
    const Result<IoReading> reading =
        CO_AWAIT(context().offload([source = source_] { return source->read(); }));
    is_sampling_ = false;
    if (!reading) co_return reading.error();
    const std::optional<IoStats> stats = window_.take(*reading, context().now());
    if (!stats) co_return {};
    listeners_.send(*stats);
    if (!stats->alert) co_return {};
    log().warning("more than ", settings_.acceptable_excessive_samples,
                  " of the last I/O samples are excessive");
    co_return CO_AWAIT(run(settings_.alert_command));
  }

  Async<void> run(std::vector<std::string> command) {
    if (command.empty()) co_return {};
    const ProcessExit exit = CO_TRY(run_process(context(), {command}, kCommandLimit));
    if (!exit.succeeded()) co_return make_error(Code::FAILED, command.front(), ": ", exit, ": ", exit.output);
    co_return {};
  }

  Duration uptime() const { return uptime_ + (awake_since_ ? context().now() - *awake_since_ : 0s); }
  Async<void> save_uptime() { return context().store().put(kUptimeKey, cat(uptime() / 1ms)); }

  Async<void> on_power(power::State state) {
    using power::State;
    uptime_ = uptime();
    awake_since_ = context().now();
    if (state == State::POST_SUSPEND_ENTER || state == State::POST_HIBERNATION_ENTER) awake_since_.reset();
    if (!power::is_last_call(state)) co_return {};
    CO_TRY(save_uptime());
    if (state != State::SHUTDOWN_ENTER) co_return {};
    // The reading of the shutdown before must be used up first.
    CO_TRY(begin());
    const Partitions now = CO_TRY(partitions());
    co_return CO_AWAIT(context().store().save(kShutdownKey, now));
  }

  const Settings settings_ = Settings::read(context());
  Wear wear_;
  WearHistory history_;
  ShutdownCost cost_;
  Duration uptime_{};  ///< Until `awake_since_`.
  std::optional<Duration> awake_since_ = context().now();

  const std::shared_ptr<IoSource> source_ = std::make_shared<IoSource>(settings_.proc_root);
  IoWindow window_{settings_};
  Broadcast<IoStats> listeners_;
  Turns beginning_;
  bool has_begun_ = false;
  bool is_sampling_ = false;
  Handle first_timer_;
  Handle sample_timer_;
};

}  // namespace carhost::storage_monitoring

CARHOST_PLUGIN(carhost::storage_monitoring::StorageMonitoring)
