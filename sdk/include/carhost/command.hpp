// For `carctl-NAME` programs, so that every command parses, prints and exits alike. Main thread only.
#pragma once

#include <carhost/client.hpp>
#include <carhost/json.hpp>

namespace carhost::command {

enum ExitStatus { kDone = 0, kRefused = 1, kBadUsage = 2, kUnreachable = 3 };

/// An error that exits with `kBadUsage`. DISCONNECTED exits with `kUnreachable`, and any other with
/// `kRefused`.
Error bad_usage(std::string message);

/// One run of a verb.
class Invocation : Pinned {
 public:
  /// The arguments that are not options. A negative number is one of them, and so is all after "--".
  std::vector<std::string> arguments;
  /// The options that were given, without their dashes. A flag has one empty value.
  std::map<std::string, std::vector<std::string>, std::less<>> options;
  /// Print one JSON value, or one a line for a stream.
  bool json = false;
  std::string socket_path;

  bool has(std::string_view option) const { return options.contains(option); }
  /// The last value that was given.
  std::optional<std::string> option(std::string_view name) const;
  /// Connects at its first use.
  Car& car();

  /// Prints `value` with --json, and else `text` and a line end. It is flushed at once.
  void print(const Json& value, std::string_view text) const;

 private:
  std::unique_ptr<Car> car_;
};

struct Verb {
  /// Its words, arguments and options, from which parsing and help both follow:
  /// "set NAME VALUE... [--area A] [--wait]". Lower-case words select the verb. `[NAME]` is optional.
  std::string usage;
  std::string summary;
  Callback<Status(Invocation&)> run;
  /// For shell completion: the words that could stand for a placeholder of `usage`, such as "NAME". The
  /// invocation holds what has been typed so far. It must change nothing, and an error offers no words.
  Callback<Result<std::vector<std::string>>(Invocation&, std::string_view placeholder)> suggest = {};
};

/// For the calls of a `Verb::suggest`, so that a host that hangs does not hold up the shell.
inline constexpr CallOptions kWhileTyping{1s};

/// Parses the arguments, with --socket, --json and --help; runs the verb; prints its error; and gives the
/// exit status. `name` is how users call the program, such as "carctl property". After a first argument
/// --complete it runs nothing, and prints what the last argument could become, a word a line.
int run(std::string_view name, const std::vector<Verb>& verbs, std::vector<std::string> arguments);
inline int run(std::string_view name, const std::vector<Verb>& verbs, int argc, char** argv) {
  return run(name, verbs, {argv + 1, argv + argc});
}

/// Rows as aligned columns, without a last line end.
std::string align(const std::vector<std::vector<std::string>>& rows);

}  // namespace carhost::command
