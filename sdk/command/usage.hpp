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

  /// The placeholder that the argument after these would fill, or nothing. Those before it go to
  /// `invocation`.
  std::string next_placeholder(const std::vector<std::string>& arguments, Invocation& invocation) const;

  std::vector<std::string> words;
  std::vector<std::string> placeholders;
  std::vector<std::string> required;
  std::size_t most_arguments = 0;
  std::map<std::string, std::string> options;  ///< The placeholder of each one's value; empty for a flag.
  std::vector<std::string> required_options;
};

}  // namespace carhost::command
