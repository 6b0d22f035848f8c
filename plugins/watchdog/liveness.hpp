#pragma once

#include "enforcer.hpp"

#include <array>

namespace carhost::watchdog {

/// A timer that is later than this shows that the host itself stood still, so nobody else is to blame.
inline constexpr Duration kLongestOwnDelay = 500ms;

/// Pings the registered clients, and hands those that miss one to the enforcer.
class Liveness : Pinned {
 public:
  /// `is_exempt(uid)` is asked before a client is blamed.
  Liveness(Context& context, const Settings& settings, Enforcer& enforcer,
           Callback<bool(std::uint32_t)> is_exempt)
      : context_(context), settings_(settings), enforcer_(enforcer), is_exempt_(std::move(is_exempt)) {}

  Status add(const Caller& caller, Timeout timeout, Stream<Ping> stream);
  Status answer(const Caller& caller, std::int32_t id);
  /// A pause forgets the open pings.
  void set_paused(bool paused);

  std::string dump() const;

 private:
  struct Client {
    Caller caller;
    std::optional<Suspect> process;  ///< None for a plugin.
    Stream<Ping> stream;
    std::int32_t open_ping = 0;
  };

  /// The clients of one timeout, by their streams' ids.
  struct Class {
    std::map<std::uint64_t, Client> clients;
    Duration round_began{};
    Handle timer;
  };

  Duration period_of(Timeout timeout) const;
  Duration deadline_of(Timeout timeout) const;
  Class& class_of(Timeout timeout) { return classes_.at(static_cast<std::size_t>(timeout)); }
  void begin_round(Timeout timeout);
  void judge_and_ping(Timeout timeout);
  void condemn(const Client& client);

  Context& context_;
  const Settings& settings_;
  Enforcer& enforcer_;
  Callback<bool(std::uint32_t)> is_exempt_;
  std::array<Class, 3> classes_;
  std::int32_t last_ping_ = 0;
  bool is_paused_ = false;
};

}  // namespace carhost::watchdog
