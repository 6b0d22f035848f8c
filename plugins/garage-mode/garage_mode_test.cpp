#include <carhost/file.hpp>
#include <carhost/interfaces/garage_mode.hpp>
#include <carhost/testing/power_bench.hpp>

using namespace carhost;
using namespace carhost::garage_mode;
using Catch::Contains;
using Catch::EndsWith;

namespace {

struct Garage : testing::PowerBench {
  void start(const std::string& settings = {}) {
    start_power();
    REQUIRE(rig.start(settings));
    activity.handle = garage.watch(activity.handler());
    take_reports();
  }

  void prepare(int kind = 3) {
    begin = rig.now();
    request(1, kind);
  }
  void offer(int timeout_s = 300) {
    orders.handle = app_garage.offer_job({"upload", timeout_s}, orders.handler(), orders.options());
    rig.settle();
  }
  bool active() const { return activity.events.back().active; }
  Duration time_until_done() {
    REQUIRE(rig.advance_until([&] { return !active(); }, 1h));
    return rig.now() - begin;
  }

  Job job(std::size_t index = 0) { return rig.wait(garage.list_jobs())->jobs.at(index); }
  JobResult result_of(std::size_t index = 0) {
    Job found;
    for (int i = 0; i < 2000 && (found = job(index)).state != JobState::IDLE; ++i) {
      const auto recheck = std::chrono::steady_clock::now() + 5ms;
      rig.await_io([&] { return std::chrono::steady_clock::now() > recheck; });
    }
    return found.last;
  }
  std::string script(const std::string& name, const std::string& text, int timeout_s = 300) const {
    return cat("[[jobs]]\nname = '", name, "'\ntimeout_s = ", timeout_s, "\ncommand = ['sh', '-c', '''", text,
               "''', '", folder / name, "']\n");
  }
  void await_file(const std::string& name) {
    REQUIRE(rig.await_io([&] { return read_file(folder / name).ok(); }));
  }

  testing::TempDir folder;
  Proxy garage{rig.client()};
  Bus& app = rig.client("CONTROL_SHUTDOWN_PROCESS");
  Proxy app_garage{app};
  testing::Recorder<Activity> activity;
  testing::Recorder<JobOrder> orders;
  Duration begin{};
};

}  // namespace

TEST_CASE_METHOD(Garage, "with no jobs it is active for ten seconds, while the vehicle is put off") {
  start();
  prepare();
  CHECK(active());
  CHECK(time_until_done() == 10s);
  CHECK_THAT(take_reports(), Catch::StartsWith("7 4,5000 4,5000 4,5000 4,5000 ") && EndsWith(" 5"));
}

TEST_CASE_METHOD(Garage, "an immediate shutdown has no garage mode") {
  start();
  offer();
  prepare(1);
  request(3);
  CHECK(take_reports() == "7 5");
  CHECK(system.power_offs == 1);
  CHECK(activity.events.size() == 1);
  CHECK(orders.events.empty());
}

TEST_CASE_METHOD(Garage, "it ends at the first check after the last job") {
  start();
  offer();
  prepare();
  CHECK(orders.events.at(0).order == Order::RUN);
  REQUIRE(rig.wait(app_garage.start_job({"upload"})));
  rig.advance(25500ms);
  CHECK(rig.wait(garage.finish_job({"upload"})).code() == Code::NOT_FOUND);
  REQUIRE(rig.wait(app_garage.finish_job({"upload", true, "3 files"})));
  CHECK(time_until_done() == 26s);

  orders.handle.reset();
  REQUIRE(rig.start());
  const JobResult result = job().last;
  CHECK(result.outcome == Outcome::SUCCEEDED);
  CHECK(result.detail == "3 files");
  CHECK(result.duration_ms == 25500);
}

TEST_CASE_METHOD(Garage, "a job that is ready but never starts gets one more second") {
  start();
  prepare();
  rig.advance(2s);
  offer();
  CHECK(time_until_done() == 11s);
  CHECK(job().last.outcome == Outcome::NOT_STARTED);
  CHECK(rig.wait(app_garage.start_job({"upload"})).code() == Code::CANCELLED);
}

