#pragma once

#include "config/setup.hpp"

namespace carhost::daemon {

struct Options {
  config::Sources sources;
  std::string socket_path;
  std::string state_dir;
  bool check = false;
  bool supervise = false;
  std::string text_to_print;  ///< For --help and --version, which do nothing else.
};

Result<Options> parse_options(int argc, char** argv);

}  // namespace carhost::daemon
