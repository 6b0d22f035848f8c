#pragma once

#include <string>

namespace carhost::daemon {

/// Forks, and returns only in the child, which goes on to be the host. The parent passes signals on, and
/// forks again whenever a host dies instead of exiting. Call it before any thread exists.
void fork_under_supervision();

/// "exited with status 1" or "was killed by SIGSEGV".
std::string describe_end(bool was_killed, int number);

}  // namespace carhost::daemon
