#include "jobs.hpp"

#include <algorithm>

namespace carhost::garage_mode {
namespace {

constexpr std::size_t kMostJobs = 64;
constexpr std::size_t kMostResults = 2 * kMostJobs;
constexpr std::size_t kLongestName = 64;
constexpr std::size_t kLongestText = 1024;
constexpr std::string_view kResultPrefix = "result.";

}  // namespace

Status Jobs::check_name(const std::string& name) const {
  if (name.empty() || name.size() > kLongestName)
    return invalid_argument("a job's name has 1 to ", kLongestName, " bytes");
  for (const Entry& job : jobs_) {
    if (job.name == name) return invalid_argument("there is a job '", name, "' already");
  }
  if (jobs_.size() == kMostJobs)
    return make_error(Code::OVERFLOWED, "there are ", kMostJobs, " jobs already");
  return {};
}

Status Jobs::add_commands() {
  for (const Settings::JobsEntry& entry : settings_.jobs) {
    if (const Status named = check_name(entry.name); !named) return named.error().within("the setting jobs");
    if (entry.command.empty())
      return invalid_argument("the setting jobs: '", entry.name, "' has an empty command");
    jobs_.push_back({.name = entry.name, .limit = entry.timeout_s * 1s, .command = &entry});
  }
  return {};
}

Status Jobs::add_offer(const Caller& caller, const JobOffer& offer, Stream<JobOrder> stream) {
  CARHOST_TRY(check_name(offer.name));
  if (offer.timeout_s < 1 || offer.timeout_s > 86400)
    return invalid_argument("timeout_s is 1 to 86400, not ", offer.timeout_s);
  const auto job = jobs_.insert(
      jobs_.end(), {.name = offer.name, .limit = offer.timeout_s * 1s, .app = stream, .holder = caller});
  stream.on_close([this, job] {
    stop(*job, Outcome::FAILED, "the app left");
    jobs_.erase(job);
  });
  if (active_) make_ready(*job);
  return {};
}

Result<Jobs::Entry*> Jobs::find_held(const Caller& caller, const std::string& name, JobState expected) {
  for (Entry& job : jobs_) {
    if (job.name != name || !job.app || job.holder.connection != caller.connection) continue;
    if (job.state == expected) return &job;
    return make_error(Code::CANCELLED, "the job '", name, "' is ", job.state, ", not ", expected);
  }
  return not_found("this client offers no job '", name, "'");
}

Status Jobs::on_started(const Caller& caller, const std::string& name) {
  mark_running(*CARHOST_TRY(find_held(caller, name, JobState::READY)));
  return {};
}

Status Jobs::on_finished(const Caller& caller, const JobEnd& end) {
  Entry& job = *CARHOST_TRY(find_held(caller, end.name, JobState::RUNNING));
  record(job, {.outcome = end.succeeded ? Outcome::SUCCEEDED : Outcome::FAILED,
               .detail = end.detail.substr(0, kLongestText)});
  return {};
}

void Jobs::run_all() {
  active_ = true;
  for (Entry& job : jobs_) make_ready(job);
  start_commands();
}

void Jobs::make_ready(Entry& job) {
  if (job.state != JobState::IDLE) return;  // still dying from the last run; see on_exit
  job.state = JobState::READY;
  if (job.app) job.app->send({Order::RUN});
}

void Jobs::start_commands() {
  auto running =
      std::count_if(jobs_.begin(), jobs_.end(), [](const Entry& job) { return job.process != nullptr; });
  for (Entry& job : jobs_) {
    if (job.command == nullptr || job.state != JobState::READY || running >= settings_.parallel_commands)
      continue;
    mark_running(job);
    auto process = Process::start(context_, {.command = job.command->command,
                                             .user = job.command->user.value_or(""),
                                             .kept_output = kLongestText});
    if (!process) {
      record(job, {.outcome = Outcome::FAILED, .detail = process.error().message});
      continue;
    }
    ++running;
    job.process = std::move(*process);
    job.exit =
        job.process->wait().then([this, &job](const Result<ProcessExit>& exit) { on_exit(job, *exit); });
  }
}

void Jobs::mark_running(Entry& job) {
  job.state = JobState::RUNNING;
  job.started = context_.now();
  job.timer = context_.after(job.limit, [this, &job] {
    stop(job, Outcome::TIMED_OUT, cat("it ran for its ", job.limit / 1s, " s"));
  });
}

void Jobs::on_exit(Entry& job, const ProcessExit& exit) {
  JobResult result =
      std::exchange(job.verdict, {})
          .value_or(JobResult{.outcome = exit.succeeded() ? Outcome::SUCCEEDED : Outcome::FAILED,
                              .detail = cat(exit)});
  result.output = exit.output;
  const bool missed_this_run = active_ && result.outcome == Outcome::STOPPED;
  job.process.reset();
  record(job, std::move(result));
  if (missed_this_run) make_ready(job);
  start_commands();
}

void Jobs::stop_all(const std::string& why) {
  active_ = false;
  for (Entry& job : jobs_) stop(job, Outcome::STOPPED, why);
}

void Jobs::stop(Entry& job, Outcome outcome, const std::string& why) {
  if (job.state == JobState::IDLE || job.verdict) return;
  const JobResult result{.outcome = job.state == JobState::READY ? Outcome::NOT_STARTED : outcome,
                         .detail = why};
  if (job.process) {
    job.verdict = result;
    return job.process->stop(settings_.stop_grace_ms * 1ms);
  }
  if (job.app) job.app->send({Order::STOP});
  record(job, result);
}

Async<void> Jobs::stopped() {
  for (;;) {
    const auto job =
        std::find_if(jobs_.begin(), jobs_.end(), [](const Entry& each) { return each.process != nullptr; });
    if (job == jobs_.end()) co_return {};
    CO_TRY(job->process->wait());
  }
}

void Jobs::record(Entry& job, JobResult result) {
  result.name = job.name;
  result.ended_ms = context_.wall_time() / 1ms;
  if (job.state == JobState::RUNNING) result.duration_ms = (context_.now() - job.started) / 1ms;
  job.state = JobState::IDLE;
  job.timer.reset();
  context_.log().info(job.name, ": ", result.outcome, result.detail.empty() ? "" : ", ", result.detail);

  std::vector<Store::Change> changes;
  if (const std::vector<JobResult> old = results(); old.size() >= kMostResults) {
    const auto oldest = std::min_element(
        old.begin(), old.end(),
        [](const JobResult& left, const JobResult& right) { return left.ended_ms < right.ended_ms; });
    if (oldest->name != job.name) changes.push_back({cat(kResultPrefix, oldest->name), std::nullopt});
  }
  changes.push_back({cat(kResultPrefix, job.name), to_bytes(result)});
  context_.spawn(context_.store().commit(changes));
}

std::vector<JobResult> Jobs::results() const {
  std::vector<JobResult> all;
  const Store store = context_.store();
  for (const std::string& key : store.keys(kResultPrefix)) {
    if (auto result = store.load<JobResult>(key)) all.push_back(std::move(*result));
  }
  return all;
}

bool Jobs::any(JobState state) const {
  return std::any_of(jobs_.begin(), jobs_.end(), [state](const Entry& job) { return job.state == state; });
}

JobList Jobs::list() const {
  JobList list;
  for (const Entry& job : jobs_) {
    list.jobs.push_back(
        {job.name, job.app ? cat(job.holder) : "manifest", job.state, static_cast<int>(job.limit / 1s), {}});
  }
  for (const JobResult& result : results()) {
    const auto job = std::find_if(list.jobs.begin(), list.jobs.end(),
                                  [&](const Job& each) { return each.name == result.name; });
    (job != list.jobs.end() ? *job : list.jobs.emplace_back(Job{result.name})).last = result;
  }
  return list;
}

}  // namespace carhost::garage_mode
