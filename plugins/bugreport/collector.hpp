#pragma once

#include <carhost/interfaces/bugreport.hpp>

namespace carhost::bugreport {

inline Error with_detail(Error error, Failure failure) {
  error.detail = static_cast<std::int32_t>(failure);
  return error;
}

/// Runs a program that speaks the line protocol of Android's dumpstate, and gives the file that its OK names.
Async<std::string> run_collector(Context& context, std::vector<std::string> command,
                                 Callback<void(int)> on_percent);

}  // namespace carhost::bugreport
