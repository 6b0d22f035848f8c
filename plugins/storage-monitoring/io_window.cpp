#include "io_window.hpp"

#include <algorithm>

namespace carhost::storage_monitoring {
namespace {

/// A counter that fell has begun again.
std::uint64_t increase(std::uint64_t before, std::uint64_t now) { return now >= before ? now - before : now; }

IoCounts increase(const IoCounts& before, const IoCounts& now) {
  return {increase(before.read_chars, now.read_chars), increase(before.written_chars, now.written_chars),
          increase(before.read_bytes, now.read_bytes), increase(before.written_bytes, now.written_bytes),
          increase(before.fsyncs, now.fsyncs)};
}

void append(IoStats& stats, const UidIo& entry) {
  stats.uids.push_back(entry);
  stats.fsyncs += entry.foreground.fsyncs + entry.background.fsyncs;
}

}  // namespace

IoStats IoWindow::total() const {
  IoStats stats{last_time_ / 1ms, {}, disk_flushes_};
  for (const auto& entry : totals_) append(stats, entry.second);
  return stats;
}

std::optional<IoStats> IoWindow::take(const IoReading& reading, Duration now) {
  const std::int64_t span_ms = boot_ ? settings_.sample_period_s * 1000 : now / 1ms;
  IoStats sample{now / 1ms, {}, increase(disk_flushes_, reading.disk_flushes)};
  std::uint64_t written = 0;
  for (const auto& [uid, counters] : reading.uids) {
    const bool is_new = !totals_.contains(uid);
    UidIo& total = totals_[uid];
    const UidIo step{uid, span_ms, increase(total.foreground, counters.foreground),
                     increase(total.background, counters.background)};
    if (!is_new && step == UidIo{uid, span_ms} && !reading.running.contains(uid)) continue;
    total = {uid, total.runtime_ms + span_ms, counters.foreground, counters.background};
    written += step.foreground.written_bytes + step.background.written_bytes;
    append(sample, step);
  }
  disk_flushes_ = reading.disk_flushes;
  last_time_ = now;
  if (!boot_) {
    boot_ = sample;
    return std::nullopt;
  }

  sample.excessive = written > static_cast<std::uint64_t>(settings_.acceptable_kib) * 1024 ||
                     sample.fsyncs > static_cast<std::uint64_t>(settings_.acceptable_fsyncs);
  if (!samples_.empty() && std::ssize(samples_) >= settings_.window_samples) samples_.erase(samples_.begin());
  IoStats& kept = samples_.emplace_back(std::move(sample));
  kept.alert = std::count_if(samples_.begin(), samples_.end(), [](const IoStats& each) {
                 return each.excessive;
               }) > settings_.acceptable_excessive_samples;
  return kept;
}

}  // namespace carhost::storage_monitoring
