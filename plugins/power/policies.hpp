#pragma once

#include "policy_catalog.hpp"

#include <carhost/interfaces/saved.hpp>

namespace carhost::power {

/// Which policy holds: groups, preemption and silent mode. It does no I/O.
class Policies {
 public:
  struct Effects {
    /// A policy took effect, and changed these components.
    Callback<void(const PolicyChange&, const std::vector<Component>&)> applied;
    Callback<void(bool)> kernel_silent;
    /// `progress` is different.
    Callback<void()> changed;
  };

  explicit Policies(Effects effects) : effects_(std::move(effects)) {}

  /// As after a boot: every component is off, and nothing has been applied.
  void reset(PolicyCatalog catalog, std::string_view boot_reason, bool hardware_silent);
  /// Goes on from a predecessor's progress. What no longer fits the catalog is dropped.
  void restore(const PolicyProgress& saved);
  const PolicyProgress& progress() const { return progress_; }

  // The steps of a power cycle.
  void enter_waiting();
  void enter_on();
  void enter_shutdown();
  void enter_suspend();

  Status apply(const std::string& id);
  Status set_group(const std::string& id);
  Status define(const Policy& policy);
  Status define(const PolicyGroup& group);

  void set_hardware_silent(bool silent);
  void set_silent_mode(SilentMode mode);
  bool silent() const;

  const Policy& accumulated() const { return progress_.accumulated; }
  PolicyChange present() const;
  PolicyList list() const;

 private:
  void apply_ordinary(const std::string& id);
  void apply_default(std::string PolicyGroup::*state, const char* fallback);
  void preempt(const char* id);
  void unlock();
  void follow_silence();
  void take_effect(const Policy& policy);

  Effects effects_;
  PolicyCatalog catalog_;
  PolicyProgress progress_;
  bool hardware_silent_ = false;
};

}  // namespace carhost::power
