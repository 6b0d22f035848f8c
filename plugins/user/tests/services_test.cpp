#include "startup_services.hpp"
#include "support.hpp"

#include <csignal>

namespace carhost::user {

struct ServiceRig : UserRig {
  void start(const std::string& items) {
    REQUIRE(rig.start(cat("early_startup_services = [", items,
                          "]\nprograms = [{name = 'a/.S', command = ['sleep', '600']}, {name = 'b', command "
                          "= ['sleep', '600']}]")));
  }
  int logged(const std::string& text) const {
    int count = 0;
    for (std::size_t at = rig.log().find(text); at != std::string::npos; at = rig.log().find(text, at + 1))
      ++count;
    return count;
  }
  bool await_logged(const std::string& text, int count = 1) {
    return rig.await_io([&] { return logged(text) >= count; });
  }
};

TEST_CASE("a start-up item is read as strictly as Android reads it") {
  const StartupService service =
      *parse_startup_service("a/.S#bind=bind,user=visible,trigger=asap,maxRetries=2");
  CHECK((service.name == "a/.S" && service.bound && service.max_retries == 2));
  CHECK(
      (service.scope == StartupService::Scope::VISIBLE && service.trigger == StartupService::Trigger::ASAP));
  for (const char* item : {"a/.S#bind=bind, user=all", "a#bind=x", "a#x=1", "a#bind=bind#user=all",
                           "a#maxRetries=-1", "#", "a#bind"}) {
    CHECK(parse_startup_service(item).code() == Code::INVALID_ARGUMENT);
  }
}

TEST_CASE_METHOD(ServiceRig, "the current user's service ends before the next user's starts") {
  start("'', 'a/.S#bind=bind,user=foreground'");
  CHECK(logged("started a/.S for user 10") == 1);
  REQUIRE(switch_to(bench.add_user({"Bo"})) == 1);
  REQUIRE(await_logged("started a/.S for user 11"));
  CHECK(rig.log().find("a/.S for user 10 ended") < rig.log().find("started a/.S for user 11"));
  CHECK(logged("for user 0") == 0);
}

TEST_CASE_METHOD(ServiceRig, "only an asap service starts for a locked user") {
  start("'a/.S#trigger=asap', 'b#trigger=userPostUnlocked'");
  bench.call(users.set_pin({bench.add_user({"Bo"}), "1234"}));
  bench.call(users.start({11}));
  CHECK(logged("started a/.S for user") == 3);
  CHECK(logged("started b for user 11") == 0);
  bench.call(users.unlock({11, "1234"}));
  CHECK(logged("started b for user 11") == 1);
}

TEST_CASE_METHOD(ServiceRig, "a bound service that dies is retried after 4 s, then 8 s, up to its limit") {
  start("'/bin/false#bind=bind,user=system,maxRetries=2', '/bin/true#user=system'");
  REQUIRE(await_logged("/bin/true for user 0 ended"));
  int runs = 1;
  for (const Duration delay : {4s, 8s}) {
    REQUIRE(await_logged("/bin/false for user 0 ended", runs));
    rig.advance(delay - 1ms);
    CHECK(logged("started /bin/false") == runs);
    rig.advance(1ms);
    CHECK(logged("started /bin/false") == ++runs);
  }
  REQUIRE(await_logged("giving up on /bin/false"));
  rig.advance(1h);
  CHECK(logged("started /bin/") == 4);
}

TEST_CASE_METHOD(ServiceRig, "the failures of a bound service are forgotten after 300 s") {
  start("'a/.S#bind=bind,user=system,maxRetries=1'");
  for (int deaths = 1; deaths <= 3; ++deaths) {
    const std::string dump = rig.dump();
    const std::size_t at = dump.find("pid ") + 4;
    const auto pid = parse_integer(dump.substr(at, dump.find(',', at) - at));
    REQUIRE(pid.value_or(0) > 1);
    ::kill(static_cast<int>(*pid), SIGKILL);
    REQUIRE(await_logged("a/.S for user 0 ended", deaths));
    rig.advance(deaths == 1 ? 300s : 299s);
  }
  CHECK(logged("started a/.S") == 3);
  CHECK(logged("giving up") == 1);
}

TEST_CASE_METHOD(ServiceRig, "a resume service runs again on waking, for the system user alone") {
  start("'/bin/true#trigger=resume'");
  REQUIRE(await_logged(" ended", 2));
  start_power();
  sleep_and_wake();
  CHECK(logged("started /bin/true for user 0") == 2);
  CHECK(logged("started /bin/true for user 10") == 1);
}

TEST_CASE_METHOD(ServiceRig, "a service for visible users leaves out those in the background") {
  start("'a/.S#user=visible', 'b#user=backgroundVisible'");
  bench.call(users.start({bench.add_user({.name = "Profile", .parent = 10})}));
  bench.call(users.start({bench.add_user({"Unseen"})}));
  CHECK((logged("started a/.S for user 10") == 1 && logged("started a/.S for user 11") == 1));
  CHECK(logged("started b for user 11") == 1);
  CHECK(logged("started ") == 3);
}

}  // namespace carhost::user
