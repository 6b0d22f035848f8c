#pragma once

#include <carhost/caller.hpp>
#include <carhost/vehicle/checks.hpp>

namespace carhost::property {

using vehicle::Config;
using vehicle::Value;

/// The properties that apps can see, and the rules for asking of them. A check goes through property, area,
/// access and permission in that order, and gives the config, which lives as long as the directory.
class Directory {
 public:
  Directory() = default;
  explicit Directory(const vehicle::Configs& all);

  /// What is wrong with the vehicle's table of vendor permissions. Nobody may use what depends on it.
  const Status& fault() const { return fault_; }
  /// Whether a property that is missing may yet appear.
  bool is_incomplete() const { return visible_.incomplete; }
  std::size_t size() const { return visible_.configs.size(); }
  /// With its permissions and the enum values of each area filled in. Null if apps cannot see it.
  const Config* find(std::int32_t property) const { return vehicle::find_config(visible_.configs, property); }

  vehicle::Configs list_for(const Caller& caller) const;
  Result<const Config*> check_listed(const Caller& caller, std::int32_t property) const;
  /// No areas stand for all that can be read.
  Result<const Config*> check_read(const Caller& caller, std::int32_t property,
                                   const std::vector<std::int32_t>& areas) const;
  /// Then also type, range and enum.
  Result<const Config*> check_write(const Caller& caller, const Value& value) const;

 private:
  Result<const Config*> require(const Caller& caller, std::int32_t property) const;

  vehicle::Configs visible_{{}, true};
  Status fault_;
};

}  // namespace carhost::property
