#include <carhost/procfs.hpp>
#include <carhost/testing/support.hpp>

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <random>
#include <thread>

using namespace carhost;
using namespace carhost::procfs;

namespace {

ProcessInfo writer(int pid, int parent, std::uint64_t written, std::uint64_t start = 1) {
  return {.pid = pid, .parent = parent, .start_ticks = start, .io = IoCounters{.written_bytes = written}};
}

std::string growth_of(IoMeter& meter, const std::vector<ProcessInfo>& processes) {
  std::vector<std::uint64_t> bytes;
  for (const IoCounters& each : meter.take(processes)) bytes.push_back(each.written_bytes);
  return join(bytes, " ");
}

}  // namespace

TEST_CASE("a real process is read, whatever it calls itself") {
  const std::string name = GENERATE("a b", "a) R 7 (b", "))", "x\nUid:\t9\t9");
  REQUIRE(::prctl(PR_SET_NAME, name.c_str()) == 0);
  const ProcessInfo self = read_process(::getpid()).value();
  CHECK(self.name == name);
  CHECK(self.pid == ::getpid());
  CHECK(self.parent == ::getppid());
  CHECK(self.uid == ::getuid());
  CHECK(self.state == 'R');
  CHECK(self.io.value().read_chars > 0);
  CHECK(thread_ids(::getpid()).at(0) == ::getpid());
}

TEST_CASE("a process's program is the file that it runs", "[native]") {
  CHECK_THAT(read_process(::getpid()).value().program, Catch::EndsWith("/procfs-test"));
}

TEST_CASE("processes that exit while they are read are whole or absent") {
  std::atomic<int> child = ::getpid();
  std::atomic<bool> done = false;
  std::thread forker([&] {
    for (int i = 0; i < 300; ++i) {
      const int pid = ::fork();
      if (pid == 0) ::_exit(0);
      child = pid;
      ::waitpid(pid, nullptr, 0);
    }
    done = true;
  });
  int torn = 0;
  while (!done) {
    const int pid = child;
    const Result<ProcessInfo> process = read_process(pid);
    torn += process ? process->pid != pid || process->start_ticks == 0 : process.code() != Code::NOT_FOUND;
  }
  forker.join();
  CHECK(torn == 0);
  CHECK(read_process(child).code() == Code::NOT_FOUND);

  const testing::TempDir proc;
  proc.write("7/status", "Uid:\t0\t0\t0\t0\n");
  proc.write("7/stat", "7 (cut short) S 1 7");
  proc.write("8/stat", "8 (no status) S 1 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 0 55 0");
  CHECK(read_processes(proc.path()).empty());
}

TEST_CASE("only physical disks are summed") {
  const testing::TempDir proc;
  std::string text;
  for (const char* name :
       {"mmcblk0", "mmcblk0p1", "mmcblk0boot0", "sda", "sda2", "nvme0n1", "nvme0n1p1", "dm-0"})
    text += cat(" 179   0 ", name, " 1 1 1 1 1 1 10 1 1 1 1 1 1 1 1 7 1\n");
  proc.write("diskstats", text + " 8 16 sdb 1 1 1 1 1 1 10 1 1 1 1\n");
  CHECK(read_disks(proc.path())->written_bytes == 4 * 10 * 512);
  CHECK(read_disks(proc.path())->flushes == 21);
}

TEST_CASE("the meter counts a reaped child once, and a reused pid afresh") {
  IoMeter meter;
  CHECK(growth_of(meter, {writer(1, 0, 5), writer(2, 1, 100), writer(3, 2, 40)}) == "5 100 40");
  SECTION("both go at once") { CHECK(growth_of(meter, {writer(1, 0, 5 + 110 + 40)}) == "10"); }
  SECTION("a child goes after its parent was read") {
    CHECK(growth_of(meter, {writer(1, 0, 5), writer(2, 1, 100)}) == "0 0");
    CHECK(growth_of(meter, {writer(1, 0, 5), writer(2, 1, 143)}) == "0 3");
  }
  SECTION("its parent does not wait for it") {
    for (int i = 0; i < 2; ++i) CHECK(growth_of(meter, {writer(1, 0, 5), writer(2, 1, 100)}) == "0 0");
    CHECK(growth_of(meter, {writer(1, 0, 5), writer(2, 1, 130)}) == "0 30");
  }
  SECTION("its pid is reused") {
    CHECK(growth_of(meter, {writer(1, 0, 5), writer(2, 1, 140), writer(3, 1, 9, 2)}) == "0 0 9");
  }
}

TEST_CASE("over a random tree of processes the meter's sum is what was written") {
  std::mt19937 random(GENERATE(1U, 2U, 3U));
  std::vector<ProcessInfo> processes{writer(1, 0, 0)};
  IoMeter meter;
  std::uint64_t written = 0;
  std::uint64_t metered = 0;
  for (int step = 2; step < 3000; ++step) {
    const std::size_t index = random() % processes.size();
    const ProcessInfo chosen = processes[index];
    const auto is_child = [&](const ProcessInfo& each) { return each.parent == chosen.pid; };
    if (const auto action = random() % 8; action == 0) {
      processes.push_back(writer(step, chosen.pid, 0));
    } else if (action < 4 && index != 0 && std::none_of(processes.begin(), processes.end(), is_child)) {
      processes.erase(processes.begin() + static_cast<std::ptrdiff_t>(index));
      for (ProcessInfo& each : processes)
        each.io->written_bytes += each.pid == chosen.parent ? chosen.io->written_bytes : 0;
    } else if (action == 4) {
      for (const IoCounters& each : meter.take(processes)) metered += each.written_bytes;
      REQUIRE(metered == written);
    } else {
      processes[index].io->written_bytes += action;
      written += action;
    }
  }
}
