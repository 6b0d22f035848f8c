#pragma once

#include "collector.hpp"
#include "enforcer.hpp"

namespace carhost::watchdog {

/// What goes on in the car, as far as budgets and their enforcement depend on it.
struct Situation {
  bool is_garage_mode = false;
  bool is_distracting = true;  ///< Distraction optimisation is required, or that is not known.
  bool is_display_on = true;
  std::set<int> visible_pids;
  /// The accounts of car users other than the current one.
  std::set<std::uint32_t> absent_uids;

  bool operator==(const Situation&) const = default;
};

/// Counts writes against the budgets, tells the listeners, and deals with recurring overuse.
class Overuse : Pinned {
 public:
  Overuse(Context& context, const Settings& settings, Enforcer& enforcer)
      : context_(context), settings_(settings), enforcer_(enforcer) {}

  /// Reads the settings, the files and the store.
  Status load();
  void begin();
  /// Brings the counts up to date, and stores them.
  Async<void> flush();
  /// Ends after the readings that are under way.
  Async<void> finish_collecting();

  const Situation& situation() const { return situation_; }
  void set_situation(Situation situation);

  Async<Processes> processes();
  Result<Usage> own_usage(const Caller& caller, int days);
  Result<UsageList> usage(int days);
  Status watch_own(const Caller& caller, Stream<OveruseEvent> stream);
  void watch(Stream<OveruseEvent> stream) { listeners_.add(std::move(stream)); }
  Async<void> set_killable(const KillableChange& change);
  Async<void> reset(const std::string& package);
  OveruseConfigurations configurations() const { return rules_.configurations(); }
  Async<void> configure(OveruseConfigurations update);

  std::string dump() const;

 private:
  using Sightings = std::vector<Collector::Sighting>;

  void collect_soon();
  Async<void> collect(Situation during);
  /// Whether there was a warning or an overuse.
  bool count(const Sightings& sightings, const Situation& during);
  void end_disabled(const Sightings& sightings);
  void handle_offenders();
  void enable(const Writer& writer);
  void tell(const OveruseEvent& event);
  void note_the_date() { ledger_.set_today(context_.wall_time() / 24h); }
  Result<Writer> writer_of(const Caller& caller) const;
  Async<void> save();

  Context& context_;
  const Settings& settings_;
  Enforcer& enforcer_;
  Collector collector_{context_, settings_};
  BudgetRules rules_;
  Ledger ledger_{settings_, rules_};
  Situation situation_;

  Turns collecting_;
  Turns configuring_;
  int open_collections_ = 0;
  /// When each process of a disabled package, by its pid and start, is to be ended.
  std::map<std::pair<int, std::uint64_t>, Duration> doomed_;
  std::set<Writer> just_disabled_;

  Broadcast<OveruseEvent> listeners_;
  std::map<Writer, Broadcast<OveruseEvent>> own_listeners_;
  Handle collect_timer_;
  Handle disk_timer_;
  Handle save_timer_;
  Handle handling_timer_;
};

}  // namespace carhost::watchdog
