#include "pins.hpp"

#include <crypt.h>

#include <algorithm>

namespace carhost::user {
namespace {

constexpr int kFreeAttempts = 5;
constexpr std::size_t kMinPinSize = 4;
constexpr std::size_t kMaxPinSize = 64;

Duration wait_after(int failures) {
  if (failures < kFreeAttempts) return 0s;
  return std::min<Duration>(30s * (1 << std::min(failures - kFreeAttempts, 12)), 24h);
}

bool is_pin(const std::string& pin) {
  return pin.size() >= kMinPinSize && pin.size() <= kMaxPinSize && !contains(pin, '\0');
}

/// With the method and salt of `like`; if that is empty, with the system's best method and a new salt.
Result<std::string> hash_pin(const std::string& pin, const std::string& like) {
  char salt[CRYPT_GENSALT_OUTPUT_SIZE];
  if (like.empty() && ::crypt_gensalt_rn(nullptr, 0, nullptr, 0, salt, sizeof salt) == nullptr) {
    return errno_error("making a salt");
  }
  const auto scratch = std::make_unique<crypt_data>();
  const char* hash =
      ::crypt_rn(pin.c_str(), like.empty() ? salt : like.c_str(), scratch.get(), sizeof(crypt_data));
  if (hash == nullptr) return errno_error("hashing the PIN");
  return std::string(hash);
}

}  // namespace

Async<void> Pins::verify(std::int32_t id, std::string pin) {
  const Handle turn = CO_TRY(turns_.take());
  if (accounts_.account(id) == nullptr) co_return not_found("there is no user ", id);
  const Account account = *accounts_.account(id);
  if (account.pin_hash.empty()) co_return {};

  Duration& last_failure = last_failure_.try_emplace(id, started_).first->second;
  const auto left =
      std::chrono::ceil<std::chrono::seconds>(last_failure + wait_after(account.failures) - context_.now());
  if (left > 0s) {
    co_return Error{Code::TRY_AGAIN, cat("too many wrong PINs; try again in ", left.count(), " s"),
                    static_cast<std::int32_t>(left.count())};
  }
  // Counted first, so that cutting the power after a wrong guess gains nothing.
  CO_TRY(accounts_.change(id, [](Account& next) { ++next.failures; }));
  last_failure = context_.now();
  const std::string hash = CO_TRY(context_.offload(
      [guess = is_pin(pin) ? pin : "", like = account.pin_hash] { return hash_pin(guess, like); }));
  if (hash != account.pin_hash) co_return make_error(Code::NOT_PERMITTED, "the PIN is wrong");
  co_return CO_AWAIT(accounts_.change(id, [](Account& next) { next.failures = 0; }));
}

Async<void> Pins::change(PinChange request) {
  if (request.id == kSystemUser) co_return invalid_argument("the system user has no PIN");
  if (!request.pin.empty() && !is_pin(request.pin)) {
    co_return invalid_argument("a PIN has ", kMinPinSize, " to ", kMaxPinSize, " bytes, none of them 0");
  }
  CO_TRY(verify(request.id, request.old_pin));
  std::string hash;
  if (!request.pin.empty())
    hash = CO_TRY(context_.offload([pin = request.pin] { return hash_pin(pin, {}); }));
  CO_TRY(accounts_.change(request.id, [&hash](Account& next) { next.pin_hash = hash; }));
  accounts_.unlock(request.id);
  co_return {};
}

}  // namespace carhost::user
