#include "task_table.hpp"

#include <algorithm>

namespace carhost::activity {

const Task* TaskTable::find(std::int64_t id) const {
  const auto found = std::ranges::find(tasks.get().tasks, id, &Task::id);
  return found == tasks.get().tasks.end() ? nullptr : &*found;
}

void TaskTable::replace(const std::vector<Task>& next) {
  Report report;
  for (const Task& task : tasks.get().tasks) {
    if (std::ranges::count(next, task.id, &Task::id) == 0) report.vanished.push_back(task.id);
  }
  for (const Task& task : next) {
    if (find(task.id) == nullptr || *find(task.id) != task) report.tasks.push_back(task);
  }
  apply(report);
}

void TaskTable::apply(const Report& report) {
  std::vector<Task> next = tasks.get().tasks;
  // Each process that has or had a window, and what its windows now make of it.
  std::map<ProcessKey, ProcessChange> states;
  for (const Task& task : next) states[{task.uid, task.pid}] = ProcessChange::DIED;

  std::erase_if(next, [&report](const Task& task) { return contains(report.vanished, task.id); });
  for (const Task& task : report.tasks) {
    const Task* old = find(task.id);
    if (task.visible && (old == nullptr || !old->visible || old->app_id != task.app_id)) launches.send(task);
    std::erase_if(next, [&task](const Task& each) { return each.id == task.id; });
    next.insert(next.begin(), task);
  }
  for (const Task& task : next) states[{task.uid, task.pid}] = ProcessChange::BACKGROUND;
  for (const Task& task : next) {
    if (task.visible) states[{task.uid, task.pid}] = ProcessChange::FOREGROUND;
  }
  tasks.set({std::move(next)});
  for (const auto& [key, state] : states) {
    const bool changed = foreground_.contains(key) != (state == ProcessChange::FOREGROUND);
    if (changed || state == ProcessChange::DIED) relay({state, key.second, key.first});
  }
  for (const ProcessEvent& event : report.processes) relay(event);
}

void TaskTable::relay(const ProcessEvent& event) {
  if (event.change == ProcessChange::FOREGROUND) {
    foreground_.emplace(event.uid, event.pid);
  } else {
    foreground_.erase({event.uid, event.pid});
  }
  processes.send(event);
}

}  // namespace carhost::activity
