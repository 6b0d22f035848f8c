// Changing what a plugin's store holds, where a schema's own rules of evolution are not enough.
#pragma once

#include <carhost/store.hpp>

namespace carhost {

/// Holds the store's format as a decimal number; a store without it has format 1. The host does not start a
/// plugin whose `store_format` in plugin.toml is lower, so an older build leaves newer data alone.
inline constexpr const char* kStoreFormatKey = ".format";

/// Reads a store of one format, and gives the changes that make it the next. It must take an empty store.
using Migration = Callback<Result<std::vector<Store::Change>>(const Store&)>;

/// Runs the steps that the store has not had; the first leads from format 1 to 2. Each is one commit with its
/// new number, so a power cut leaves a whole format. Await it first in `on_start`, on the loop. Fails with a
/// step's or the disk's error, and with INCOMPATIBLE if the store is past the last step.
inline Async<void> migrate(Store store, std::vector<Migration> steps) {
  const std::string stored = store.get(kStoreFormatKey).value_or("1");
  const std::int64_t newest = std::ssize(steps) + 1;
  std::int64_t format = parse_integer(stored).value_or(0);
  if (format < 1 || format > newest)
    co_return make_error(Code::INCOMPATIBLE, "the store has format ", stored, ", and this build reads ",
                         newest);
  for (; format < newest; ++format) {
    std::vector<Store::Change> changes = CO_TRY(steps[static_cast<std::size_t>(format - 1)](store));
    changes.push_back({kStoreFormatKey, cat(format + 1)});
    CO_TRY(store.commit(changes));
  }
  co_return {};
}

}  // namespace carhost
