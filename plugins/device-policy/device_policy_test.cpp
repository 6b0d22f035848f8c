#include <carhost/interfaces/device_policy.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::device_policy {

struct PolicyRig {
  PolicyRig() {
    REQUIRE(rig.start_plugin("user"));
    REQUIRE(rig.start());
  }

  testing::Rig rig;
  Proxy service{rig.client()};
  user::Proxy users{rig.client()};
};

TEST_CASE_METHOD(PolicyRig, "users are created by type and removed, with the client's statuses") {
  CHECK(rig.wait(service.create_user({"X", static_cast<UserType>(3)}))->status ==
        CreateStatus::INVALID_REQUEST);
  CHECK(rig.wait(service.create_user({"A", UserType::ADMIN}))->id == 11);
  CHECK(rig.wait(service.create_user({"G", UserType::GUEST}))->id == 12);
  CHECK(rig.wait(users.list())->users.at(2).flags == 8);
  CHECK(rig.wait(users.list())->users.at(3).flags == 6);
  CHECK(rig.wait(service.start_user({11}))->status == user::StartStatus::SUCCESSFUL);
  CHECK(rig.wait(service.stop_user({10}))->status == user::StopStatus::CURRENT_USER);
  const int cases[][2] = {{12, 1}, {12, 4}, {0, 5}, {10, 3}, {11, 2}, {10, 6}};
  for (const auto& each : cases)
    CHECK(static_cast<int>(rig.wait(service.remove_user({each[0]}))->status) == each[1]);
}

TEST_CASE_METHOD(PolicyRig, "one who is no admin may remove only itself, and make no admin") {
  REQUIRE(rig.wait(users.create({.name = "Bo", .uid = 2000}))->user.id == 11);
  const Proxy bo(rig.client("*", 2000));
  CHECK(rig.wait(bo.remove_user({10})).code() == Code::NOT_PERMITTED);
  CHECK(rig.wait(bo.create_user({"A", UserType::ADMIN}))->status == CreateStatus::FAILURE);
  CHECK(rig.wait(bo.remove_user({11}))->status == RemoveStatus::SUCCESS);
}

TEST_CASE_METHOD(PolicyRig, "a disclaimer's notification stands until it is acknowledged") {
  testing::Recorder<Notifications> seen;
  seen.handle = service.notifications(seen.handler());
  CHECK(rig.wait(service.disclaimer({10}))->state == DisclaimerState::NEVER_RECEIVED);
  CHECK(rig.wait(service.request_disclaimer({10}))->state == DisclaimerState::NOTIFICATION_SENT);
  CHECK(rig.wait(service.disclaimer_shown({10}))->state == DisclaimerState::SHOWN);
  CHECK(rig.wait(service.disclaimer_acknowledged({10}))->state == DisclaimerState::ACKED);
  CHECK(rig.wait(service.request_disclaimer({99})).code() == Code::NOT_FOUND);
  CHECK(seen.events == std::vector<Notifications>{{}, {{10}}, {}});
}

}  // namespace carhost::device_policy
