#include <carhost/file.hpp>
#include <carhost/interfaces/bugreport.hpp>
#include <carhost/interfaces/host.hpp>
#include <carhost/process.hpp>
#include <carhost/testing/rig.hpp>

#include <fcntl.h>

#include <csignal>

using namespace carhost;
using namespace carhost::bugreport;
using Catch::Contains;

namespace {

/// It knows one secret, and has none of the other parts.
struct MaskingHost {
  static constexpr std::string_view kInterface = host::Provider::kInterface;
  static std::string_view binary_schema() { return host::Provider::binary_schema(); }

  bool dispatch(const Incoming& incoming) {
    if (incoming.method() == "status") {
      incoming.answer<Empty>([this](Caller&&, Empty&&) { return Async<host::HostStatus>(status); });
    } else if (incoming.method() == "list_plugins") {
      incoming.answer<Empty>([](Caller&&, Empty&&) { return Async<void>(); });
    } else if (incoming.method() == "mask_secrets" && masks) {
      incoming.answer<host::Text>([](Caller&&, host::Text&& piece) {
        for (std::size_t at = 0; (at = piece.text.find("hunter2")) != std::string::npos;)
          piece.text.replace(at, 7, "(secret)");
        return Async<host::Text>(piece);
      });
    } else {
      return false;
    }
    return true;
  }

  host::HostStatus status{.version = "9.9", .development = true};
  bool masks = true;
};

struct Reporting {
  void start_with_collector(const std::string& script) {
    REQUIRE(rig.start(cat("collector = ['sh', '-c', '''", script, "''', '", folder / "extra.txt", "']")));
  }
  void request(testing::Recorder<Progress>& seen, const std::string& path) {
    seen.end.reset();
    seen.handle =
        service.request({Fd(::open(path.c_str(), O_WRONLY | O_CREAT, 0600))}, seen.handler(), seen.options());
    rig.settle();
  }
  void request() { request(progress, folder / "report.zip"); }
  Status outcome() {
    REQUIRE(rig.await_io([&] { return progress.end.has_value(); }));
    return *progress.end;
  }
  std::string unzipped(const std::string& name) {
    Async<ProcessExit> unzip =
        run_process(host.context(),
                    {.command = {"unzip", "-p", folder / "report.zip", name}, .kept_output = 1 << 22}, 1min);
    REQUIRE(rig.await_io([&] { return unzip.ready(); }));
    return unzip.take()->output;
  }
  /// Of a script that has written its own to extra.txt.
  int await_pid() {
    const auto read = [&] { return parse_integer(trim(read_file(folder / "extra.txt").value_or(""))); };
    REQUIRE(rig.await_io([&] { return read().has_value(); }));
    return static_cast<int>(*read());
  }

  testing::TempDir folder;
  testing::Rig rig;
  Plugin<MaskingHost>& host = rig.add<Plugin<MaskingHost>>("host");
  Proxy service{rig.client("DUMP", 1000)};
  testing::Recorder<Progress> progress;
};

}  // namespace

TEST_CASE_METHOD(Reporting, "the collector's progress is passed on, and its file is packed and masked",
                 "[native]") {
  // The secret lies across the cut between two pieces.
  const std::string filler((512 << 10) - 3, 'x');
  folder.write("extra.txt", filler + "hunter2\n");
  folder.write("report.zip", std::string(1 << 20, 'o'));
  start_with_collector(
      R"(printf 'BEGIN:x\nPROGRESS:30/120\r\nPROGRESS:5/0\nPROGRESS:a/b\nhello\nOK:%s' "$0")");
  request();
  REQUIRE(outcome());
  CHECK(progress.events == std::vector<Progress>{{0, "the host and its plugins"},
                                                 {33, "the collector"},
                                                 {41, "the collector", 25},
                                                 {66, "packing"},
                                                 {100, "done"}});
  CHECK((unzipped("collector/extra.txt") == filler + "(secret)\n"));
  CHECK_THAT(unzipped("versions.txt"), Contains("carhost: 9.9"));
  CHECK_THAT(unzipped("log.txt"), Contains("(missing: "));
}

TEST_CASE_METHOD(Reporting, "a collector that does not deliver fails the report") {
  const auto [script, cause] =
      GENERATE(table<std::string, std::string>({{"echo FAIL:no modem", "no modem"},
                                                {"echo PROGRESS:1/2", "without OK or FAIL"},
                                                {"echo OK:$0", "No such file"}}));
  start_with_collector(script);
  request();
  CHECK(outcome().error().detail == 1);
  CHECK_THAT(outcome().error().message, Contains(cause));
}

TEST_CASE_METHOD(Reporting, "one report runs at a time, until it is cancelled or its time is up") {
  start_with_collector("echo $$ > $0; exec sleep 600");
  CHECK(rig.wait(service.cancel()));
  request();
  const int collector = await_pid();
  testing::Recorder<Progress> second;
  request(second, folder / "second.zip");
  CHECK(second.end.value().error().detail == 2);
  CHECK_FALSE(progress.end);
  SECTION("by a call") {
    CHECK(rig.wait(service.cancel()));
    CHECK(outcome().code() == Code::CANCELLED);
  }
  SECTION("by leaving") { progress.handle.reset(); }
  SECTION("by the limit") {
    rig.advance(10min);
    CHECK(outcome().code() == Code::TIMED_OUT);
  }
  CHECK(rig.await_io([&] { return ::kill(collector, 0) != 0; }));
  request(second, folder / "second.zip");
  CHECK_FALSE(second.end);
}

TEST_CASE_METHOD(Reporting, "a command that hangs, fails, floods or is absent is noted", "[native]") {
  REQUIRE(rig.start(
      cat("commands = [{ name = 'hangs', command = ['sh', '-c', 'echo so far; echo $$ > $0; sleep 600', '",
          folder / "extra.txt", "'] }, { name = 'fails', command = ['false'] },",
          "{ name = 'floods', command = ['seq', '9999'], kept_kib = 1 },",
          "{ name = 'absent', command = ['/no/such'] }]")));
  request();
  await_pid();
  rig.advance(10s);
  REQUIRE(outcome());
  CHECK(unzipped("commands/hangs.txt") == "so far\n\n(stopped after 10 s)\n");
  CHECK(unzipped("commands/fails.txt") == "\n(exit status 1)\n");
  CHECK_THAT(unzipped("commands/floods.txt"),
             Catch::StartsWith("(cut short)\n97") && Catch::EndsWith("9999\n"));
  CHECK_THAT(unzipped("commands/absent.txt"), Contains("cannot run /no/such"));
}

TEST_CASE_METHOD(Reporting, "nothing is written unless it could be masked") {
  host.masks = false;
  REQUIRE(rig.start());
  request();
  CHECK_FALSE(outcome());
  CHECK(read_file(folder / "report.zip")->empty());
}

TEST_CASE_METHOD(Reporting, "outside development only the requesters are served", "[native]") {
  host.status.development = false;
  REQUIRE(rig.start());
  request();
  CHECK(outcome().code() == Code::NOT_PERMITTED);
  CHECK(rig.wait(Proxy(rig.client("*", 0)).cancel()).code() == Code::NOT_PERMITTED);
  REQUIRE(rig.start("requesters = ['root', '1000']"));
  request();
  CHECK(outcome());
  CHECK(rig.wait(Proxy(rig.client("", 1000)).cancel()).code() == Code::NOT_PERMITTED);
}
