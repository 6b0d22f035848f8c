#include "task_queue.hpp"

#include <algorithm>

namespace carhost::telemetry {
namespace {

constexpr std::size_t kRoomForTasks = std::size_t{4} << 20;

std::size_t bytes_of(const Task& task) {
  std::size_t bytes = sizeof task;
  for (const Record& record : task.data) {
    for (const Field& field : record.fields) {
      bytes += sizeof field + 8 * (field.integers.size() + field.numbers.size());
      for (const std::string& text : field.texts) bytes += text.size();
    }
  }
  return bytes;
}

}  // namespace

bool TaskQueue::add(std::int32_t priority, Task task) {
  const std::size_t bytes = bytes_of(task);
  if (bytes_ + bytes > kRoomForTasks) return false;
  bytes_ += bytes;
  tasks_.emplace(priority, std::move(task));
  return true;
}

std::optional<Task> TaskQueue::take() {
  if (tasks_.empty()) return std::nullopt;
  Task task = std::move(tasks_.extract(tasks_.begin()).mapped());
  bytes_ -= bytes_of(task);
  return task;
}

void TaskQueue::erase(const std::string& name) {
  std::erase_if(tasks_, [&](const auto& entry) {
    if (entry.second.name == name) bytes_ -= bytes_of(entry.second);
    return entry.second.name == name;
  });
}

int TaskQueue::count(const std::string& name, std::size_t subscriber) const {
  return static_cast<int>(std::count_if(tasks_.begin(), tasks_.end(), [&](const auto& entry) {
    return entry.second.name == name && entry.second.subscriber == subscriber;
  }));
}

}  // namespace carhost::telemetry
