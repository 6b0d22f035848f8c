#include "tally.hpp"

namespace carhost::vms {

void Tally::count(std::int64_t uid, std::uint64_t stats::ClientCounts::*event) {
  ++(clients_.try_emplace(uid, stats::ClientCounts{uid}).first->second.*event);
  report_soon();
}

void Tally::count(std::int64_t uid, const Layer& layer, stats::Volume stats::LayerCounts::*fate,
                  std::size_t bytes) {
  // `stats` keeps no more rows than this.
  constexpr std::size_t kMaxRows = 4096;
  const std::pair key{uid, layer};
  if (layers_.size() == kMaxRows && !layers_.contains(key)) return;
  const stats::LayerCounts blank{uid, layer.type, layer.channel, layer.version};
  stats::Volume& volume = layers_.try_emplace(key, blank).first->second.*fate;
  volume.bytes += bytes;
  ++volume.packets;
  report_soon();
}

void Tally::report_soon() {
  constexpr Duration kBatch = 100ms;
  if (!std::exchange(is_reporting_, true)) timer_ = context_.after(kBatch, [this] { report(); });
}

void Tally::report() {
  stats::VmsCounts counts;
  for (const auto& [uid, row] : std::exchange(clients_, {})) counts.clients.push_back(row);
  for (const auto& [key, row] : std::exchange(layers_, {})) counts.layers.push_back(row);
  // It fails only while `stats` restarts, which clears its counters anyway.
  reports_.add(stats::Proxy(context_).add_vms(counts), [this](const Status&) {
    is_reporting_ = false;
    if (!clients_.empty() || !layers_.empty()) report_soon();
  });
}

}  // namespace carhost::vms
