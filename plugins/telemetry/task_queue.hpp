#pragma once

#include <carhost/interfaces/telemetry_inner.hpp>

#include <map>

namespace carhost::telemetry {

/// Data for one subscriber of a config.
struct Task {
  std::string name;
  std::size_t subscriber = 0;
  std::vector<Record> data;
};

/// The tasks that wait, by priority and then by age. It is bounded in memory.
class TaskQueue {
 public:
  /// False if there is no room.
  bool add(std::int32_t priority, Task task);
  std::optional<Task> take();
  void erase(const std::string& name);
  int count(const std::string& name, std::size_t subscriber) const;

 private:
  std::multimap<std::int32_t, Task> tasks_;
  std::size_t bytes_ = 0;
};

}  // namespace carhost::telemetry