TEST_CASE_METHOD(Garage, "a job that does not end is stopped") {
  start();
  offer(GENERATE(3600, 20));
  prepare(2);
  REQUIRE(rig.wait(app_garage.start_job({"upload"})));
  SECTION("by its own limit or that of the power service") {
    const bool own = job().timeout_s == 20;
    CHECK(time_until_done() == (own ? 20s : 900s));
    CHECK(job().last.outcome == (own ? Outcome::TIMED_OUT : Outcome::STOPPED));
    CHECK_THAT(take_reports(), EndsWith(" 2"));
  }
  SECTION("by a cancel") {
    rig.advance(3s);
    request(2);
    CHECK_FALSE(active());
    rig.advance(1h);
    CHECK(take_reports() == "7 4,5000 8");
    CHECK(job().last.detail == "the shutdown was cancelled");
  }
  SECTION("by an immediate request") {
    request(1, 1);
    CHECK(take_reports() == "7 5");
    CHECK(job().last.outcome == Outcome::STOPPED);
  }
  CHECK(orders.events.back().order == Order::STOP);
}

TEST_CASE_METHOD(Garage, "an app that dies ends its job") {
  start();
  offer();
  prepare();
  REQUIRE(rig.wait(app_garage.start_job({"upload"})));
  rig.disconnect(app);
  CHECK(time_until_done() == 10s);
  CHECK(job().last.detail == "the app left");
}

TEST_CASE_METHOD(Garage, "a job goes on while the power service restarts") {
  start();
  offer();
  prepare();
  REQUIRE(rig.wait(app_garage.start_job({"upload"})));
  rig.advance(20s);
  rig.crash("power");
  REQUIRE(rig.start_plugin("power"));
  rig.advance(20500ms);
  CHECK(orders.events.size() == 1);
  REQUIRE(rig.wait(app_garage.finish_job({"upload"})));
  CHECK(time_until_done() == 41s);
  CHECK_THAT(take_reports(), EndsWith(" 5"));
}

TEST_CASE_METHOD(Garage, "commands run in turn, and leave their outcome and output") {
  start("parallel_commands = 1\n" + script("first", "echo done; until [ -e $0 ]; do sleep 0.01; done") +
        "[[jobs]]\nname = 'missing'\ncommand = ['/no/such/program']\n" +
        script("last", "echo no network >&2; exit 3"));
  prepare();
  rig.advance(15s);
  CHECK(job(2).state == JobState::READY);
  folder.write("first", "");
  CHECK(result_of(0).outcome == Outcome::SUCCEEDED);
  CHECK(result_of(0).output == "done\n");
  CHECK_THAT(result_of(1).detail, Contains("cannot run /no/such/program"));
  CHECK(result_of(2).outcome == Outcome::FAILED);
  CHECK(result_of(2).detail == "exit status 3");
  CHECK(time_until_done() == 16s);
}

TEST_CASE_METHOD(Garage, "a command is stopped at its limit") {
  start(script("slow", "touch $0; exec sleep 1000", 5));
  prepare();
  await_file("slow");
  rig.advance(5s);
  CHECK(result_of().outcome == Outcome::TIMED_OUT);
}

TEST_CASE_METHOD(Garage, "the last report waits until a command that ignores SIGTERM has been killed") {
  start(script("deaf", "trap '' TERM; touch $0; exec sleep 1000"));
  prepare();
  await_file("deaf");
  request(1, 1);
  rig.advance(1999ms);
  CHECK(take_reports() == "7");
  rig.advance(1ms);
  CHECK(result_of().outcome == Outcome::STOPPED);
  CHECK_THAT(take_reports(), EndsWith("5"));
}

TEST_CASE_METHOD(Garage, "bad jobs are refused") {
  start(script("upload", "true"));
  offer();
  CHECK(orders.end.value().error().message == "there is a job 'upload' already");
  orders.handle = app_garage.offer_job({"other", 0}, orders.handler(), orders.options());
  rig.settle();
  CHECK_THAT(orders.end.value().error().message, Contains("timeout_s"));
  CHECK_THAT(rig.start(script("a", "true") + script("a", "true")).error().message,
             Contains("job 'a' already"));
  CHECK_THAT(rig.start("jobs = [{name = 'a', command = []}]").error().message, Contains("command"));
}

TEST_CASE_METHOD(Garage, "results do not pile up") {
  start();
  prepare();
  for (int i = 0; i < 140; ++i) {
    orders.handle = app_garage.offer_job({cat("job ", i)}, orders.handler());
    rig.advance(1ms);
  }
  CHECK(rig.stored().size() == 128);
}
