#pragma once

#include <carhost/command.hpp>

namespace carhost::command {

/// What a verb's usage line says.
struct Usage {
  explicit Usage(std::string_view line);

  /// Whether the arguments start with the verb's words.
  bool is_named_by(const std::vector<std::string>& arguments) const;
  /// Fills in the arguments and options from what follows the verb's words.
  Status parse(const std::vector<std::string>& arguments, Invocation& invocation) const;

  std::vector<std::string> words;
  std::vector<std::string> required;
  std::size_t most_arguments = 0;
  std::map<std::string, bool> options;  ///< Whether each takes a value.
  std::vector<std::string> required_options;
};

}  // namespace carhost::command
