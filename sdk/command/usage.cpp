#include "usage.hpp"

#include <boost/program_options/errors.hpp>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>

#include <algorithm>

namespace carhost::command {
namespace {

std::string bare(std::string token) {
  std::erase_if(token, [](char letter) { return letter == '[' || letter == ']' || letter == '.'; });
  return token;
}

}  // namespace

Usage::Usage(std::string_view line) {
  const std::vector<std::string> tokens = split(line, ' ');
  int depth = 0;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    std::string token = tokens[i];
    const bool is_optional = depth > 0 || token.starts_with('[');
    const bool is_closed = token.find(']') != std::string::npos;
    const bool repeats = token.find("...") != std::string::npos;
    depth += static_cast<int>(std::count(token.begin(), token.end(), '[') -
                              std::count(token.begin(), token.end(), ']'));
    std::erase_if(token, [](char letter) { return letter == '[' || letter == ']'; });
    if (token == "|") continue;
    if (token.starts_with("--")) {
      const bool takes_value = !is_closed && i + 1 < tokens.size() && tokens[i + 1].find_first_of("[-|") != 0;
      options[token.substr(2)] = takes_value ? bare(tokens[i + 1]) : "";
      if (!is_optional) required_options.push_back(token.substr(2));
      if (takes_value) depth -= static_cast<int>(std::count(tokens[i + 1].begin(), tokens[i + 1].end(), ']'));
      if (takes_value) ++i;
    } else if (i == words.size() && !is_optional && token[0] >= 'a' && token.find('|') == std::string::npos) {
      words.push_back(token);
    } else {
      placeholders.push_back(bare(token));
      if (!is_optional) required.push_back(token);
      most_arguments = repeats || most_arguments == SIZE_MAX ? SIZE_MAX : most_arguments + 1;
    }
  }
}

bool Usage::is_named_by(const std::vector<std::string>& arguments) const {
  return words.size() <= arguments.size() && std::equal(words.begin(), words.end(), arguments.begin());
}

std::string Usage::next_placeholder(const std::vector<std::string>& arguments, Invocation& invocation) const {
  for (std::size_t i = words.size(); i < arguments.size(); ++i) {
    if (!arguments[i].starts_with("--")) {
      invocation.arguments.push_back(arguments[i]);
      continue;
    }
    const auto option = options.find(arguments[i].substr(2));
    if (option == options.end() || option->second.empty()) continue;
    if (++i == arguments.size()) return option->second;
    invocation.options[option->first].push_back(arguments[i]);
  }
  const std::size_t count = invocation.arguments.size();
  return count < most_arguments ? placeholders[std::min(count, placeholders.size() - 1)] : "";
}

Status Usage::parse(const std::vector<std::string>& arguments, Invocation& invocation) const {
  namespace po = boost::program_options;
  po::options_description known;
  std::vector<std::string> names;
  for (const auto& [name, placeholder] : options) {
    known.add_options()(name.c_str(), new po::untyped_value(placeholder.empty()), "");
    names.push_back("--" + name);
  }
  try {
    // Without short options, a negative number is an ordinary argument.
    const auto style = po::command_line_style::allow_long | po::command_line_style::long_allow_adjacent |
                       po::command_line_style::long_allow_next;
    const std::vector<std::string> rest(arguments.begin() + std::ssize(words), arguments.end());
    for (const po::option& option : po::command_line_parser(rest).options(known).style(style).run().options) {
      auto& values = option.string_key.empty() ? invocation.arguments : invocation.options[option.string_key];
      values.push_back(option.value.empty() ? "" : option.value[0]);
    }
  } catch (const po::unknown_option& error) {
    return bad_usage(
        cat("unknown option '", error.get_option_name(), "'", did_you_mean(error.get_option_name(), names)));
  } catch (const po::error& error) {
    return bad_usage(error.what());
  }
  const std::size_t count = invocation.arguments.size();
  if (count < required.size()) return bad_usage(cat(required[count], " is missing"));
  if (count > most_arguments)
    return bad_usage(cat("unexpected argument '", invocation.arguments[most_arguments], "'"));
  for (const std::string& name : required_options) {
    if (!invocation.has(name)) return bad_usage(cat("--", name, " is missing"));
  }
  return {};
}

}  // namespace carhost::command
