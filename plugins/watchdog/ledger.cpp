#include "ledger.hpp"

#include <algorithm>

namespace carhost::watchdog {
namespace {

constexpr std::int64_t kDaysOfRefusal = 90;
constexpr std::size_t kMostProgramsInDay = 256;
constexpr std::string_view kDayPrefix = "day/";
constexpr const char* kStandingsKey = "standings";

std::optional<std::int64_t> day_in(std::string_view key) {
  return key.starts_with(kDayPrefix) ? parse_integer(key.substr(kDayPrefix.size())) : std::nullopt;
}

std::int64_t sum_of(const Budgets& bytes) { return bytes.foreground + bytes.background + bytes.garage; }

}  // namespace

void Ledger::load(const Store& store) {
  for (const std::string& key : store.keys(kDayPrefix)) {
    Day day = store.load<Day>(key).value_or({});
    for (Tally& tally : day.tallies) {
      const Writer writer{tally.package, tally.uid};
      days_[day_in(key).value_or(0)][writer] = std::move(tally);
    }
  }
  const Standings standings = store.load<Standings>(kStandingsKey).value_or({});
  choices_ = standings.choices;
  for (const Offender& each : standings.offenders) offenders_[{each.package, each.uid}] = each.stage;
}

std::vector<Store::Change> Ledger::take_changes() {
  std::vector<Store::Change> changes;
  for (const std::int64_t number : std::exchange(changed_days_, {})) {
    Store::Change& change = changes.emplace_back(Store::Change{cat(kDayPrefix, number)});
    if (!days_.contains(number)) continue;
    Day day;
    for (const auto& entry : days_[number]) day.tallies.push_back(entry.second);
    change.value = to_bytes(day);
  }
  if (std::exchange(have_standings_changed_, false)) {
    Standings standings{choices_};
    for (const auto& [writer, stage] : offenders_)
      standings.offenders.push_back({writer.package, writer.uid, stage});
    changes.push_back({kStandingsKey, to_bytes(standings)});
  }
  return changes;
}

void Ledger::retry(const std::vector<Store::Change>& changes) {
  have_standings_changed_ = true;
  for (const Store::Change& change : changes) {
    if (const auto day = day_in(change.key)) changed_days_.insert(*day);
  }
}

void Ledger::set_today(std::int64_t day) {
  today_ = day;
  // Later days are kept, since a clock that has lost its time begins in the past.
  while (!days_.empty() && days_.begin()->first <= today_ - kDaysKept)
    changed_days_.insert(days_.extract(days_.begin()).key());
  if (std::erase_if(choices_, [&](const Choice& each) {
        return !each.killable && today_ - each.day >= kDaysOfRefusal;
      }) > 0)
    have_standings_changed_ = true;
}

const Tally* Ledger::find(std::int64_t day, const Writer& writer) const {
  const auto tallies = days_.find(day);
  if (tallies == days_.end()) return nullptr;
  const auto tally = tallies->second.find(writer);
  return tally == tallies->second.end() ? nullptr : &tally->second;
}

Tally& Ledger::edit_today(const Writer& writer) {
  changed_days_.insert(today_);
  return days_[today_].try_emplace(writer, Tally{writer.package, writer.uid}).first->second;
}

std::optional<OveruseEvent> Ledger::add(const Writer& given, Budget budget, std::int64_t bytes) {
  const bool has_room =
      rules_.is_app(given.package) || has_written_today(given) || days_[today_].size() < kMostProgramsInDay;
  const Writer writer = has_room ? given : Writer{"[others]", 0};
  Tally& tally = edit_today(writer);
  tally.written.*budget += bytes;
  const std::int64_t threshold = rules_.thresholds_of(writer.package).*budget;
  const std::int64_t unforgiven = tally.written.*budget - tally.forgiven.*budget;
  const std::int64_t overuses = unforgiven / threshold;
  if (overuses == 0) {
    if (tally.warned || unforgiven <= threshold - threshold / 5 || !rules_.is_safe_to_kill(writer.package))
      return std::nullopt;
    tally.warned = true;
    return OveruseEvent{OveruseKind::WARNING, usage_of(writer, 1)};
  }

  constexpr std::int64_t kMostOveruses = INT32_MAX / kDaysKept;
  tally.overuses = static_cast<std::int32_t>(std::min(tally.overuses + overuses, kMostOveruses));
  tally.warned = false;
  // The event shows that nothing remains. The next budget begins after it.
  const OveruseEvent event{OveruseKind::OVERUSE, usage_of(writer, 1)};
  tally.forgiven.*budget += overuses * threshold;
  if (rules_.is_safe_to_kill(writer.package)) mark_if_recurring(writer);
  return event;
}

void Ledger::mark_if_recurring(const Writer& writer) {
  const std::int64_t first_day = today_ - settings_.recurring_days;
  std::int64_t unforgiven = 0;
  for (std::int64_t day = first_day; day <= today_; ++day) {
    if (const Tally* tally = find(day, writer)) unforgiven += tally->overuses - tally->forgiven_overuses;
  }
  if (unforgiven <= settings_.recurring_overuses) return;
  for (std::int64_t day = first_day; day <= today_; ++day) {
    const Tally* tally = find(day, writer);
    if (tally == nullptr || tally->forgiven_overuses == tally->overuses) continue;
    days_[day][writer].forgiven_overuses = tally->overuses;
    changed_days_.insert(day);
  }
  if (!offenders_.contains(writer)) set_stage(writer, Stage::MARKED);
}

void Ledger::count_kill(const Writer& writer) { ++edit_today(writer).kills; }

void Ledger::forget(const std::string& package) {
  const auto is_its = [&](const auto& entry) { return entry.first.package == package; };
  for (auto& day : days_) {
    if (std::erase_if(day.second, is_its) > 0) changed_days_.insert(day.first);
  }
}

Usage Ledger::usage_of(const Writer& writer, int days) const {
  Usage usage{writer.package, writer.uid, rules_.component_of(writer.package), killable(writer),
              is_disabled(writer)};
  usage.remaining = rules_.thresholds_of(writer.package);
  for (std::int64_t day = today_ - days + 1; day <= today_; ++day) {
    const Tally* tally = find(day, writer);
    if (tally == nullptr) continue;
    usage.overuses += tally->overuses;
    usage.kills += tally->kills;
    for (const Budget budget : kBudgets) {
      usage.written.*budget += tally->written.*budget;
      if (day == today_)
        usage.remaining.*budget -=
            std::min(usage.remaining.*budget, tally->written.*budget - tally->forgiven.*budget);
    }
  }
  return usage;
}

UsageList Ledger::usage(int days) const {
  if (!days_.contains(today_)) return {};
  std::multimap<std::int64_t, Usage> heaviest_first;
  for (const auto& entry : days_.at(today_)) {
    const Usage usage = usage_of(entry.first, days);
    heaviest_first.emplace(-sum_of(usage.written), usage);
  }
  UsageList list;
  for (auto& entry : heaviest_first) list.packages.push_back(std::move(entry.second));
  return list;
}

Killable Ledger::killable(const Writer& writer) const {
  if (!rules_.is_safe_to_kill(writer.package)) return Killable::NEVER;
  Killable state = Killable::YES;
  // A choice for all accounts comes before those for one.
  for (const Choice& each : choices_) {
    if (each.package == writer.package && each.uid.value_or(writer.uid) == writer.uid)
      state = each.killable ? Killable::YES : Killable::NO;
  }
  return state;
}

void Ledger::choose(const KillableChange& change) {
  std::erase_if(choices_, [&](const Choice& each) {
    return each.package == change.package && (!change.uid || each.uid == change.uid);
  });
  choices_.push_back({change.package, change.uid, change.killable, today_});
  have_standings_changed_ = true;
}

void Ledger::set_stage(const Writer& writer, std::optional<Stage> stage) {
  offenders_.erase(writer);
  if (stage) offenders_[writer] = *stage;
  have_standings_changed_ = true;
}

bool Ledger::is_disabled(const Writer& writer) const {
  return offenders_.contains(writer) && offenders_.at(writer) == Stage::DISABLED;
}

}  // namespace carhost::watchdog
