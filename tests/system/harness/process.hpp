// Programs for system tests. What goes wrong with the test itself throws.
#pragma once

#include <carhost/fd.hpp>
#include <carhost/testing/support.hpp>

namespace carhost::testing {

/// Far above what anything should take, also under a sanitizer on a busy machine.
inline constexpr Duration kPatience = 30s;

/// Asks again every few milliseconds until the condition holds. False once `kPatience` has passed.
[[nodiscard]] bool eventually(const Callback<bool()>& condition);

/// A path in the build tree, such as "bin/carctl", or in the checkout, such as "manifests/demo.toml".
std::string built(std::string_view path);
std::string in_source(std::string_view path);

/// If the test is not root's, reports it as skipped and gives false.
bool can_be_other_users();

struct Output {
  int status = 0;  ///< 128 and the number for a signal.
  std::string out;
  std::string err;

  /// A part of the JSON on standard output, by JSON pointer ("/0/name"). A string comes without its quotes.
  std::string json(const std::string& pointer = {}) const;
};
std::ostream& operator<<(std::ostream& stream, const Output& output);

struct ProcessOptions {
  std::vector<std::string> environment = {};  ///< "NAME=value", on top of the test's own.
  /// Runs in the child, just before the program.
  Callback<void()> before_exec = {};
};

/// A running program. It is killed when this is dropped, or when the test dies.
class Process : Pinned {
 public:
  /// The first argument is a path, or a name on PATH.
  explicit Process(std::vector<std::string> arguments, const ProcessOptions& options = {});
  ~Process();

  int pid() const { return pid_; }
  void signal(int number) const;
  bool has_ended();
  /// Throws if it has not ended within `kPatience`.
  Output wait();
  /// What it has written so far.
  std::string out() const;
  std::string err() const;

 private:
  Fd out_;
  Fd err_;
  int pid_ = 0;
  Fd pidfd_;
  std::optional<int> status_;
};

inline Output run(std::vector<std::string> arguments, const ProcessOptions& options = {}) {
  return Process(std::move(arguments), options).wait();
}

}  // namespace carhost::testing
