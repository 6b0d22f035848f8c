#include "vms_tables.hpp"

#include <algorithm>

namespace carhost::stats {
namespace {

constexpr std::size_t kMaxClients = 256;
constexpr std::size_t kMaxLayerRows = 4096;

void add_to(Volume& sum, const Volume& more) {
  sum.bytes += more.bytes;
  sum.packets += more.packets;
}

void add_to(LayerCounts& sum, const LayerCounts& more) {
  add_to(sum.sent, more.sent);
  add_to(sum.received, more.received);
  add_to(sum.dropped, more.dropped);
}

bool reads_as_value(const std::string& upper) {
  if (upper.empty()) return false;
  if ((upper[0] < 'A' || upper[0] > 'Z') && upper[0] != '_') return true;
  const std::size_t letters = upper.find_first_of("0123456789-/ ");
  if (letters == std::string::npos) return upper == "TRUE" || upper == "FALSE";
  const auto months =
      split("JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER", ' ');
  return letters >= 3 && std::ranges::any_of(months, [&](const std::string& month) {
           return month.starts_with(std::string_view(upper).substr(0, letters));
         });
}

}  // namespace

std::string csv_text(std::string_view text) {
  std::string field = reads_as_value(to_upper(text)) ? "'" : "";
  for (const char letter : text) field.append(letter == '"' ? 2 : 1, letter);
  return field.find_first_of(",;\"\t\r\n") == std::string::npos ? field : cat('"', field, '"');
}

std::size_t VmsTables::add(const VmsCounts& counts) {
  std::size_t refused = 0;
  for (const ClientCounts& more : counts.clients) {
    if (!clients_.contains(more.uid)) {
      if (clients_.size() == kMaxClients) {
        ++refused;
        continue;
      }
      unnamed_.push_back(more.uid);
    }
    ClientCounts& sum = clients_[more.uid];
    sum.attempts += more.attempts;
    sum.connected += more.connected;
    sum.disconnected += more.disconnected;
    sum.terminated += more.terminated;
    sum.errors += more.errors;
  }
  for (const LayerCounts& more : counts.layers) {
    const std::tuple key{more.uid, more.type, more.channel, more.version};
    if (layers_.size() < kMaxLayerRows || layers_.contains(key)) {
      add_to(layers_[key], more);
    } else {
      ++refused;
    }
  }
  return refused;
}

std::string VmsTables::csv() const {
  std::string text = "uid,packageName,attempts,connected,disconnected,terminated,errors\n";
  for (const auto& [uid, row] : clients_) {
    if (uid <= 0) continue;
    const auto name = names_.find(uid);
    text +=
        cat(uid, ',', name == names_.end() ? "" : csv_text(name->second), ',',
            join(std::vector{row.attempts, row.connected, row.disconnected, row.terminated, row.errors}, ","),
            '\n');
  }
  text +=
      "\nuid,layerType,layerChannel,layerVersion,txBytes,txPackets,rxBytes,rxPackets,droppedBytes,"
      "droppedPackets\n";
  for (const auto& [key, row] : layers_) {
    const auto& [uid, type, channel, version] = key;
    text += cat(uid, ',', type, ',', channel, ',', version);
    for (const Volume& volume : {row.sent, row.received, row.dropped})
      text += cat(',', volume.bytes, ',', volume.packets);
    text += '\n';
  }
  return text;
}

void VmsTables::expose(Exposition& out) const {
  for (const auto& [uid, row] : clients_) {
    for (const auto& [event, count] : {std::pair{"connected", row.connected},
                                       {"disconnected", row.disconnected},
                                       {"terminated", row.terminated}}) {
      out.add("vms_clients_total", "Map clients that came, died and left.",
              label_text({{"uid", cat(uid)}, {"event", event}}), count);
    }
  }
  std::map<std::int64_t, LayerCounts> sums;
  for (const auto& [key, row] : layers_) add_to(sums[std::get<0>(key)], row);
  for (const auto& [uid, sum] : sums) {
    for (const auto& [fate, volume] :
         {std::pair{"sent", sum.sent}, {"received", sum.received}, {"dropped", sum.dropped}}) {
      const std::string labels = label_text({{"uid", cat(uid)}, {"fate", fate}});
      out.add("vms_bytes_total", "Bytes of map data.", labels, volume.bytes);
      out.add("vms_packets_total", "Packets of map data.", labels, volume.packets);
    }
  }
}

}  // namespace carhost::stats
