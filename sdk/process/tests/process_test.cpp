#include <carhost/file.hpp>
#include <carhost/process.hpp>
#include <carhost/testing/rig.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <csignal>

using namespace carhost;

namespace {

struct Shell {
  Result<ProcessExit> run(ProcessOptions options) {
    Async<ProcessExit> exit = run_process(context, std::move(options), 1min);
    REQUIRE(rig.await_io([&] { return exit.ready(); }));
    return exit.take();
  }

  /// Starts a script, and gives what it writes to the file $0 once it is under way.
  std::string start(const std::string& script) {
    const std::string path = folder / "ready";
    process = Process::start(context, {{"sh", "-c", script, path}}).value();
    REQUIRE(rig.await_io([&] { return read_file(path).value_or("").ends_with('\n'); }));
    return std::string(trim(*read_file(path)));
  }

  bool dies(const std::string& pid) {
    return rig.await_io([&] { return read_file(cat("/proc/", pid, "/cmdline")).value_or("").empty(); });
  }

  testing::Rig rig;
  testing::TempDir folder;
  Context& context = rig.add<Plugin<>>("parent").context();
  std::unique_ptr<Process> process;
};

}  // namespace

TEST_CASE_METHOD(Shell, "a child's status and the end of its output come back") {
  const ProcessExit exit =
      run({.command = {"sh", "-c", "seq 100000; echo oh >&2; exit 3"}, .kept_output = 10}).value();
  CHECK(cat(exit) == "exit status 3");
  CHECK(exit.output == "100000\noh\n");
}

TEST_CASE_METHOD(Shell, "a child gets its arguments, environment and folder, and no other descriptor") {
  const Fd inheritable(::fcntl(STDERR_FILENO, F_DUPFD, 50));
  const std::string script = cat("echo \"$0\" $HOME $(pwd); test ! -e /proc/self/fd/", inheritable.get());
  const ProcessExit exit = run({{"sh", "-c", script, "a $b"}, {"HOME=/elsewhere"}, "/"}).value();
  CHECK(exit.succeeded());
  CHECK(exit.output == "a $b /elsewhere /\n");
}

TEST_CASE_METHOD(Shell, "a child runs as another user, where that is permitted") {
  const Result<ProcessExit> exit = run({.command = {"id", "-un"}, .user = "nobody"});
  if (::geteuid() == 0) {
    CHECK(exit->output == "nobody\n");
  } else {
    CHECK(exit.code() == Code::NOT_PERMITTED);
  }
}

TEST_CASE_METHOD(Shell, "what cannot be run is named") {
  CHECK(run({{folder / "missing"}}).error().message ==
        cat("cannot run ", folder / "missing", ": No such file or directory"));
  CHECK_THAT(run({.command = {"true"}, .folder = folder / "missing"}).error().message,
             Catch::Contains(" in "));
  CHECK_THAT(run({.command = {"true"}, .user = "no such user"}).error().message, Catch::Contains("no user"));
  CHECK(run({}).code() == Code::INVALID_ARGUMENT);
}

TEST_CASE_METHOD(Shell, "stopping asks first, and kills after the grace") {
  const bool deaf = GENERATE(false, true);
  start(cat(deaf ? "trap '' TERM; " : "", "echo > $0; exec sleep 100"));
  Async<ProcessExit> exit = process->wait();
  process->stop(2s);
  if (deaf) rig.advance(2s);
  REQUIRE(rig.await_io([&] { return exit.ready(); }));
  CHECK(cat(*exit.take()) == (deaf ? "killed by SIGKILL" : "killed by SIGTERM"));
}

TEST_CASE_METHOD(Shell, "a child's own children go with it") {
  SECTION("when it is dropped") {
    const std::string grandchild = start("sleep 100 & echo $! > $0; wait");
    process.reset();
    CHECK(dies(grandchild));
  }
  SECTION("when it exits") { CHECK(dies(start("sleep 100 & echo $! > $0"))); }
}

TEST_CASE_METHOD(Shell, "a command that outlasts its limit fails") {
  CHECK(rig.wait(run_process(context, {{"sleep", "100"}}, 5s)).code() == Code::TIMED_OUT);
}
