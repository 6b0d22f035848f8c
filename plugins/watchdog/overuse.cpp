#include "overuse.hpp"

#include "budget_file.hpp"

namespace carhost::watchdog {
namespace {

constexpr Duration kHandlingDelay = 10s;
/// How long a disabled app that has been started again gets to show its window.
constexpr Duration kTimeToShow = 10s;
constexpr std::size_t kMostListedProcesses = 1400;
constexpr std::string_view kConfigurationPrefix = "configuration/";

Status check_days(int days) {
  return days >= 1 && days <= kDaysKept ? Status()
                                        : invalid_argument("days is 1 to ", kDaysKept, ", not ", days);
}

std::set<Writer> writers_in_front(const std::vector<Collector::Sighting>& sightings,
                                  const Situation& situation) {
  std::set<Writer> writers;
  for (const Collector::Sighting& each : sightings) {
    if (situation.visible_pids.contains(each.process.pid)) writers.insert(each.writer);
  }
  return writers;
}

}  // namespace

Status Overuse::load() {
  rules_ = BudgetRules(CARHOST_TRY(collector_.read_apps()));
  OveruseConfigurations files;
  for (const std::string& path : settings_.overuse_configurations) {
    files.configurations.push_back(CARHOST_TRY(read_budget_file(path)));
    if (const Status taken = rules_.update(files); !taken) return taken.error().within(path);
  }
  const Store store = context_.store();
  for (const std::string& key : store.keys(kConfigurationPrefix)) {
    const Result<OveruseConfiguration> saved = store.load<OveruseConfiguration>(key);
    if (const Status taken = saved ? rules_.update({{*saved}}) : saved.error(); !taken)
      context_.log().error("the stored ", key, " is ignored: ", taken.error());
  }
  ledger_.load(store);
  note_the_date();
  return {};
}

void Overuse::begin() {
  collect_timer_ = context_.every(settings_.collect_period_s * 1s, [this] { collect_soon(); });
  save_timer_ = context_.every(settings_.save_period_s * 1s, [this] { context_.spawn(save()); });
  if (settings_.disk_period_s > 0) {
    disk_timer_ = context_.every(settings_.disk_period_s * 1s, [this] {
      if (collector_.are_disks_busy(rules_.alerts())) collect_soon();
    });
  }
  collect_soon();
  handle_offenders();
}

Async<void> Overuse::flush() {
  if (collect_timer_) CO_TRY(collect(situation_));
  co_return CO_AWAIT(save());
}

Async<void> Overuse::finish_collecting() {
  const Handle turn = CO_TRY(collecting_.take());
  co_return {};
}

Async<void> Overuse::save() {
  const std::vector<Store::Change> changes = ledger_.take_changes();
  if (changes.empty()) co_return {};
  const Status saved = CO_AWAIT(context_.store().commit(changes));
  if (!saved) ledger_.retry(changes);
  co_return saved;
}

void Overuse::set_situation(Situation situation) {
  if (situation == situation_) return;
  // What was written until now belongs to the budgets that applied until now.
  if (situation.is_garage_mode != situation_.is_garage_mode ||
      situation.visible_pids != situation_.visible_pids)
    collect_soon();
  situation_ = std::move(situation);
  if (collect_timer_) handle_offenders();
}

void Overuse::collect_soon() {
  if (collect_timer_ && open_collections_ < 2) context_.spawn(collect(situation_));
}

Async<void> Overuse::collect(Situation during) {
  ++open_collections_;
  const Handle closing([this] { --open_collections_; });
  const Handle turn = CO_TRY(collecting_.take());
  const Sightings sightings = CO_TRY(collector_.collect());
  note_the_date();
  const std::map<Writer, Stage> offenders = ledger_.offenders();
  const bool has_news = count(sightings, during);
  if (offenders != ledger_.offenders())
    handling_timer_ = context_.after(kHandlingDelay, [this] { handle_offenders(); });
  end_disabled(sightings);
  if (has_news || offenders != ledger_.offenders()) context_.spawn(save());
  co_return {};
}

bool Overuse::count(const Sightings& sightings, const Situation& during) {
  std::map<Writer, std::int64_t> written;
  for (const Collector::Sighting& each : sightings) {
    if (each.bytes > 0) written[each.writer] += each.bytes;
  }
  const std::set<Writer> in_front = writers_in_front(sightings, during);
  bool has_news = false;
  for (const auto& [writer, bytes] : written) {
    const Budget budget = during.is_garage_mode       ? &Budgets::garage
                          : in_front.contains(writer) ? &Budgets::foreground
                                                      : &Budgets::background;
    const std::optional<OveruseEvent> event = ledger_.add(writer, budget, bytes);
    if (event) tell(*event);
    has_news = has_news || event.has_value();
  }
  return has_news;
}

void Overuse::handle_offenders() {
  const bool is_unattended =
      situation_.is_garage_mode || (!situation_.is_display_on && !situation_.is_distracting);
  if (ledger_.offenders().empty() || (situation_.is_distracting && !is_unattended)) return;
  note_the_date();
  const std::map<Writer, Stage> offenders = ledger_.offenders();
  for (const auto& [writer, stage] : offenders) {
    if (stage == Stage::DISABLED) continue;
    if (ledger_.killable(writer) != Killable::YES) {
      ledger_.set_stage(writer, std::nullopt);
      continue;
    }
    if (stage == Stage::MARKED && (is_unattended || !situation_.absent_uids.contains(writer.uid))) {
      ledger_.set_stage(writer, Stage::NOTIFIED);
      tell({OveruseKind::RECURRING, ledger_.usage_of(writer, 1)});
    }
    if (!is_unattended) continue;
    ledger_.set_stage(writer, Stage::DISABLED);
    ledger_.count_kill(writer);
    just_disabled_.insert(writer);
    tell({OveruseKind::DISABLED, ledger_.usage_of(writer, 1)});
  }
  if (!just_disabled_.empty()) collect_soon();
  if (offenders != ledger_.offenders()) context_.spawn(save());
}

void Overuse::end_disabled(const Sightings& sightings) {
  const std::set<Writer> at_once = std::exchange(just_disabled_, {});
  const auto earlier = std::exchange(doomed_, {});
  const bool is_attended = situation_.is_display_on && !situation_.is_garage_mode;
  for (const Writer& writer : writers_in_front(sightings, situation_)) {
    if (is_attended && !at_once.contains(writer)) enable(writer);
  }
  for (const Collector::Sighting& each : sightings) {
    if (!ledger_.is_disabled(each.writer)) continue;
    // The settings may have changed since it was disabled.
    if (ledger_.killable(each.writer) != Killable::YES) {
      enable(each.writer);
      continue;
    }
    const std::pair id(each.process.pid, each.process.start_ticks);
    Duration& due = doomed_[id] = earlier.contains(id) ? earlier.at(id) : context_.now() + kTimeToShow;
    if (!at_once.contains(each.writer) && context_.now() < due) continue;
    due = Duration::max();
    if (Result<Suspect> suspect = Suspect::hold(each.process))
      context_.spawn(enforcer_.end_process(std::move(*suspect), Reason::IO_OVERUSE, each.writer.package));
  }
}

void Overuse::enable(const Writer& writer) {
  if (!ledger_.is_disabled(writer)) return;
  ledger_.set_stage(writer, std::nullopt);
  tell({OveruseKind::ENABLED, ledger_.usage_of(writer, 1)});
}

void Overuse::tell(const OveruseEvent& event) {
  const Usage& usage = event.usage;
  context_.log().warning(usage.package, " (uid ", usage.uid, "): ", event.kind,
                         "; overuses today: ", usage.overuses);
  listeners_.send(event);
  if (const auto own = own_listeners_.find({usage.package, usage.uid}); own != own_listeners_.end())
    own->second.send(event);
}

Result<Writer> Overuse::writer_of(const Caller& caller) const {
  procfs::ProcessInfo process = CARHOST_TRY(procfs::read_process(caller.pid, settings_.proc_root));
  process.uid = caller.uid;
  return collector_.writer_of(process);
}

Async<Processes> Overuse::processes() {
  const std::vector<procfs::ProcessInfo> all = CO_TRY(collector_.processes());
  Processes list;
  for (const procfs::ProcessInfo& each : all) {
    if (list.processes.size() == kMostListedProcesses) break;
    list.processes.push_back(
        {each.pid, each.uid, each.name, each.program.substr(0, 256), collector_.writer_of(each).package});
  }
  co_return list;
}

Result<Usage> Overuse::own_usage(const Caller& caller, int days) {
  CARHOST_TRY(check_days(days));
  const Writer writer = CARHOST_TRY(writer_of(caller));
  note_the_date();
  if (!ledger_.has_written_today(writer)) return not_found(writer.package, " has written nothing today");
  return ledger_.usage_of(writer, days);
}

Result<UsageList> Overuse::usage(int days) {
  CARHOST_TRY(check_days(days));
  note_the_date();
  return ledger_.usage(days);
}

Status Overuse::watch_own(const Caller& caller, Stream<OveruseEvent> stream) {
  const Writer writer = CARHOST_TRY(writer_of(caller));
  std::erase_if(own_listeners_, [](const auto& entry) { return entry.second.empty(); });
  own_listeners_[writer].add(std::move(stream));
  return {};
}

Async<void> Overuse::set_killable(const KillableChange& change) {
  if (!rules_.is_safe_to_kill(change.package)) {
    return invalid_argument("'", change.package, "' is never killed, since it is not ",
                            rules_.is_app(change.package) ? "listed as safe to kill" : "in the setting apps");
  }
  note_the_date();
  ledger_.choose(change);
  const std::map<Writer, Stage> offenders = ledger_.offenders();
  for (const auto& entry : offenders) {
    if (ledger_.killable(entry.first) != Killable::YES) enable(entry.first);
  }
  return save();
}

Async<void> Overuse::reset(const std::string& package) {
  ledger_.forget(package);
  const std::map<Writer, Stage> offenders = ledger_.offenders();
  for (const auto& entry : offenders) {
    if (entry.first.package != package) continue;
    enable(entry.first);
    ledger_.set_stage(entry.first, std::nullopt);
  }
  return save();
}

Async<void> Overuse::configure(OveruseConfigurations update) {
  const Handle turn = CO_TRY(configuring_.take());
  BudgetRules updated = rules_;
  CO_TRY(updated.update(update));
  std::vector<Store::Change> changes;
  changes.reserve(update.configurations.size());
  for (const OveruseConfiguration& each : update.configurations)
    changes.push_back({cat(kConfigurationPrefix, each.component), to_bytes(each)});
  CO_TRY(context_.store().commit(changes));
  rules_ = std::move(updated);
  co_return {};
}

std::string Overuse::dump() const {
  std::string text;
  const UsageList list = ledger_.usage(1);
  for (std::int64_t i = 0; i < std::min<std::int64_t>(settings_.dumped_writers, std::ssize(list.packages));
       ++i) {
    const Usage& each = list.packages[static_cast<std::size_t>(i)];
    text += cat(each.package, " (uid ", each.uid, ") wrote ", each.written.foreground,
                " bytes in the foreground, ", each.written.background, " in the background and ",
                each.written.garage, " in garage mode; overuses: ", each.overuses, '\n');
  }
  for (const auto& [writer, stage] : ledger_.offenders())
    text += cat(writer.package, " (uid ", writer.uid, ") is ", stage, '\n');
  return text;
}

}  // namespace carhost::watchdog
