#include "shelf.hpp"

#include <carhost/file.hpp>

#include <algorithm>
#include <random>

namespace carhost::telemetry {
namespace {

constexpr std::string_view kItemPrefix = "item/";
constexpr const char* kCountersKey = "counters";
/// An error tells why a config's reports have stopped, so some fit when reports no longer do.
constexpr std::size_t kReserveForErrors = std::size_t{64} << 10;

}  // namespace

Shelf::Shelf(Context& context, const Settings& settings)
    : context_(context),
      settings_(settings),
      counters_(context.store().load<Counters>(kCountersKey).value_or({})) {
  if (counters_.instance.empty()) {
    std::random_device random;
    counters_.instance = hex(std::uint64_t{random()} << 32 | random(), 16).substr(2);
  }
  const std::string boot_id = read_file("/proc/sys/kernel/random/boot_id").value_or("unknown");
  if (std::exchange(counters_.boot_id, boot_id) != boot_id) ++counters_.boot_count;
  read_entries();
  if (!entries_.empty()) counters_.last_item = std::max(counters_.last_item, entries_.rbegin()->first);
  last_durable_ = counters_.last_item;
}

void Shelf::read_entries() {
  entries_.clear();
  bytes_ = 0;
  for (const std::string& key : context_.store().keys(kItemPrefix)) {
    const std::string bytes = context_.store().get(key).value_or("");
    const Item item = from_bytes<Item>(bytes).value_or({});
    const auto number = static_cast<std::uint64_t>(parse_integer(key.substr(kItemPrefix.size())).value_or(0));
    entries_[number] = {item.name, bytes.size(), item.time_ms};
    bytes_ += bytes.size();
  }
}

bool Shelf::put(const Item& item, Changes& changes) {
  std::string bytes = to_bytes(item);
  const std::size_t room =
      (static_cast<std::size_t>(settings_.queue_kib) << 10) + (item.error ? kReserveForErrors : 0);
  const bool was_full = std::exchange(is_full_, bytes_ + bytes.size() > room);
  if (is_full_) {
    if (!was_full)
      context_.log().warning("the queue of ", settings_.queue_kib, " KiB is full; new reports are dropped");
    ++dropped_;
    return false;
  }
  entries_[++counters_.last_item] = {item.name, bytes.size(), item.time_ms};
  bytes_ += bytes.size();
  changes.push_back({cat(kItemPrefix, counters_.last_item), std::move(bytes)});
  return true;
}

void Shelf::erase(std::uint64_t number, Changes& changes) {
  if (const auto entry = entries_.extract(number)) bytes_ -= entry.mapped().size;
  changes.push_back({cat(kItemPrefix, number), std::nullopt});
}

Async<void> Shelf::commit(Changes changes) {
  if (changes.empty()) co_return {};
  const std::uint64_t last = counters_.last_item;
  const auto added = std::count_if(changes.begin(), changes.end(), [](const Store::Change& change) {
    return change.value && change.key.starts_with(kItemPrefix);
  });
  if (std::string counters = to_bytes(counters_); context_.store().get(kCountersKey) != counters)
    changes.push_back({kCountersKey, std::move(counters)});
  Status stored = CO_AWAIT(context_.store().commit(changes));
  if (stored) {
    last_durable_ = std::max(last_durable_, last);
  } else {
    dropped_ += static_cast<std::uint64_t>(added);
    read_entries();
  }
  co_return stored;
}

std::vector<std::uint64_t> Shelf::numbers_of(const std::string& name) const {
  std::vector<std::uint64_t> numbers;
  for (const auto& [number, entry] : entries_) {
    if (entry.name == name) numbers.push_back(number);
  }
  return numbers;
}

Result<Item> Shelf::load(std::uint64_t number) const {
  return context_.store().load<Item>(cat(kItemPrefix, number));
}

}  // namespace carhost::telemetry
