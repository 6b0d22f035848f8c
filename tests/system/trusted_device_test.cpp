// The reference phone has another implementation of Noise than the car, so this also checks the car's.
#include "harness/system.hpp"

#include <carhost/interfaces/trusted_device.hpp>
#include <carhost/interfaces/user.hpp>

#include <unistd.h>

using namespace carhost;
using namespace carhost::testing;

TEST_CASE("the reference phone enrols, and unlocks its user after a restart") {
  const TempDir folder;
  System system(cat(simulated(), "[config.companion-sim]\nsocket = '", folder / "radio", "'\n"));
  system.start();
  const user::Proxy users(system.car());
  const trusted_device::Proxy trust(system.car());
  const auto advertises = [&] { return ::access((folder / "radio").c_str(), F_OK) == 0; };
  const auto phone = [&](const char* action) {
    return std::vector<std::string>{
        "/usr/bin/python3", "-B",           in_source("hal-drivers/companion-sim/reference_phone.py"), action,
        folder / "radio",   folder / "keys"};
  };
  const auto current = [&] {
    for (const user::User& each : system.car().wait(users.list()).value_or({}).users) {
      if (each.current) return each;
    }
    return user::User();
  };
  REQUIRE(eventually([&] { return current().state == user::RunState::UNLOCKED; }));
  REQUIRE(system.car().wait(users.set_pin({current().id, "1234"})));

  Recorder<trusted_device::Progress> progress;
  progress.handle = trust.enrol(progress.handler(), progress.options());
  REQUIRE(system.run_until([&] { return !progress.events.empty(); }));
  REQUIRE(eventually(advertises));
  Process enrolling(phone("enrol"));
  REQUIRE(system.run_until([&] { return progress.events.size() == 2; }));
  const std::string code = progress.events[1].text;
  REQUIRE(eventually([&] { return enrolling.out() == cat("code ", code, '\n'); }));
  REQUIRE(system.car().wait(trust.confirm({code})));
  CHECK(enrolling.wait().status == 0);
  progress.handle.reset();

  system.restart();
  REQUIRE(system.run_until([&] { return system.car().connection().ok(); }));
  REQUIRE(eventually([&] { return current().state == user::RunState::LOCKED && advertises(); }));
  const Output unlocked = run(phone("unlock"));
  INFO(unlocked);
  CHECK(unlocked.status == 0);
  CHECK(current().state == user::RunState::UNLOCKED);
}
