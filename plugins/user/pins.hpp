#pragma once

#include "accounts.hpp"

namespace carhost::user {

/// PINs as salted password hashes, with a wait after wrong ones that a restart does not shorten.
class Pins : Pinned {
 public:
  Pins(Context& context, Accounts& accounts)
      : context_(context), accounts_(accounts), started_(context.now()) {}

  /// Succeeds too if the user has no PIN.
  Async<void> verify(std::int32_t id, std::string pin);
  Async<void> change(PinChange request);

 private:
  Context& context_;
  Accounts& accounts_;
  Duration started_;
  std::map<std::int32_t, Duration> last_failure_;
  /// Parallel guesses must not outrun the count.
  Turns turns_;
};

}  // namespace carhost::user
