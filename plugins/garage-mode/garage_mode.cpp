#include "jobs.hpp"

#include <carhost/interfaces/power.hpp>
#include <carhost/plugin.hpp>

namespace carhost::garage_mode {

class GarageMode final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    CARHOST_TRY(jobs_.add_commands());
    listener_ = power_.take_part({}, [this](const power::StateChange& change) { on_power(change); });
    return {};
  }

  Async<void> on_stop() override {
    reaction_.reset();
    listener_.reset();
    leave("garage mode was stopped");
    return jobs_.stopped();
  }

  std::string on_dump() const override {
    std::string text = cat("active: ", activity_.get().active);
    for (const Job& job : jobs_.list().jobs)
      text += cat('\n', job.name, ": ", job.state, ", last ", job.last.outcome);
    return text;
  }

  Async<Activity> get(Caller) override { return activity_.get(); }
  Async<void> watch(Caller, Stream<Activity> stream) override { return activity_.add(std::move(stream)); }
  Async<JobList> list_jobs(Caller) override { return jobs_.list(); }

  Async<void> offer_job(Caller caller, JobOffer offer, Stream<JobOrder> stream) override {
    return jobs_.add_offer(caller, offer, std::move(stream));
  }
  Async<void> start_job(Caller caller, JobName job) override { return jobs_.on_started(caller, job.name); }
  Async<void> finish_job(Caller caller, JobEnd end) override { return jobs_.on_finished(caller, end); }

 private:
  void on_power(const power::StateChange& change) {
    const bool time_for_jobs =
        change.state == power::State::SHUTDOWN_PREPARE && change.postponable && change.deadline_ms >= 0;
    // A power service that has restarted tells of the same state again, with the same deadline.
    const bool is_repeat = time_for_jobs && change.deadline_ms == run_deadline_ms_;
    if (is_repeat && activity_.get().active) return;
    run_deadline_ms_ = time_for_jobs ? change.deadline_ms : -1;
    reaction_.reset();
    reaction_ = react(change, time_for_jobs && !is_repeat).then([this](const Status& outcome) {
      if (!outcome) log().warning(outcome.error());
    });
  }

  Async<void> react(power::StateChange change, bool run) {
    if (run) {
      activity_.set({true});
      jobs_.run_all();
      CO_TRY(jobs_done());
      leave("it was not started in time");
    } else {
      leave(change.state == power::State::SHUTDOWN_CANCELLED ? "the shutdown was cancelled"
                                                             : "the shutdown went on");
      if (change.state != power::State::PRE_SHUTDOWN_PREPARE) CO_TRY(jobs_.stopped());
    }
    if (change.deadline_ms >= 0) CO_TRY(power_.complete({change.state}));
    co_return {};
  }

  Async<void> jobs_done() {
    CO_TRY(context().sleep(settings_.first_check_ms * 1ms));
    // A job that is ready gets one more check in which to start.
    for (bool had_its_chance = false;;) {
      const bool running = jobs_.any(JobState::RUNNING);
      if (!running && (had_its_chance || !jobs_.any(JobState::READY))) co_return {};
      had_its_chance = !running;
      CO_TRY(context().sleep(1s));
    }
  }

  void leave(const std::string& why) {
    jobs_.stop_all(why);
    activity_.set({false});
  }

  const Settings settings_ = Settings::read(context());
  power::Proxy power_{context()};
  Jobs jobs_{context(), settings_};
  Published<Activity> activity_;
  std::int64_t run_deadline_ms_ = -1;
  Handle reaction_;
  Handle listener_;
};

}  // namespace carhost::garage_mode

CARHOST_PLUGIN(carhost::garage_mode::GarageMode)
