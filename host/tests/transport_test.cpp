// Seeded property tests of what lies between two processes.
#include "common/backlog.hpp"
#include "wire/channel.hpp"

#include <carhost/testing/support.hpp>

#include <sys/eventfd.h>
#include <sys/socket.h>

#include <random>

using namespace carhost;

TEST_CASE("frames and their descriptors arrive whole and in order, however the socket cuts them") {
  std::array<int, 2> ends{};
  REQUIRE(::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) == 0);
  const int small = 4096;
  ::setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &small, sizeof small);
  wire::Channel sender{Fd(ends[0])};
  wire::Channel receiver{Fd(ends[1])};

  constexpr std::uint64_t kFrames = 1000;
  const auto size_of = [](std::uint64_t id) { return id % 50 == 0 ? id * 301 : id % 97; };
  std::mt19937 random(8);
  std::uint64_t sent = 0;
  std::uint64_t received = 0;
  while (received < kFrames) {
    for (unsigned burst = random() % 4; burst > 0 && sent < std::min(kFrames, received + 100); --burst) {
      ++sent;
      const Fd marked(::eventfd(static_cast<unsigned>(sent), 0));
      const int fd = marked.get();
      const std::string bytes(size_of(sent), static_cast<char>(sent));
      sender.send({wire::Kind::EVENT, sent, 0, cat(sent), {bytes, {&fd, sent % 3 == 0 ? 1U : 0U}}});
    }
    REQUIRE(sender.flush());
    if (random() % 2 == 0) REQUIRE(receiver.receive());
    for (wire::Frame frame; receiver.next(frame);) {
      REQUIRE(frame.id == ++received);
      REQUIRE(frame.text == cat(received));
      REQUIRE((frame.message.bytes == std::string(size_of(received), static_cast<char>(received))));
      eventfd_t mark = 0;
      if (!frame.message.fds.empty()) ::eventfd_read(frame.message.fds[0], &mark);
      REQUIRE(mark == (received % 3 == 0 ? received : 0));
    }
    REQUIRE(receiver.fault());
  }
}

TEST_CASE("a backlog keeps the order and the last value of each key, and counts all that it drops") {
  std::mt19937 random(9);
  common::Backlog backlog;
  using Key = std::pair<std::uint64_t, std::uint64_t>;
  std::map<Key, int> last_pushed;
  std::map<Key, int> last_popped;
  std::map<std::uint64_t, std::uint64_t> unaccounted;
  int newest = -1;
  int unmergeable = 0;
  const auto pop = [&] {
    backlog.pop([&](const wire::Frame& frame) {
      if (frame.kind == wire::Kind::NOTICE) {
        unaccounted[frame.id] -= wire::count_of(frame);
        return;
      }
      const int value = static_cast<int>(parse_integer(frame.message.bytes).value());
      REQUIRE(value > std::exchange(newest, value));
      last_popped[{frame.id, frame.argument}] = value;
      --unaccounted[frame.id];
      unmergeable -= frame.argument == 0 ? 1 : 0;
    });
  };

  for (int value = 0; value < 5000; ++value) {
    const Key key{random() % 3, random() % 5};
    backlog.push({wire::Kind::EVENT, key.first, key.second, {}, {cat(value)}}, key.second);
    last_pushed[key] = value;
    ++unaccounted[key.first];
    unmergeable += key.second == 0 ? 1 : 0;
    if (random() % 3 == 0) pop();
  }
  while (!backlog.empty()) pop();
  CHECK(last_popped == last_pushed);
  CHECK(unaccounted == decltype(unaccounted){{0, 0}, {1, 0}, {2, 0}});
  CHECK(unmergeable == 0);
  CHECK(backlog.total_lost() > 1000);
  CHECK(backlog.bytes() == 0);
}
