#pragma once

#include <carhost/handle.hpp>
#include <carhost/interfaces/position.hpp>

namespace carhost::gpsd {

/// What matters of one line from gpsd; see gpsd_json(5).
struct Report {
  enum class Kind { OTHER, GREETING, POSITION };

  Kind kind = Kind::OTHER;
  std::optional<position::Fix> fix;
};

/// `now`, since 1970, stamps a fix that has no time. Fails for gpsd's own errors, and for what is not its
/// protocol.
Result<Report> parse_report(std::string_view line, Duration now);

}  // namespace carhost::gpsd
