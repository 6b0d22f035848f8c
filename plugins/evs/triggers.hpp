#pragma once

#include <carhost/interfaces/evs.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <set>

namespace carhost::evs {

/// Which views the vehicle asks for. While a signal is unknown, what it last said stands.
class Triggers : Pinned {
 public:
  /// `mode` is the setting `trigger`. `on_change` runs once for all the events of one turn of the loop.
  Triggers(Context& context, std::string mode, Callback<void()> on_change);

  bool is_on(Type type) const;

 private:
  void take_gear(const vehicle::Value& value);
  void take_request(const vehicle::Value& value);
  void changed();

  Context& context_;
  const std::string mode_;
  Callback<void()> on_change_;
  std::optional<bool> has_requests_;
  bool in_reverse_ = false;
  std::int64_t gear_time_ns_ = 0;
  std::set<Type> requests_;
  Handle config_;
  Handle gear_;
  Handle request_;
  Handle pending_;
};

}  // namespace carhost::evs
