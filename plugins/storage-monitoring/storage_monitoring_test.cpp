#include <carhost/file.hpp>
#include <carhost/interfaces/storage_monitoring.hpp>
#include <carhost/testing/fake_proc.hpp>
#include <carhost/testing/power_bench.hpp>

using namespace carhost;
using namespace carhost::storage_monitoring;
using Catch::Contains;

namespace {

constexpr const char* kVendorUfs =
    "Health Descriptor[Byte offset 0x0]: bLength = 0x25\nHealth Descriptor[Byte offset 0x2]: bPreEOLInfo = "
    "0x2\n"
    "Health Descriptor[Byte offset 0x3]: bDeviceLifeTimeEstA = 0x3\n"
    "Health Descriptor[Byte offset 0x4]: bDeviceLifeTimeEstB = 0xA\n";

struct Storage : testing::PowerBench {
  void start(const std::string& settings = {}) {
    REQUIRE(rig.start(cat("sys_root = '", sys.path(), "'\nproc_root = '", proc.path(), "'\n", settings)));
  }
  void listen() {
    samples.handle = service.watch_io(samples.handler());
    rig.settle();
  }

  void put_emmc(const std::string& lifetime, const std::string& eol = "01") const {
    sys.write("bus/mmc/devices/mmc1:0001/life_time", lifetime + "\n");
    sys.write("bus/mmc/devices/mmc1:0001/pre_eol_info", eol + "\n");
  }
  std::string wear() {
    const Wear now = rig.wait(service.wear()).value();
    return cat(now.estimate.type_a, ' ', now.estimate.type_b, ' ', now.pre_eol);
  }
  std::vector<WearChange> history() { return rig.wait(service.wear_history())->changes; }

  /// The next sample, in which uid 7 has written that much more.
  IoStats sample_with(std::uint64_t bytes, std::uint64_t fsyncs = 0) {
    written += bytes;
    synced += fsyncs;
    proc.write("uid_io/stats",
               cat("7 0 0 0 ", written / 2, " 0 0 0 ", written - written / 2, " 0 ", synced, '\n'));
    rig.advance(60s);
    return samples.events.back();
  }

  void put_partition(const std::string& name, int kib) const {
    sys.write(cat("fs/", name, "/lifetime_write_kbytes"), cat(kib, '\n'));
  }
  std::int64_t cost_after_restart() {
    start();
    return rig.wait(service.shutdown_cost())->bytes;
  }

  testing::TempDir sys;
  testing::FakeProc proc;
  Proxy service{rig.client("STORAGE_MONITORING")};
  testing::Recorder<IoStats> samples;
  std::uint64_t written = 0;
  std::uint64_t synced = 0;
};

}  // namespace

TEST_CASE_METHOD(Storage, "an eMMC's codes become percentages") {
  const auto [lifetime, eol, expected] = GENERATE(table<std::string, std::string, std::string>({
      {"0x05 0x00", "01", "40 -1 NORMAL"},
      {"0x0B 0x0C", "0x04", "100 -1 UNKNOWN"},
      {"010 10\r", "0x03\r", "70 90 URGENT"},
  }));
  put_emmc(lifetime, eol);
  start();
  CHECK(wear() == expected);
}

TEST_CASE_METHOD(Storage, "a faulty eMMC file gives way to UFS, in either form") {
  put_emmc("0x05");
  SECTION("a vendor's") { sys.write("devices/soc/624000.ufshc/health", kVendorUfs); }
  SECTION("mainline") {
    const std::string folder = "bus/platform/devices/1d84000.ufs/health_descriptor/";
    sys.write(folder + "life_time_estimation_a", "0x03\n");
    sys.write(folder + "life_time_estimation_b", "0x0A\n");
    sys.write(folder + "eol_info", "0x02\n");
  }
  start();
  CHECK(wear() == "20 90 WARNING");
}

TEST_CASE_METHOD(Storage, "without a source the wear is unknown, and the history stays") {
  put_emmc("0x01 0x01");
  start();
  CHECK(history().size() == 1);
  put_emmc("0x05");
  sys.write("devices/soc/624000.ufshc/health", "Health Descriptor[Byte offset 0x2]: bPreEOLInfo = 0x2\n");
  start();
  CHECK(wear() == "-1 -1 UNKNOWN");
  CHECK(history().size() == 1);
  CHECK_THAT(rig.log(),
             Contains("life_time:1: expected two numbers") && Contains("no line gives bDeviceLifeTimeEstA"));
}

TEST_CASE_METHOD(Storage, "wear is read once, ten seconds after start-up, and a change runs the command") {
  put_emmc("0x01 0x01");
  start(cat("wear_command = ['touch', '", sys / "told", "']"));
  rig.complete_startup();
  rig.advance(9s);
  put_emmc("0x02 0x01");
  rig.advance(1s);
  put_emmc("0x03 0x01");
  CHECK(wear() == "10 0 NORMAL");
  CHECK(rig.await_io([&] { return read_file(sys / "told").ok(); }));
}

