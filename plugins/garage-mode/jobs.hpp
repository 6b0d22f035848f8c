#pragma once

#include "settings.hpp"

#include <carhost/interfaces/garage_mode.hpp>
#include <carhost/process.hpp>

#include <list>

namespace carhost::garage_mode {

/// The registry: commands from the manifest, apps' offers, and what became of each.
class Jobs : Pinned {
 public:
  Jobs(Context& context, const Settings& settings) : context_(context), settings_(settings) {}

  Status add_commands();
  Status add_offer(const Caller& caller, const JobOffer& offer, Stream<JobOrder> stream);
  Status on_started(const Caller& caller, const std::string& name);
  Status on_finished(const Caller& caller, const JobEnd& end);

  /// Makes every job ready, and those that are offered from now on too.
  void run_all();
  /// Ends the run. Commands take a moment more; see `stopped`.
  void stop_all(const std::string& why);
  /// Finishes when no command is left.
  Async<void> stopped();

  bool any(JobState state) const;
  JobList list() const;

 private:
  struct Entry {
    std::string name;
    Duration limit{};
    const Settings::JobsEntry* command = nullptr;
    std::optional<Stream<JobOrder>> app;
    Caller holder;

    JobState state = JobState::IDLE;
    Duration started{};
    /// Why a command is being stopped, which says more than its exit status will.
    std::optional<JobResult> verdict;
    std::unique_ptr<Process> process;
    Handle exit;
    Handle timer;
  };

  Status check_name(const std::string& name) const;
  Result<Entry*> find_held(const Caller& caller, const std::string& name, JobState expected);
  void make_ready(Entry& job);
  void start_commands();
  void mark_running(Entry& job);
  void on_exit(Entry& job, const ProcessExit& exit);
  void stop(Entry& job, Outcome outcome, const std::string& why);
  void record(Entry& job, JobResult result);
  std::vector<JobResult> results() const;

  Context& context_;
  const Settings& settings_;
  std::list<Entry> jobs_;
  bool active_ = false;
};

}  // namespace carhost::garage_mode
