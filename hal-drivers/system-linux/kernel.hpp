#pragma once

#include <carhost/context.hpp>

namespace carhost::system_linux {

/// The kernel's own power files.
class Kernel {
 public:
  Kernel(Context& context, const std::string& sysfs, std::string procfs);

  bool supports(bool hibernate) const { return contains(sleep_states_, word_for(hibernate)); }
  /// Finishes after the resume.
  Async<void> suspend(bool hibernate) const;
  /// How often suspending to RAM has failed since boot; 0 if the kernel does not count.
  std::int64_t failed_suspends() const;

  std::string boot_id() const;
  std::string boot_reason() const;

  const std::string& silent_folder() const { return silent_folder_; }
  /// Nothing while the file is empty, as it is for a moment when a program rewrites it.
  std::optional<bool> hardware_silent() const;
  /// A kernel without silent mode has nothing to be told, which is no error.
  Status set_silent(bool silent) const;

 private:
  static const char* word_for(bool hibernate) { return hibernate ? "disk" : "mem"; }

  Context& context_;
  std::string power_folder_;
  std::string silent_folder_;
  std::string procfs_;
  std::vector<std::string> sleep_states_;
};

}  // namespace carhost::system_linux