TEST_CASE_METHOD(Storage, "a step of wear is acceptable after 700 hours awake") {
  const int hours = GENERATE(699, 700);
  rig.stored()["wear_history"] = "corrupt";
  put_emmc("0x01 0x01");
  start("window_samples = 0");
  CHECK(history().at(0).acceptable);
  rig.advance(hours * 1h);
  put_emmc("0x01 0x01", "02");
  start();
  CHECK(history().size() == 1);
  put_emmc("0x04 0x01");
  start();
  const WearChange step = history().at(1);
  CHECK(step == WearChange{{0, 0}, {30, 0}, hours * 1h / 1ms, step.time_ms, hours == 700});
}

TEST_CASE_METHOD(Storage, "uptime leaves out sleep, and a crash loses at most the hours since it was saved") {
  start_power();
  start();
  rig.advance(2h);
  request(1, 4);
  request(3);
  REQUIRE(system.asleep());
  rig.advance(48h);
  system.resume();
  rig.settle();
  request(0);
  rig.advance(6h);
  rig.crash();
  start();
  CHECK_THAT(rig.dump(), Contains("awake: 7 h"));
}

TEST_CASE_METHOD(Storage, "samples hold the differences of Android's counters") {
  proc.write("uid_io/stats", "7 1 2 3 4 5 6 7 8 9 10\n8 1 1 1 1 1 1 1 1 1 1\n9 1 1 1 1 1 1 1 1 1 1\n");
  proc.put({.pid = 50, .uid = 8});
  start();
  listen();
  const UidIo at_boot = rig.wait(service.boot_io())->uids.at(0);
  CHECK(at_boot == UidIo{7, at_boot.runtime_ms, {1, 2, 3, 4, 9}, {5, 6, 7, 8, 10}});

  proc.write(
      "uid_io/stats",
      "7 1 2 3 14 5 6 7 8 9 13\n8 1 1 1 1 1 1 1 1 1 1\n9 1 1 1 1 1 1 1 1 1 1\n10 0 0 0 0 0 0 0 5 0 0\n");
  rig.advance(60s);
  CHECK(samples.events.at(0).uids == std::vector<UidIo>{{7, 60000, {0, 0, 0, 10, 0}, {0, 0, 0, 0, 3}},
                                                        {8, 60000},
                                                        {10, 60000, {}, {0, 0, 0, 5, 0}}});
  const IoStats total = *rig.wait(service.total_io());
  CHECK(total.uids.at(0).foreground.written_bytes == 14);
  CHECK(total.uids.at(1).runtime_ms - total.uids.at(2).runtime_ms == 60000);

  proc.write("uid_io/stats", "7 1 2 3 99 5 6 7 8 9 13\n8 1 x\n");
  rig.advance(60s);
  CHECK(*rig.wait(service.total_io()) == total);
  CHECK_THAT(rig.log(), Contains("uid_io/stats:2: expected 11 numbers"));
}

TEST_CASE_METHOD(Storage, "on an ordinary kernel the processes are summed, and the disks' flushes count") {
  proc.put({.pid = 50, .uid = 8, .io = procfs::IoCounters{.written_bytes = 100}});
  proc.put_disk({0, 1000});
  start();
  listen();
  proc.put({.pid = 50, .uid = 8, .io = procfs::IoCounters{.written_bytes = 150, .cancelled_bytes = 20}});
  proc.put({.pid = 51, .uid = 8, .io = procfs::IoCounters{.written_bytes = 7}});
  proc.put_disk({0, 1151});
  rig.advance(60s);
  CHECK(samples.events.at(0).uids.at(0).background.written_bytes == 37);
  CHECK(samples.events[0].fsyncs == 151);
  CHECK(samples.events[0].excessive);
  proc.remove(51);
  rig.advance(60s);
  CHECK(rig.wait(service.total_io())->uids.at(0).background.written_bytes == 137);
}

TEST_CASE_METHOD(Storage, "the twelfth excessive sample in the window raises the alert") {
  proc.write("uid_io/stats", "");
  start(cat("alert_command = ['touch', '", sys / "told", "']"));
  listen();
  CHECK_FALSE(sample_with(117'760'000, 150).excessive);
  CHECK(sample_with(0, 151).excessive);
  for (int i = 0; i < 10; ++i) CHECK_FALSE(sample_with(117'760'001).alert);
  CHECK(sample_with(117'760'001).alert);
  CHECK(rig.await_io([&] { return read_file(sys / "told").ok(); }));
  for (int i = 0; i < 3; ++i) CHECK(sample_with(0).alert);
  CHECK_FALSE(sample_with(0).alert);
  CHECK(rig.wait(service.io_samples())->samples.size() == 15);
}

TEST_CASE_METHOD(Storage, "the cost of a shutdown is the partitions' growth, and is told once") {
  put_partition("ext4/mmcblk0p1", 100);
  put_partition("f2fs/dm-0", 5000);
  start_power();
  CHECK(cost_after_restart() == -1);
  request(1, 1);
  rig.stop("power");
  put_partition("ext4/mmcblk0p1", 103);
  put_partition("ext4/new", 777);
  const int later = GENERATE(5010, 4999);
  put_partition("f2fs/dm-0", later);
  CHECK(cost_after_restart() == (later > 5000 ? 13 * 1024 : -1));
  CHECK(cost_after_restart() == -1);
}
