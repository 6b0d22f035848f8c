#pragma once

#include "settings.hpp"

#include <carhost/interfaces/telemetry_inner.hpp>

namespace carhost::telemetry {

using Changes = std::vector<Store::Change>;

/// The reports and errors that wait, in the store. Each has a number that is never used again.
class Shelf : Pinned {
 public:
  struct Entry {
    std::string name;
    std::size_t size = 0;
    std::int64_t time_ms = 0;
  };

  Shelf(Context& context, const Settings& settings);

  /// These two add to `changes`, which must then go to `commit`. An item for which there is no room is
  /// dropped.
  bool put(const Item& item, Changes& changes);
  void erase(std::uint64_t number, Changes& changes);
  Async<void> commit(Changes changes);

  const std::map<std::uint64_t, Entry>& entries() const { return entries_; }
  std::vector<std::uint64_t> numbers_of(const std::string& name) const;
  Result<Item> load(std::uint64_t number) const;
  /// Until an item is on disk, a crash would give its number to another.
  std::uint64_t last_durable() const { return last_durable_; }
  std::string id_of(std::uint64_t number) const { return cat(counters_.instance, '-', number); }
  /// Counts the boots in which something was stored.
  std::int32_t boot_count() const { return counters_.boot_count; }
  std::uint64_t dropped() const { return dropped_; }

 private:
  void read_entries();

  Context& context_;
  const Settings& settings_;
  Counters counters_;
  std::map<std::uint64_t, Entry> entries_;
  std::size_t bytes_ = 0;
  std::uint64_t last_durable_ = 0;
  std::uint64_t dropped_ = 0;
  bool is_full_ = false;
};

}  // namespace carhost::telemetry
