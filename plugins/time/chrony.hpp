#pragma once

#include <carhost/handle.hpp>
#include <carhost/result.hpp>

#include <sys/time.h>

namespace carhost::time {

/// The datagram that chronyd's SOCK reference clock takes.
struct ChronySample {
  timeval system_time{};
  double offset_s = 0;  ///< The true time less the system's.
  int pulse = 0;
  int leap = 0;
  int padding = 0;
  int magic = 0x534F434B;
};

/// Says that the true time is `offset_s` ahead of the system's, which is `now`. It does not block.
Status send_to_chrony(const std::string& socket_path, Duration now, double offset_s);

}  // namespace carhost::time
