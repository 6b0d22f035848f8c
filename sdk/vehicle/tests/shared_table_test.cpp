#include <carhost/shared_table.hpp>
#include <carhost/testing/support.hpp>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <future>
#include <thread>

namespace carhost {
namespace {

std::optional<std::string> read_slot(const SharedView& view, std::uint32_t slot) {
  std::vector<std::uint64_t> buffer;
  const auto bytes = view.read(slot, buffer);
  return bytes ? std::optional(std::string(*bytes)) : std::nullopt;
}

}  // namespace

TEST_CASE("a shared table gives back what was last written") {
  auto table = SharedTable::create("test", 4096).value();
  const std::uint32_t slot = table->add_slot(40).value();
  const auto view = SharedView::open(table->fd()).value();
  CHECK(SharedView::open(table->fd()).value() == view);
  CHECK_FALSE(read_slot(*view, slot));
  CHECK(table->write(slot, "eleven long"));
  CHECK(read_slot(*view, slot) == "eleven long");
  for (const std::uint32_t wrong : {0U, slot + 1, slot + 64, 1U << 30}) CHECK_FALSE(read_slot(*view, wrong));

  SECTION("and nothing after a value that does not fit") {
    CHECK_FALSE(table->write(slot, std::string(100, 'x')));
  }
  SECTION("and nothing once it is dropped") { table.reset(); }
  CHECK_FALSE(read_slot(*view, slot));
}

TEST_CASE("a full shared table has no more slots, and its last one is whole") {
  const auto table = SharedTable::create("test", 1).value();
  std::uint32_t last = 0;
  while (const auto slot = table->add_slot(48)) last = *slot;
  CHECK(table->write(last, std::string(48, 'x')));
  CHECK(read_slot(*SharedView::open(table->fd()).value(), last) == std::string(48, 'x'));
}

TEST_CASE("whoever is given a shared table cannot change it") {
  const auto table = SharedTable::create("test", 4096).value();
  const int fd = table->fd().get();
  CHECK(::pwrite(fd, "x", 1, 0) == -1);
  CHECK(::ftruncate(fd, 0) == -1);
  CHECK(::fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 4096) == -1);
  CHECK(::mmap(nullptr, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) == MAP_FAILED);
  void* readable = ::mmap(nullptr, 4096, PROT_READ, MAP_SHARED, fd, 0);
  REQUIRE(readable != MAP_FAILED);
  CHECK(::mprotect(readable, 4096, PROT_READ | PROT_WRITE) == -1);
  ::munmap(readable, 4096);
}

TEST_CASE("memory that is no sealed table is refused") {
  const Fd memory(::memfd_create("test", MFD_CLOEXEC | MFD_ALLOW_SEALING));
  REQUIRE(::ftruncate(memory.get(), 4096) == 0);
  CHECK_FALSE(SharedView::open(memory));
  REQUIRE(::fcntl(memory.get(), F_ADD_SEALS, F_SEAL_SHRINK) == 0);
  CHECK_FALSE(SharedView::open(memory));
  CHECK_FALSE(SharedView::open(Fd()));
}

TEST_CASE("readers learn that the writer of a shared table was killed", "[native]") {
  int ends[2];
  REQUIRE(::pipe2(ends, O_CLOEXEC) == 0);
  const Fd from_child(ends[0]);
  Fd to_parent(ends[1]);
  const pid_t child = ::fork();
  if (child == 0) {
    const auto table = SharedTable::create("test").value();
    const int facts[2] = {table->fd().get(), static_cast<int>(*table->add_slot(8))};
    table->write(static_cast<std::uint32_t>(facts[1]), "alive");
    if (::write(to_parent.get(), facts, sizeof facts) > 0) ::sleep(60);
    ::_exit(1);
  }
  to_parent.reset();
  int facts[2] = {};
  constexpr ssize_t kSize = sizeof facts;
  REQUIRE(::read(from_child.get(), facts, kSize) == kSize);
  const auto view =
      SharedView::open(Fd(::open(cat("/proc/", child, "/fd/", facts[0]).c_str(), O_RDONLY | O_CLOEXEC)));
  const auto before = view ? read_slot(**view, static_cast<std::uint32_t>(facts[1])) : std::nullopt;
  ::kill(child, SIGKILL);
  ::waitpid(child, nullptr, 0);
  REQUIRE(before == "alive");
  CHECK_FALSE(read_slot(**view, static_cast<std::uint32_t>(facts[1])));
}

TEST_CASE("no read of a shared table is torn") {
  // Each write is one letter, repeated as often as that letter says, so a mix of two shows.
  const auto text_of = [](unsigned number) {
    return std::string(1 + number % 26 * 37, static_cast<char>('a' + number % 26));
  };
  const auto table = SharedTable::create("test").value();
  const std::uint32_t slot = table->add_slot(1000).value();
  const auto view = SharedView::open(table->fd()).value();
  constexpr int kReadsEach = 100000;
  std::atomic<int> readers_left = 2;
  const auto count_torn = [&] {
    std::vector<std::uint64_t> buffer;
    int torn = 0;
    for (int reads = 0; reads < kReadsEach;) {
      const auto bytes = view->read(slot, buffer);
      if (!bytes) continue;
      ++reads;
      if (*bytes != text_of(static_cast<unsigned>(bytes->front() - 'a'))) ++torn;
    }
    --readers_left;
    return torn;
  };
  auto first = std::async(std::launch::async, count_torn);
  auto second = std::async(std::launch::async, count_torn);
  for (unsigned number = 0; readers_left > 0; ++number) {
    table->write(slot, text_of(number));
    if (number % 16 == 0) std::this_thread::yield();
  }
  CHECK(first.get() + second.get() == 0);
}

}  // namespace carhost
