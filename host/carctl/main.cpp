// carctl knows the host's own commands. Any other is a program carctl-COMMAND, or a service's schema.
#include "carctl/programs.hpp"
#include "carctl/verbs.hpp"

#include "config/files.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>

namespace carhost::carctl {
namespace {

/// The arguments, split at the command.
struct CommandLine {
  explicit CommandLine(const std::vector<std::string>& arguments) {
    auto word = arguments.begin();
    for (; word != arguments.end() && word->starts_with('-'); ++word) {
      if (*word == "--socket" && word + 1 != arguments.end()) {
        socket_path = *++word;
      } else if (word->starts_with("--socket=")) {
        socket_path = word->substr(word->find('=') + 1);
      } else {
        flags.push_back(*word);
      }
    }
    if (word == arguments.end()) return;
    command = *word;
    rest.assign(word + 1, arguments.end());
    for (std::size_t i = 0; i < rest.size() && rest[i] != "--"; ++i) {
      if (rest[i] == "--socket" && i + 1 < rest.size()) socket_path = rest[i + 1];
      if (rest[i].starts_with("--socket=")) socket_path = rest[i].substr(rest[i].find('=') + 1);
    }
    rest.insert(std::find(rest.begin(), rest.end(), "--"), flags.begin(), flags.end());
  }

  std::string socket_path;
  std::vector<std::string> flags;
  std::string command;
  std::vector<std::string> rest;
};

Verbs own_verbs() {
  Verbs all;
  for (const Verbs& verbs : {status_verbs(), config_verbs(), log_verbs(), feature_verbs(), plugin_verbs(),
                             check_verbs(), signing_verbs(), interface_verbs()}) {
    all.insert(all.end(), verbs.begin(), verbs.end());
  }
  return all;
}

int fail(const Error& error) {
  return command::run("carctl", {{"", "", [&](Invocation&) { return error; }}}, {});
}

int run_service_verb(CommandLine line, const std::vector<std::string>& commands) {
  const auto verbs = verbs_of_service(line.command, default_socket_path());
  // The command's own program has no such verb, and has left its complaint in case the schema has none
  // either.
  const char* complaint = std::getenv("CARHOST_UNKNOWN_VERB");
  if (!line.rest.empty() && !line.rest[0].starts_with('-'))
    std::replace(line.rest[0].begin(), line.rest[0].end(), '_', '-');
  const auto is_named = [&](const command::Verb& verb) {
    return !line.rest.empty() && split(verb.usage, ' ')[0] == line.rest[0];
  };
  if (verbs && (complaint == nullptr || std::any_of(verbs->begin(), verbs->end(), is_named)))
    return command::run("carctl " + line.command, *verbs, line.rest);
  if (complaint != nullptr) return fail(command::bad_usage(cat(line.command, ": ", complaint)));

  const std::string hint = did_you_mean(line.command, commands);
  if (verbs.code() != Code::UNKNOWN && (verbs.code() != Code::DISCONNECTED || hint.empty()))
    return fail(verbs.error());
  return fail(command::bad_usage(hint.empty() ? cat("unknown command: ", verbs.error())
                                              : cat("unknown command '", line.command, "'", hint)));
}

/// Prints what the last of the words could become. Every source of verbs adds its own.
int complete(std::vector<std::string> words) {
  const std::string typed = words.back();
  words.pop_back();
  if (!words.empty() && words.back() == "--socket") return command::kDone;
  CommandLine line(words);
  if (!line.socket_path.empty()) ::setenv("CARHOST_SOCKET", line.socket_path.c_str(), 1);
  line.rest.insert(line.rest.begin(), "--complete");
  line.rest.push_back(typed);

  Verbs verbs = own_verbs();
  const std::map<std::string, std::string> programs = find_commands();
  const auto is_own = [&](const command::Verb& verb) { return split(verb.usage, ' ')[0] == line.command; };
  if (line.command.empty()) {
    Car car;
    for (const auto& program : programs) verbs.push_back({program.first});
    for (const std::string& service : service_names(car).value_or({})) verbs.push_back({service});
  } else if (std::any_of(verbs.begin(), verbs.end(), is_own)) {
    line.rest.insert(line.rest.begin() + 1, line.command);
  } else {
    // Only the SDK's programs are asked. One from PATH might ignore --complete, and do what the words say.
    if (const auto program = programs.find(line.command);
        program != programs.end() && program->second.starts_with(config::installed_path("libexec/carhost"))) {
      std::vector<std::string> call = line.rest;
      call.insert(call.begin(), program->second);
      const auto done = run_apart([](const auto& all) { return fail(replace_process(all)); }, call);
      if (done && done->succeeded) std::fputs(done->output.c_str(), stdout);
      if (done && done->succeeded && !done->output.empty() && line.rest.size() > 2) return command::kDone;
    }
    verbs = verbs_of_service(line.command, default_socket_path()).value_or({});
  }
  return command::run("carctl", verbs, line.rest);
}

int run(const std::vector<std::string>& arguments) {
  if (arguments.size() > 1 && arguments[0] == "--complete")
    return complete({arguments.begin() + 1, arguments.end()});
  const CommandLine line(arguments);
  if (contains(line.flags, "--version"))
    return std::puts("carctl " CARHOST_VERSION) < 0 ? command::kRefused : command::kDone;
  if (!line.socket_path.empty()) ::setenv("CARHOST_SOCKET", line.socket_path.c_str(), 1);
  Verbs verbs = own_verbs();
  std::vector<std::string> commands;
  for (const command::Verb& verb : verbs) commands.push_back(split(verb.usage, ' ')[0]);
  if (contains(commands, line.command)) return command::run("carctl", verbs, arguments);

  const std::map<std::string, std::string> programs = find_commands();
  if (line.command.empty()) {
    for (const auto& program : programs)
      verbs.push_back({program.first + " ...", cat("See 'carctl ", program.first, " --help'."), {}});
    verbs.push_back({"SERVICE METHOD [VALUE...]",
                     "Calls any service that 'carctl describe' lists. See 'carctl SERVICE --help'.",
                     {}});
    if (contains(line.flags, "--help") || contains(line.flags, "-h"))
      return command::run("carctl", verbs, {"--help"});
    return fail(command::bad_usage("a command is missing; 'carctl --help' lists them"));
  }

  if (const auto program = programs.find(line.command);
      program != programs.end() && std::getenv("CARHOST_UNKNOWN_VERB") == nullptr) {
    ::setenv("CARHOST_CARCTL", config::real_path("/proc/self/exe").c_str(), 1);
    std::vector<std::string> words = line.rest;
    words.insert(words.begin(), program->second);
    return fail(replace_process(words));
  }
  for (const auto& program : programs) commands.push_back(program.first);
  return run_service_verb(line, commands);
}

}  // namespace
}  // namespace carhost::carctl

int main(int argc, char** argv) { return carhost::carctl::run({argv + 1, argv + argc}); }
