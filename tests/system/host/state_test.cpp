// The state folder on a bad disk, and stores that this build must not touch.
#include "bare_system.hpp"
#include "harness/small_disk.hpp"

#include <glob.h>

namespace {

/// A host whose plugin `keeper` has stored "precious".
class KeepingSystem : public BareSystem {
 public:
  void keep_and_end_with(int signal) {
    install("keeper", kProvidesSpecimen);
    start();
    REQUIRE(act("store", "precious") == "done");
    stop(signal);
  }
  std::string problems() const { return ctl({"--json", "status"}).json("/problems"); }
  std::string store() const { return read_file(folder / "state/store/keeper.db").value(); }
};

std::vector<std::string> contents_of(const std::string& pattern) {
  glob_t found{};
  ::glob(pattern.c_str(), 0, nullptr, &found);
  std::vector<std::string> contents;
  for (std::size_t i = 0; i < found.gl_pathc; ++i) contents.push_back(read_file(found.gl_pathv[i]).value());
  ::globfree(&found);
  return contents;
}

}  // namespace

TEST_CASE("a store survives kill -9") {
  KeepingSystem system;
  system.keep_and_end_with(SIGKILL);
  system.start();
  CHECK(system.act("load") == "precious");
  CHECK(system.problems() == "[]");
}

TEST_CASE("a state folder may have any name") {
  KeepingSystem system;
  REQUIRE(::mkdir((system.folder / "100% sure? #1").c_str(), 0711) == 0);
  REQUIRE(::symlink("100% sure? #1", (system.folder / "state").c_str()) == 0);
  system.keep_and_end_with(SIGTERM);
  system.start();
  CHECK(system.act("load") == "precious");
}

TEST_CASE("a damaged store is reported and kept, and its plugin starts afresh") {
  KeepingSystem system;
  system.keep_and_end_with(SIGTERM);
  const std::string whole = system.store();
  const std::string damage =
      GENERATE(true, false) ? std::string(4096, 'x') : whole.substr(0, 4096) + std::string(4096, '\xFF');
  for (const char* id : {"keeper", "host"}) system.folder.write(cat("state/store/", id, ".db"), damage);
  system.start();
  CHECK_THAT(system.problems(),
             Contains("kept as keeper.db.damaged-") && Contains("kept as host.db.damaged-"));
  CHECK(contents_of(system.folder / "state/store/*.damaged-*") == std::vector{damage, damage});
  CHECK(system.act("load") == "nothing");
  CHECK(system.act("store", "new") == "done");
}

TEST_CASE("on a read-only disk, what was stored is read, and a change is refused") {
  KeepingSystem system;
  const SmallDisk disk(system.folder / "state");
  if (!disk.is_there()) return;
  system.keep_and_end_with(GENERATE(SIGTERM, SIGKILL));
  disk.make_read_only();
  system.start();
  CHECK_THAT(system.problems(), Contains("Read-only file system"));
  CHECK_THAT(system.act("store", "lost"), Contains("keeper.db"));
  CHECK(system.act("load") == "precious");
}

TEST_CASE("on a full disk a change is refused, until there is room again") {
  KeepingSystem system;
  const SmallDisk disk(system.folder / "state");
  if (!disk.is_there()) return;
  system.keep_and_end_with(SIGTERM);
  disk.fill();
  system.start();
  CHECK_THAT(system.problems(), Contains("the disk is full"));
  CHECK_THAT(system.act("store", "lost"), Contains("keeper.db: database or disk is full"));
  CHECK(system.act("load") == "precious");

  disk.make_room();
  CHECK(system.act("store", "new") == "done");
  CHECK(system.problems() == "[]");
}

TEST_CASE("a store from a newer host is refused, and left as it is") {
  constexpr std::size_t kLastByteOfUserVersion = 63;
  KeepingSystem system;
  system.keep_and_end_with(SIGTERM);
  std::string newer = system.store();
  newer[kLastByteOfUserVersion] = 2;
  system.folder.write("state/store/keeper.db", newer);
  system.start();
  CHECK_THAT(system.plugin("keeper").reason,
             Contains("format 2, from a newer carhost") && Contains("carctl plugin reset keeper"));
  CHECK(contents_of(system.folder / "state/store/keeper.*") == std::vector{newer});
  CHECK(system.ctl({"plugin", "reset", "keeper"}).status == 0);
  CHECK(system.act("load") == "nothing");
}

TEST_CASE("a store that a newer build of a plugin has migrated is refused to the older one") {
  KeepingSystem system;
  system.keep_and_end_with(SIGTERM);
  system.install("keeper", cat(kProvidesSpecimen, "store_format = 2\n"));
  system.start();
  REQUIRE(system.act("migrate") == "done");
  system.restart();
  CHECK(system.act("load") == "PRECIOUS");
  CHECK(system.act("store", "later") == "done");
  CHECK(system.act("migrate") == "done");
  CHECK(system.act("load") == "later");
  system.stop();

  const std::string newer = system.store();
  system.install("keeper", kProvidesSpecimen);
  system.start();
  CHECK_THAT(system.plugin("keeper").reason, Contains("format 2, from a newer keeper; this one reads 1"));
  system.stop();
  CHECK(system.store() == newer);
}
