#pragma once

#include "directory.hpp"

#include <carhost/interfaces/property.hpp>
#include <carhost/shared_table.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::property {

/// Keeps the values that apps read in shared memory, with separate tables for each read permission. A slot
/// holds only a value that is AVAILABLE and current. Whenever that is in doubt it is empty, and apps ask.
class Mirror : Pinned {
 public:
  Mirror(Context& context, const Directory& directory);
  ~Mirror();

  /// The caller must have passed `check_read`.
  void add(const Config& config, Stream<Shared> stream);
  /// The driver accepted this set. From now on no reader gets an older value than the driver would give.
  void note_set(const Value& value);
  /// Stops sharing the properties whose config has changed.
  void check_again();
  /// Abandons all tables, so that nobody learns anything more through memory that it was given.
  void retire();

  std::size_t size() const { return shares_.size(); }

 private:
  struct Table;
  struct Slot;
  struct Share;

  Result<Table*> table_for(const Config& config, const std::vector<std::int32_t>& areas);
  std::unique_ptr<Share> make_share(const Config& config);
  void write(const Share& share, Slot& slot, const Value& value);

  Context& context_;
  const Directory& directory_;
  vehicle::Vehicle vehicle_;
  Encoder encoder_;
  std::multimap<std::string, std::unique_ptr<Table>> tables_;  ///< By read permission.
  std::unordered_map<std::int32_t, std::unique_ptr<Share>> shares_;
};

}  // namespace carhost::property
