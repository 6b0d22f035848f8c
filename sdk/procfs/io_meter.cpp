#include <carhost/procfs.hpp>

#include <array>
#include <set>

namespace carhost::procfs {
namespace {

constexpr std::array kCounters = {&IoCounters::read_chars, &IoCounters::written_chars,
                                  &IoCounters::read_bytes, &IoCounters::written_bytes,
                                  &IoCounters::cancelled_bytes};

void add_to(IoCounters& sum, const IoCounters& more) {
  for (const auto counter : kCounters) sum.*counter += more.*counter;
}

/// Takes what they have in common from both.
void offset(IoCounters& left, IoCounters& right) {
  for (const auto counter : kCounters) {
    const std::uint64_t common = std::min(left.*counter, right.*counter);
    left.*counter -= common;
    right.*counter -= common;
  }
}

}  // namespace

std::vector<IoCounters> IoMeter::take(const std::vector<ProcessInfo>& processes) {
  std::map<int, Known> present;
  std::set<int> survivors;
  for (const ProcessInfo& process : processes) {
    Known& now = present[process.pid] = {process.start_ticks, process.parent};
    const auto before = known_.find(process.pid);
    if (before == known_.end() || before->second.start_ticks != process.start_ticks) continue;
    survivors.insert(process.pid);
    now.counted = before->second.counted;
    // A child can go just after its parent was read, so credit lasts for one more reading.
    now.earlier_credit = before->second.credit;
  }

  for (const auto& [pid, gone] : known_) {
    if (survivors.contains(pid)) continue;
    int heir = gone.parent;
    for (std::size_t steps = 0; steps < known_.size() && known_.contains(heir) && !survivors.contains(heir);
         ++steps)
      heir = known_.at(heir).parent;
    if (!survivors.contains(heir)) continue;
    add_to(present[heir].credit, gone.counted);
    add_to(present[heir].credit, gone.credit);
  }

  std::vector<IoCounters> growth(processes.size());
  for (std::size_t i = 0; i < processes.size(); ++i) {
    const ProcessInfo& process = processes[i];
    if (!process.io || process.has_exited) continue;
    Known& now = present[process.pid];
    growth[i] = *process.io;
    offset(growth[i], now.counted);
    offset(growth[i], now.earlier_credit);
    offset(growth[i], now.credit);
    now.counted = *process.io;
  }
  known_ = std::move(present);
  return growth;
}

}  // namespace carhost::procfs
