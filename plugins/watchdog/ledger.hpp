#pragma once

#include "budget_rules.hpp"
#include "settings.hpp"

#include <carhost/interfaces/watchdog_saved.hpp>

#include <set>
#include <tuple>

namespace carhost::watchdog {

inline constexpr int kDaysKept = 30;

/// A package under one Unix account.
struct Writer {
  std::string package;
  std::uint32_t uid = 0;

  bool operator==(const Writer&) const = default;
  bool operator<(const Writer& other) const {
    return std::tie(package, uid) < std::tie(other.package, other.uid);
  }
};

/// What was written on each day, and what follows from it. It neither reads nor ends processes.
class Ledger {
 public:
  Ledger(const Settings& settings, const BudgetRules& rules) : settings_(settings), rules_(rules) {}

  void load(const Store& store);
  /// What has changed since the last call.
  std::vector<Store::Change> take_changes();
  /// Makes the next changes repeat some that could not be stored.
  void retry(const std::vector<Store::Change>& changes);

  /// In days since 1970. It forgets what has become too old.
  void set_today(std::int64_t day);

  /// Gives a WARNING or an OVERUSE, if one is due. A recurring overuse marks the writer.
  std::optional<OveruseEvent> add(const Writer& writer, Budget budget, std::int64_t bytes);
  void count_kill(const Writer& writer);
  void forget(const std::string& package);

  Usage usage_of(const Writer& writer, int days) const;
  bool has_written_today(const Writer& writer) const { return find(today_, writer) != nullptr; }
  /// Of those that have written today, the heaviest first.
  UsageList usage(int days) const;

  Killable killable(const Writer& writer) const;
  void choose(const KillableChange& change);

  const std::map<Writer, Stage>& offenders() const { return offenders_; }
  /// Without a stage it is no longer an offender.
  void set_stage(const Writer& writer, std::optional<Stage> stage);
  bool is_disabled(const Writer& writer) const;

 private:
  const Tally* find(std::int64_t day, const Writer& writer) const;
  Tally& edit_today(const Writer& writer);
  void mark_if_recurring(const Writer& writer);

  const Settings& settings_;
  const BudgetRules& rules_;
  std::int64_t today_ = 0;
  std::map<std::int64_t, std::map<Writer, Tally>> days_;
  std::vector<Choice> choices_;
  std::map<Writer, Stage> offenders_;
  std::set<std::int64_t> changed_days_;
  bool have_standings_changed_ = false;
};

}  // namespace carhost::watchdog
