// The tasks and foreground processes, and the events that their changes make.
#pragma once

#include <carhost/interfaces/activity.hpp>
#include <carhost/stream.hpp>

#include <set>

namespace carhost::activity {

class TaskTable : Pinned {
 public:
  void apply(const Report& report);
  /// Makes the table hold these tasks and no others.
  void replace(const std::vector<Task>& next);

  /// Borrowed until the next change; null for an unknown id.
  const Task* find(std::int64_t id) const;
  bool is_foreground(const Process& process) const {
    return foreground_.contains({process.uid, process.pid});
  }

  Published<Tasks> tasks;
  Broadcast<Task> launches;
  Broadcast<ProcessEvent> processes;

 private:
  using ProcessKey = std::pair<std::uint32_t, std::int32_t>;

  void relay(const ProcessEvent& event);

  std::set<ProcessKey> foreground_;
};

}  // namespace carhost::activity
