#include "engine.hpp"

#include "feeds.hpp"
#include "record.hpp"

namespace carhost::telemetry {
namespace {

constexpr std::string_view kConfigPrefix = "config/";
constexpr std::string_view kProgressPrefix = "progress/";
constexpr Duration kDrainLimit = 2s;
constexpr Duration kPauseAfterFault = 10s;

}  // namespace

void Engine::resume() {
  for (const std::string& key : context_.store().keys(kConfigPrefix))
    resume(key.substr(kConfigPrefix.size()));
}

void Engine::resume(const std::string& name) {
  Result<Config> config = context_.store().load<Config>(cat(kConfigPrefix, name));
  if (config)
    return activate(std::move(*config),
                    context_.store().load<Progress>(cat(kProgressPrefix, name)).value_or({}));
  if (config.code() != Code::NOT_FOUND)
    context_.log().error("the stored config '", name, "' is ignored: ", config.error());
}

Async<void> Engine::install(Config config, Changes more) {
  std::optional<Progress> earlier;
  if (active_.contains(config.name)) earlier = active_.at(config.name).progress;
  end(config.name, more);
  more.push_back({cat(kConfigPrefix, config.name), to_bytes(config)});
  Status stored = CO_AWAIT(shelf_.commit(std::move(more)));
  resume(config.name);
  if (!stored && earlier && active_.contains(config.name)) {
    active_.at(config.name).progress = *earlier;
    active_.at(config.name).is_unsaved = true;
  }
  co_return stored;
}

void Engine::activate(Config config, Progress progress) {
  const std::string name = config.name;
  Active& active = active_[name] = {std::move(config), std::move(progress), ++generations_};
  for (std::size_t index = 0; index < active.config.subscribers.size(); ++index) {
    const Subscriber& subscriber = active.config.subscribers[index];
    const Sink sink{[this, name, index](std::vector<Record> data) {
                      enqueue({name, index, std::move(data)});
                    },
                    [this, name, index] { return queue_.count(name, index); },
                    [this, name](const Error& error) {
                      apply(name, {.error = ScriptError{ErrorType::PUBLISHER_FAILED, error.message}}, false);
                    }};
    if (subscriber.publisher == Publisher::VEHICLE_PROPERTY)
      active.feeds.push_back(feed_property(context_, subscriber, sink));
    if (subscriber.publisher == Publisher::MEMORY)
      active.feeds.push_back(feed_memory(context_, subscriber, active.progress.snapshots, sink));
  }
}

void Engine::end(const std::string& name, Changes& changes) {
  changes.push_back({cat(kConfigPrefix, name), std::nullopt});
  changes.push_back({cat(kProgressPrefix, name), std::nullopt});
  queue_.erase(name);
  active_.erase(name);
}

Status Engine::push(const Pushed& pushed) {
  Record record;
  put_integer(record, "ct.id", pushed.id);
  put_text(record, "ct.content", {pushed.content.begin(), pushed.content.end()});
  int subscribers = 0;
  int refusals = 0;
  for (const auto& [name, active] : active_) {
    for (std::size_t index = 0; index < active.config.subscribers.size(); ++index) {
      const Subscriber& subscriber = active.config.subscribers[index];
      if (subscriber.publisher != Publisher::PUSHED || subscriber.pushed_id != pushed.id) continue;
      ++subscribers;
      refusals += enqueue({name, index, {record}}) ? 0 : 1;
    }
  }
  // If some have taken it, trying again would give it to them twice.
  return refusals > 0 && refusals == subscribers ? make_error(Code::TRY_AGAIN, "the scripts are behind")
                                                 : Status();
}

void Engine::set_in_session(bool in_session) {
  if (!std::exchange(is_in_session_, in_session) && in_session) ++session_;
}

bool Engine::enqueue(Task task) {
  const Subscriber& subscriber = active_.at(task.name).config.subscribers.at(task.subscriber);
  if (subscriber.publisher == Publisher::MEMORY) {
    put_integer(task.data.at(0), "session.sessionId", session_);
    put_integer(task.data[0], "session.sessionState", is_in_session_ ? 2 : 1);
  }
  if (!queue_.add(subscriber.priority, std::move(task))) {
    if (dropped_data_++ == 0) context_.log().warning("the scripts are behind; new data is dropped");
    return false;
  }
  if (!std::exchange(is_working_, true)) context_.spawn(work());
  return true;
}

Async<void> Engine::work() {
  // A task may end its config, so the feed that brought it must have returned.
  CO_TRY(context_.sleep(0s));
  while (std::optional<Task> task = queue_.take()) {
    const Status done = CO_AWAIT(perform(std::move(*task)));
    if (done) continue;
    ++dropped_data_;
    context_.log().error("cannot run scripts: ", done.error());
    CO_TRY(context_.sleep(kPauseAfterFault));
  }
  is_working_ = false;
  co_return {};
}

Async<void> Engine::perform(Task task) {
  const Active& active = active_.at(task.name);
  const std::uint64_t generation = active.generation;
  const Subscriber subscriber = active.config.subscribers.at(task.subscriber);
  Outcome outcome;
  if (subscriber.handler.empty()) {
    outcome.reports = std::move(task.data);
  } else {
    outcome = CO_TRY(executor_.run({task.name, active.config.script, subscriber.handler, std::move(task.data),
                                    subscriber.publisher == Publisher::VEHICLE_PROPERTY,
                                    active.progress.state.value_or(Record{})}));
  }
  if (active_.contains(task.name) && active_.at(task.name).generation == generation)
    apply(task.name, std::move(outcome), subscriber.publisher == Publisher::MEMORY);
  co_return {};
}

void Engine::apply(const std::string& name, Outcome outcome, bool is_snapshot) {
  Active& active = active_.at(name);
  Progress& progress = active.progress;
  const Progress before = progress;
  // What a script prints may be private, so by default it stays out of the log and of bug reports.
  for (const std::string& line : outcome.log) context_.log().debug(name, ": ", line);
  if (outcome.state) progress.state = std::move(outcome.state);
  bool is_over = outcome.finished || outcome.error;
  for (const Subscriber& each : active.config.subscribers) {
    if (is_snapshot && each.publisher == Publisher::MEMORY && each.max_snapshots > 0)
      is_over = ++progress.snapshots >= each.max_snapshots || is_over;
  }

  Changes changes;
  const std::int64_t time_ms = context_.wall_time() / 1ms;
  for (Record& report : outcome.reports) {
    if (std::exchange(progress.boot_count, shelf_.boot_count()) != shelf_.boot_count()) progress.reports = 0;
    put_integer(report, "metrics.report.id", ++progress.reports);
    put_integer(report, "metrics.report.timestamp_millis", time_ms);
    put_integer(report, "metrics.report.boot_count", progress.boot_count);
    const bool is_final = outcome.finished && &report == &outcome.reports.back();
    shelf_.put({name, active.config.version, time_ms, std::move(report), is_final}, changes);
  }
  if (outcome.error) {
    context_.log().warning("the config '", name, "' ends with a ", outcome.error->type);
    shelf_.put({name, active.config.version, time_ms, {}, true, outcome.error}, changes);
  }
  const bool has_items = !changes.empty();

  active.is_unsaved = active.is_unsaved || progress != before;
  const Callback<void(const Status&)> when_stored = [this, name, has_items](const Status& stored) {
    if (!stored) context_.log().error("cannot store the results of '", name, "': ", stored.error());
    if (stored && has_items) on_stored_(name);
  };
  if (is_over) {
    end(name, changes);
  } else if (has_items) {
    // With the reports, or a restart would make them again from the old state.
    note_progress(active, changes);
  } else if (active.is_unsaved && !save_timer_) {
    save_timer_ = context_.after(settings_.save_period_s * 1s, [this] { context_.spawn(save()); });
  }
  context_.spawn(shelf_.commit(std::move(changes)), when_stored);
}

void Engine::note_progress(Active& active, Changes& changes) {
  if (std::exchange(active.is_unsaved, false))
    changes.push_back({cat(kProgressPrefix, active.config.name), to_bytes(active.progress)});
}

Async<void> Engine::save() {
  save_timer_.reset();
  // A commit for each, since all states together may be too large for one.
  std::vector<std::pair<std::string, Async<void>>> commits;
  for (auto& entry : active_) {
    Changes changes;
    note_progress(entry.second, changes);
    commits.emplace_back(entry.first, shelf_.commit(std::move(changes)));
  }
  Status outcome;
  for (auto& commit : commits) {
    const Status stored = CO_AWAIT(std::move(commit.second));
    if (stored) continue;
    outcome = stored;
    if (active_.contains(commit.first)) active_.at(commit.first).is_unsaved = true;
  }
  co_return outcome;
}

Async<void> Engine::stop() {
  for (auto& entry : active_) entry.second.feeds.clear();
  for (const Duration end = context_.now() + kDrainLimit; is_working_ && context_.now() < end;)
    CO_TRY(context_.sleep(10ms));
  co_return CO_AWAIT(save());
}

}  // namespace carhost::telemetry
