#pragma once

#include <carhost/interfaces/host.hpp>

#include <deque>
#include <mutex>

namespace carhost::daemon {

/// The last lines of the log, in memory.
class RecentLog : Pinned {
 public:
  /// Any thread.
  void add(host::LogLevel level, const std::string& plugin, std::string_view text);

  /// The matching lines after the one numbered `seen`, which is moved to the newest. Any thread.
  host::LogLines read(const host::LogQuery& query, std::uint64_t& seen) const;

  /// Runs `on_news` on the loop once for each burst of lines. Loop thread only. Every caller must give the
  /// same context, which must last as long as the process.
  Handle follow(Context& context, Callback<void()> on_news);

 private:
  void tell_followers();

  mutable std::mutex mutex_;
  std::deque<host::LogLine> lines_;
  std::size_t bytes_ = 0;
  std::uint64_t count_ = 0;
  Context* context_ = nullptr;  ///< Null while nobody follows.
  bool is_announced_ = false;

  std::map<std::uint64_t, Callback<void()>> followers_;  ///< The loop's own.
  std::uint64_t next_follower_ = 0;
};

RecentLog& recent_log();

/// At most `size` bytes of the text, in whole UTF-8 characters, and "..." if there was more.
std::string cut_to(std::string_view text, std::size_t size);

}  // namespace carhost::daemon
