#include "daemon/recent_log.hpp"

#include <algorithm>

namespace carhost::daemon {
namespace {

constexpr std::size_t kRoomForLines = std::size_t{256} << 10;
constexpr std::size_t kLongestLine = 2048;

std::size_t room_of(const host::LogLine& line) { return sizeof line + line.plugin.size() + line.text.size(); }

}  // namespace

std::string cut_to(std::string_view text, std::size_t size) {
  if (text.size() <= size) return std::string(text);
  while (size > 0 && (text[size] & 0xC0) == 0x80) --size;
  return cat(text.substr(0, size), "...");
}

/// Never freed: a plugin's thread may log while the process ends.
RecentLog& recent_log() {
  static auto* const log = new RecentLog();
  return *log;
}

void RecentLog::add(host::LogLevel level, const std::string& plugin, std::string_view text) {
  const std::int64_t time_ms = std::chrono::system_clock::now().time_since_epoch() / 1ms;
  const std::lock_guard lock(mutex_);
  lines_.push_back({++count_, time_ms, level, plugin, cut_to(text, kLongestLine)});
  for (bytes_ += room_of(lines_.back()); bytes_ > kRoomForLines; lines_.pop_front())
    bytes_ -= room_of(lines_.front());
  if (context_ != nullptr && !std::exchange(is_announced_, true))
    context_->post([this] { tell_followers(); });
}

host::LogLines RecentLog::read(const host::LogQuery& query, std::uint64_t& seen) const {
  host::LogLines found;
  const std::lock_guard lock(mutex_);
  for (auto line = lines_.rbegin(); line != lines_.rend(); ++line) {
    if (line->number <= seen || found.lines.size() == query.last) break;
    if (line->level >= query.level && (query.plugin.empty() || query.plugin == line->plugin))
      found.lines.push_back(*line);
  }
  std::reverse(found.lines.begin(), found.lines.end());
  seen = count_;
  return found;
}

Handle RecentLog::follow(Context& context, Callback<void()> on_news) {
  followers_[++next_follower_] = std::move(on_news);
  const std::lock_guard lock(mutex_);
  context_ = &context;
  return Handle([this, id = next_follower_] {
    const auto leaving = followers_.extract(id);
    const std::lock_guard leaving_lock(mutex_);
    if (followers_.empty()) context_ = nullptr;
  });
}

void RecentLog::tell_followers() {
  {
    const std::lock_guard lock(mutex_);
    is_announced_ = false;
  }
  // A follower may leave while it is told.
  const auto followers = followers_;
  for (const auto& follower : followers) follower.second();
}

}  // namespace carhost::daemon
