// A private, headless sway with two outputs. It refuses to run as root, so root runs it as nobody.
#pragma once

#include "harness/system.hpp"

#include <set>

namespace carhost::testing {

class Sway : Pinned {
 public:
  Sway();
  ~Sway();

  /// If a program is missing, reports the test as skipped and gives false.
  static bool is_installed();
  void start();
  void kill();

  /// The driver's settings, and package's for the apps of `install`.
  std::string manifest() const;
  /// A terminal in one colour, which appends the lines typed into it to the file ID.keys.
  void install(const std::string& id, const std::string& colour, const std::string& more = {}) const;
  std::string typed_into(const std::string& id) const;
  /// The path of a file that apps can write.
  std::string file(const std::string& name) const { return cat(runtime_, '/', name); }

  Output client(const std::vector<std::string>& command) const { return run(as_its_user(command)); }
  Output command(const std::string& text) const;
  /// From a screenshot: the colours, as "RRGGBB", that fill at least a tenth of the output.
  std::set<std::string> colours(int port) const;
  /// Saves a screenshot of all outputs in $CARHOST_SCREENSHOTS, if that is set.
  void keep_screenshot(const std::string& name) const;

  TempDir folder;

 private:
  std::vector<std::string> as_its_user(const std::vector<std::string>& command) const;

  std::string runtime_ = folder / "run";
  std::unique_ptr<Process> process_;
};

}  // namespace carhost::testing
