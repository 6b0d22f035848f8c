#include <carhost/testing/daemons.hpp>

using namespace carhost;
using dbus::Value;

namespace {

struct Mocked {
  Mocked() { bus.start_mock("logind", object); }

  Result<Value> call(const std::string& method, const std::vector<Value>& arguments = {}) {
    return testing::wait_in_real_time(rig, connection.call(object, method, arguments));
  }

  const dbus::Object object{"org.freedesktop.login1", "/org/freedesktop/login1",
                            "org.freedesktop.login1.Manager"};
  testing::Rig rig;
  testing::PrivateBus bus{rig};
  dbus::Connection connection{bus.context(), bus.address()};
};

}  // namespace

TEST_CASE_METHOD(Mocked, "values of every shape go there and back") {
  bus.control(object, "AddMethod",
              {object.interface, "Echo", "a{sv}(nd)ays", "a{sv}(nd)ays", "ret = tuple(args)"});
  const std::string large(2 << 20, 'x');  // more than a socket takes at once
  const Value members =
      Value::dictionary({{"on", true}, {"big", std::int64_t{-5'000'000'000}}, {"at", Value::path("/a")}});
  const Value reply =
      call("Echo", {members, {"(nd)", {}, {{"n", std::int64_t{-7}}, 1.5}}, Value::bytes("\xFF"), large})
          .value();
  CHECK(reply[0].find("on").boolean() == true);
  CHECK(reply[0].find("big").integer() == -5'000'000'000);
  CHECK(reply[0].find("at").inner().signature() == "o");
  CHECK(reply[1][0].integer() == -7);
  CHECK(std::get<double>(reply[1][1].scalar()) == 1.5);
  CHECK(reply[2][0].integer() == 255);
  CHECK(reply[3].text().size() == large.size());
  CHECK_FALSE(reply[9][9].find("absent").integer());
  CHECK(std::get<Fd>(call("Inhibit", {"sleep", "test", "test", "delay"}).value()[0].scalar()));
}

TEST_CASE_METHOD(Mocked, "errors have their kind and their name") {
  bus.refuse(object, "Reboot", "b", "org.freedesktop.DBus.Error.AccessDenied");
  CHECK(call("Reboot", {false}).error() ==
        Error{Code::NOT_PERMITTED,
              "org.freedesktop.login1 Reboot: org.freedesktop.DBus.Error.AccessDenied: refused"});
  CHECK(call("Missing").code() == Code::NOT_FOUND);
  CHECK_FALSE(call("Reboot", {Value::path("not a path")}));
  CHECK_FALSE(call("Reboot", {Value()}));

  bus.control(object, "AddMethod", {object.interface, "Hang", "", "", "time.sleep(100)"});
  CHECK(rig.wait(connection.call(object, "Hang")).code() == Code::TIMED_OUT);
  Async<Value> in_flight = connection.call(object, "Hang");
  bus.stop_bus();
  CHECK(testing::wait_in_real_time(rig, std::move(in_flight)).code() == Code::DISCONNECTED);
}

TEST_CASE_METHOD(Mocked, "subscriptions outlast the service and the bus") {
  std::string seen;
  const Handle presence =
      connection.on_presence(object.service, [&](bool present) { seen += present ? '+' : '-'; });
  const Handle signal = connection.on_signal(
      object, "Ping", [&](const Value& arguments, const std::string&) { seen += arguments[0].text(); });
  const auto reaches = [&](const std::string& wanted) {
    return testing::run_in_real_time(rig, [&] { return seen == wanted; });
  };
  REQUIRE(reaches("+"));
  bus.stop_mock();
  bus.start_mock("logind", object);
  REQUIRE(reaches("+-+"));
  bus.stop_bus();
  REQUIRE(reaches("+-+-"));
  CHECK(call("CanSuspend").code() == Code::DISCONNECTED);
  bus.start_bus();
  bus.start_mock("logind", object);
  REQUIRE(reaches("+-+-+"));
  bus.control(object, "EmitSignal",
              {object.interface, "Ping", "s", Value::array("v", {Value::variant("!")})});
  CHECK(reaches("+-+-+!"));
}
