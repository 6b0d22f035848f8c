#pragma once

#include "harness/system.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/probe.hpp>
#include <carhost/interfaces/specimen.hpp>

#include <csignal>

namespace carhost::testing {

inline constexpr const char* kProvidesBoth = "provides = { specimen = \"1.0\", probe = \"1.2\" }\n";
inline constexpr const char* kProvidesProbe = "provides = { probe = \"1.2\" }\n";
inline constexpr const char* kProvidesSpecimen = "provides = { specimen = \"1.0\" }\n";

/// A host with no built-in plugin.
class BareSystem : public System {
 public:
  explicit BareSystem(const std::string& manifest = "");

  /// Lays the specimen out as a plugin, with these lines in its plugin.toml, and gives that file's path.
  /// `build` is the letter that its code answers with.
  std::string install(const std::string& id, const std::string& lines = "", char build = 'A',
                      const std::string& below = "plugins");

  /// The specimen's answer, or the text of the error.
  std::string act(const std::string& what, const std::string& argument = "");
  /// The result of `carctl feature`.
  std::string feature(const std::vector<std::string>& arguments);
  /// "on" or "off", and any pending change after a space.
  std::string feature_state(const std::string& name);
  [[nodiscard]] bool reaches(const std::string& id, const std::string& state);
  /// Whether the library is in the memory of the host, or of the plugin's own process.
  bool is_mapped(const std::string& id);
  std::size_t count_in_log(std::string_view text) const;
};

/// For a test that is about one of the two places: `if (!runs_once()) return;`.
bool runs_once();

}  // namespace carhost::testing

using namespace carhost;           // NOLINT(google-build-using-namespace)
using namespace carhost::testing;  // NOLINT(google-build-using-namespace)
using Catch::Contains;
