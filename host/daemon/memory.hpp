#pragma once

#include "config/setup.hpp"

#include <carhost/interfaces/host.hpp>
#include <carhost/store.hpp>

namespace carhost::daemon {

/// What the host remembers from one run to the next, in a store of its own.
class Memory {
 public:
  explicit Memory(Store store) : store_(store) {}

  config::Choices choices() const;
  Async<void> set_choice(const std::string& feature, config::Choice choice) const;

  feature_veto::Veto last_veto() const;
  Async<void> set_last_veto(const feature_veto::Veto& veto) const;

  std::map<std::string, std::string> quarantine() const;
  /// An empty reason lifts it.
  Async<void> set_quarantine(const std::string& id, const std::string& reason) const;

  host::CrashList crashes() const;
  /// Forgets the oldest, if there are too many.
  Async<void> add_crash(host::Crash crash) const;

 private:
  std::map<std::string, std::string> entries_under(std::string_view prefix) const;

  Store store_;
};

}  // namespace carhost::daemon
