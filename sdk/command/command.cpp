#include "usage.hpp"

#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cstdio>
#include <cstdlib>

namespace carhost::command {
namespace {

constexpr std::int32_t kUsageDetail = INT32_MIN;

void write_line(std::FILE* to, std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), to);
  std::fputc('\n', to);
  std::fflush(to);
}

std::size_t display_width(std::string_view text) {
  return static_cast<std::size_t>(
      std::count_if(text.begin(), text.end(), [](unsigned char byte) { return (byte & 0xC0U) != 0x80; }));
}

std::string help_for(std::string_view name, const std::vector<Verb>& verbs,
                     const std::vector<std::string>& start) {
  std::string text = "Usage:\n";
  for (const Verb& verb : verbs) {
    const std::vector<std::string> words = Usage(verb.usage).words;
    const std::size_t shared = std::min(words.size(), start.size());
    if (!std::equal(words.begin(), words.begin() + static_cast<std::ptrdiff_t>(shared), start.begin()))
      continue;
    text += cat("  ", name, ' ', verb.usage, '\n');
    for (const std::string& line : split(verb.summary, '\n')) text += cat("      ", line, '\n');
  }
  return text +
         "\nOptions:\n"
         "  --json         print one JSON value, or one a line for a stream\n"
         "  --socket PATH  the host's socket; also CARHOST_SOCKET\n"
         "  --help         show this\n\n"
         "Exit status: 0 done, 1 refused or failed, 2 bad usage or configuration, 3 host not reachable.";
}

/// Takes the options that every command has out of the arguments, and says whether help was asked for.
Result<bool> take_common_options(std::vector<std::string>& arguments, Invocation& invocation) {
  bool wants_help = false;
  std::vector<std::string> rest;
  auto argument = arguments.begin();
  for (; argument != arguments.end() && *argument != "--"; ++argument) {
    if (*argument == "--json") {
      invocation.json = true;
    } else if (*argument == "--help" || *argument == "-h") {
      wants_help = true;
    } else if (argument->starts_with("--socket=")) {
      invocation.socket_path = argument->substr(argument->find('=') + 1);
    } else if (*argument == "--socket") {
      if (++argument == arguments.end()) return bad_usage("--socket needs a path");
      invocation.socket_path = *argument;
    } else {
      rest.push_back(*argument);
    }
  }
  rest.insert(rest.end(), argument, arguments.end());
  arguments = std::move(rest);
  return wants_help;
}

/// How many of the arguments are the start of some verb, and the words that could follow them.
std::pair<std::size_t, std::vector<std::string>> longest_known_start(
    const std::vector<Verb>& verbs, const std::vector<std::string>& arguments) {
  std::size_t longest = 0;
  std::vector<std::string> next_words;
  for (const Verb& verb : verbs) {
    const std::vector<std::string> words = Usage(verb.usage).words;
    const auto next = std::mismatch(words.begin(), words.end(), arguments.begin(), arguments.end()).first;
    const auto length = static_cast<std::size_t>(next - words.begin());
    if (length > longest) next_words.clear();
    longest = std::max(longest, length);
    if (length == longest && next != words.end() && !contains(next_words, *next)) next_words.push_back(*next);
  }
  return {longest, next_words};
}

/// carctl names itself in this variable, so that the verbs a program lacks can come from the service's
/// schema.
void try_schema_verbs(std::string_view name, const std::vector<std::string>& arguments,
                      const Invocation& invocation, const std::string& complaint) {
  const char* carctl = std::getenv("CARHOST_CARCTL");
  if (carctl == nullptr || !name.starts_with("carctl ")) return;
  std::vector<std::string> words = {carctl, "--socket", invocation.socket_path,
                                    std::string(name.substr(name.find(' ') + 1))};
  if (invocation.json) words.insert(words.begin() + 1, "--json");
  words.insert(words.end(), arguments.begin(), arguments.end());
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  ::setenv("CARHOST_UNKNOWN_VERB", complaint.c_str(), 1);
  ::execv(pointers[0], pointers.data());
}

const Verb* find_verb(const std::vector<Verb>& verbs, const std::vector<std::string>& arguments) {
  const Verb* chosen = nullptr;
  for (const Verb& verb : verbs) {
    const Usage usage(verb.usage);
    if (usage.is_named_by(arguments) &&
        (chosen == nullptr || usage.words.size() > Usage(chosen->usage).words.size()))
      chosen = &verb;
  }
  return chosen;
}

