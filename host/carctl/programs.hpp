// The other programs that carctl runs.
#pragma once

#include <carhost/result.hpp>

#include <map>

namespace carhost::carctl {

/// The carctl-NAME programs in carhost's libexec folder, beside carctl and on PATH, by NAME. The first one
/// wins.
std::map<std::string, std::string> find_commands();

/// Returns only if the program could not be run.
Error replace_process(std::vector<std::string> arguments);

struct Finished {
  std::string output;  ///< Standard output and error.
  bool succeeded = false;
  bool was_killed = false;
};
/// Runs a function in a child process, which may crash or replace itself, and gives what it printed.
Result<Finished> run_apart(int (*body)(const std::vector<std::string>&),
                           const std::vector<std::string>& arguments);

}  // namespace carhost::carctl
