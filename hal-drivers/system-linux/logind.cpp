#include "logind.hpp"

#include <ctime>

namespace carhost::system_linux {
namespace {

constexpr bool kInteractive = false;
constexpr Duration kLongerThanAnySleep = 24h * 3650;

dbus::Object manager() {
  return {"org.freedesktop.login1", "/org/freedesktop/login1", "org.freedesktop.login1.Manager"};
}

Duration time_spent_suspended() {
  const auto read = [](clockid_t clock) {
    timespec time{};
    ::clock_gettime(clock, &time);
    return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
  };
  return read(CLOCK_BOOTTIME) - read(CLOCK_MONOTONIC);
}

}  // namespace

Logind::Logind(Context& context, std::string address, Callback<void()> changed)
    : context_(context), bus_(context, std::move(address)), changed_(std::move(changed)) {
  presence_ = bus_.on_presence(manager().service, [this](bool present) {
    asking_.reset();
    if (!present) return changed_();
    seen_ = true;
    asking_ = ask_abilities().then([this](const Status& asked) {
      if (!asked) context_.log().warning(asked.error());
      changed_();
    });
  });
}

Async<void> Logind::ask_abilities() {
  can_sleep_ = CO_TRY(allows("CanSuspend"));
  can_hibernate_ = CO_TRY(allows("CanHibernate"));
  co_return {};
}

Async<bool> Logind::allows(std::string question) {
  const std::string answer = CO_TRY(bus_.call(manager(), question))[0].text();
  if (answer == "no" || answer == "challenge") {
    context_.log().warning("logind answers ", question, " with '", answer,
                           "': polkit does not let this user");
  }
  co_return answer == "yes";
}

Async<void> Logind::power_off() {
  CO_TRY(bus_.call(manager(), "PowerOff", {kInteractive}));
  co_return {};
}

Async<void> Logind::suspend(bool hibernate, Duration limit) {
  // logind replies before the system sleeps, and signals false after it has woken.
  const Promise<void> over;
  const Handle signal =
      bus_.on_signal(manager(), "PrepareForSleep", [over](const dbus::Value& arguments, const std::string&) {
        if (arguments[0].boolean() == false) over.resolve({});
      });
  const Handle request =
      bus_.call(manager(), hibernate ? "Hibernate" : "Suspend", {kInteractive}, kLongerThanAnySleep)
          .then([over](const Result<dbus::Value>& reply) {
            if (!reply) over.resolve(reply.error());
          });

  // A plain timeout would count the sleep itself, but missed ticks are skipped. The clocks also show a resume
  // whose signal was lost with a restart of logind.
  const Handle ticks =
      context_.every(1s, [over, limit, awake = Duration(), before = time_spent_suspended()]() mutable {
        if (time_spent_suspended() - before > 500ms) return over.resolve({});
        awake += 1s;
        if (awake >= limit)
          over.resolve(make_error(Code::TIMED_OUT, "logind did not suspend within ", limit / 1s, " s"));
      });
  co_return CO_AWAIT(over.async());
}

}  // namespace carhost::system_linux
