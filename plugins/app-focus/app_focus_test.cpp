#include <carhost/interfaces/app_focus.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::app_focus {

TEST_CASE("A owns navigation") {
  testing::Rig rig;
  REQUIRE(rig.start());
  Proxy shell(rig.client());
  testing::Recorder<Ownership> a;
  testing::Recorder<Ownership> b;
  testing::Recorder<Owner> seen;
  const auto ask = [&](testing::Recorder<Ownership>& app, const char* permissions, std::uint32_t uid) {
    app.handle = Proxy(rig.client(permissions, uid)).request({}, app.handler(), app.options());
    rig.settle();
  };
  ask(a, "", 1);
  seen.handle = shell.watch({}, seen.handler());
  rig.settle();

  SECTION("in the foreground it keeps it, except from the cluster") {
    const Handle front = shell.report_foreground({{}, {1}}, [](const Empty&) {});
    ask(b, "", 2);
    CHECK(b.end.value().code() == Code::TRY_AGAIN);
    CHECK(a.events.size() == 1);
    CHECK(seen.events.size() == 1);
    ask(b, "CAR_DISPLAY_IN_CLUSTER", 2);
    CHECK(b.events == std::vector<Ownership>{{true}});
  }
  SECTION("in the background it loses it, and does not get it back") {
    ask(b, "", 2);
    CHECK(a.events == std::vector<Ownership>{{true}, {false}});
    CHECK(seen.events.at(1).uid == 2);
    b.handle.reset();
    rig.settle();
    CHECK(seen.events.size() == 3);
    CHECK_FALSE(rig.wait(shell.get({}))->active);
  }
  SECTION("it keeps it through a restart, and other types are apart") {
    REQUIRE(rig.swap());
    rig.settle();
    CHECK(rig.wait(shell.get({}))->uid == 1);
    CHECK_FALSE(rig.wait(shell.get({Type::VOICE_COMMAND}))->active);
    CHECK(rig.wait(shell.get({Type::NONE})).code() == Code::INVALID_ARGUMENT);
  }
}

}  // namespace carhost::app_focus
