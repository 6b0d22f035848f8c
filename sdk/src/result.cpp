#include <carhost/result.hpp>

#include <array>
#include <cerrno>
#include <stdexcept>
#include <system_error>

namespace carhost {

std::string_view name_of(Code code) {
  static constexpr std::array<std::string_view, 16> kNames = {
      "OK",          "UNKNOWN",       "DISABLED",         "STARTING",
      "FAILED",      "NOT_PERMITTED", "INVALID_ARGUMENT", "TIMED_OUT",
      "UNAVAILABLE", "TRY_AGAIN",     "NOT_FOUND",        "CANCELLED",
      "OVERFLOWED",  "DISCONNECTED",  "INCOMPATIBLE",     "INTERNAL"};
  const auto index = static_cast<std::size_t>(code);
  return index < kNames.size() ? kNames[index] : std::string_view();
}

Error errno_error(std::string_view what) {
  const int number = errno;
  Code code = Code::INTERNAL;
  if (number == ENOENT) code = Code::NOT_FOUND;
  if (number == EACCES || number == EPERM) code = Code::NOT_PERMITTED;
  return make_error(code, what, ": ", std::generic_category().message(number));
}

void detail::throw_unchecked(const Error& error) { throw std::logic_error(error.message); }

}  // namespace carhost
