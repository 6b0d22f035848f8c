#pragma once

#include <carhost/result.hpp>

#include <map>

namespace carhost::diagnostic {

/// Says what trouble codes mean.
class TroubleCodes {
 public:
  /// Lines such as "P1326 Knock sensor performance", and comments after '#'. `path` is for messages.
  Status add(std::string_view text, const std::string& path);

  /// The code's own description if it is known, and else what its letter and digits tell.
  std::string describe(std::string_view code) const;

 private:
  std::map<std::string, std::string> added_;
};

}  // namespace carhost::diagnostic