std::vector<std::string> words_after(const std::vector<Verb>& verbs,
                                     const std::vector<std::string>& arguments, bool wants_options,
                                     Invocation& invocation) {
  const Verb* chosen = find_verb(verbs, arguments);
  const Usage usage(chosen != nullptr ? chosen->usage : "");
  std::vector<std::string> words;
  if (wants_options) {
    words = {"--json", "--socket", "--help"};
    for (const auto& option : usage.options) words.push_back("--" + option.first);
    return words;
  }
  if (auto start = longest_known_start(verbs, arguments); start.first == arguments.size())
    words = std::move(start.second);
  const std::string placeholder = usage.next_placeholder(arguments, invocation);
  if (chosen == nullptr || placeholder.empty()) return words;
  if (placeholder.find('|') != std::string::npos) return split(placeholder, '|');
  if (!chosen->suggest) return words;
  for (std::string& word : chosen->suggest(invocation, placeholder).value_or({}))
    words.push_back(std::move(word));
  return words;
}

void complete(const std::vector<Verb>& verbs, std::vector<std::string> arguments, Invocation& invocation) {
  const std::string typed = arguments.back();
  arguments.pop_back();
  if (!take_common_options(arguments, invocation)) return;
  // Names in capitals are accepted in any letter case, so they follow what has been typed.
  const bool is_lower = typed != to_upper(typed);
  for (std::string& word : words_after(verbs, arguments, typed.starts_with('-'), invocation)) {
    if (is_lower && word == to_upper(word)) {
      for (char& letter : word) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    }
    if (word.starts_with(typed)) write_line(stdout, word);
  }
}

Status dispatch(std::string_view name, const std::vector<Verb>& verbs, std::vector<std::string> arguments,
                Invocation& invocation) {
  if (arguments.size() > 1 && arguments[0] == "--complete") {
    complete(verbs, {arguments.begin() + 1, arguments.end()}, invocation);
    return {};
  }
  const bool wants_help = CARHOST_TRY(take_common_options(arguments, invocation));
  const Verb* chosen = find_verb(verbs, arguments);
  const auto [known, next_words] = longest_known_start(verbs, arguments);
  const std::string help =
      help_for(name, verbs, {arguments.begin(), arguments.begin() + static_cast<std::ptrdiff_t>(known)});
  if (wants_help && (chosen != nullptr || known == arguments.size())) {
    write_line(stdout, help);
    return {};
  }
  if (chosen == nullptr && known == arguments.size()) return bad_usage(cat("a command is missing\n", help));
  if (chosen == nullptr) {
    const std::string hint = did_you_mean(arguments[known], next_words);
    const std::string complaint = cat("unknown command '", arguments[known], "'",
                                      hint.empty() ? "; there are " + join(next_words) : hint);
    if (wants_help) arguments.insert(arguments.begin() + 1, "--help");
    if (known == 0) try_schema_verbs(name, arguments, invocation, complaint);
    return bad_usage(complaint);
  }
  if (const Status parsed = Usage(chosen->usage).parse(arguments, invocation); !parsed) {
    return bad_usage(cat(parsed.error(), "\nUsage: ", name, ' ', chosen->usage));
  }
  return chosen->run(invocation);
}

}  // namespace

Error bad_usage(std::string message) { return {Code::INVALID_ARGUMENT, std::move(message), kUsageDetail}; }

std::optional<std::string> Invocation::option(std::string_view name) const {
  const auto found = options.find(name);
  if (found == options.end()) return std::nullopt;
  return found->second.back();
}

Car& Invocation::car() {
  if (!car_) car_ = std::make_unique<Car>(socket_path);
  return *car_;
}

void Invocation::print(const Json& value, std::string_view text) const {
  if (json || !text.empty()) write_line(stdout, json ? to_text(value) : text);
}

int run(std::string_view name, const std::vector<Verb>& verbs, std::vector<std::string> arguments) {
  Invocation invocation;
  invocation.socket_path = default_socket_path();
  const Status status = dispatch(name, verbs, std::move(arguments), invocation);
  if (status) return kDone;
  // A verb that has printed its own outcome fails without a message.
  if (!status.error().message.empty()) write_line(stderr, cat(name, ": ", status.error()));
  if (status.code() == Code::DISCONNECTED) return kUnreachable;
  return status.code() == Code::INVALID_ARGUMENT && status.error().detail == kUsageDetail ? kBadUsage
                                                                                          : kRefused;
}

std::string align(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], display_width(row[i]));
  }
  std::vector<std::string> lines;
  for (const auto& row : rows) {
    std::string& line = lines.emplace_back();
    for (std::size_t i = 0; i < row.size(); ++i)
      line += row[i] + std::string(widths[i] - display_width(row[i]) + 2, ' ');
    line.erase(line.find_last_not_of(' ') + 1);
  }
  return join(lines, "\n");
}

}  // namespace carhost::command
