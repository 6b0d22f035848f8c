#include "support.hpp"

#include <sys/mman.h>

#include <random>

namespace carhost::vms {
namespace {

using Catch::Contains;

/// Tries every set of layers, and keeps what all those have in common to which no offering adds anything.
Layers by_brute_force(const std::vector<std::pair<std::int32_t, Offering>>& offered, int layer_count) {
  unsigned least = ~0U;
  for (unsigned set = 0; set < 1U << layer_count; ++set) {
    bool closed = true;
    for (const auto& [publisher, offering] : offered) {
      unsigned needed = 0;
      for (const Layer& dependency : offering.dependencies) needed |= 1U << dependency.type;
      if ((set & needed) == needed && (set & 1U << offering.layer.type) == 0) closed = false;
    }
    if (closed) least &= set;
  }
  Layers layers;
  for (int type = 0; type < layer_count; ++type) {
    std::set<std::int32_t> publishers;
    for (const auto& [publisher, offering] : offered) {
      if (offering.layer.type == type) publishers.insert(publisher);
    }
    if ((least & 1U << type) != 0) layers.push_back({{type}, {publishers.begin(), publishers.end()}});
  }
  return layers;
}

}  // namespace

TEST_CASE_METHOD(Maps, "availability agrees with a brute-force model on random graphs") {
  constexpr int kLayers = 7;
  std::mt19937 random(GENERATE(range(1U, 11U)));
  const auto any_layer = [&] { return Layer{static_cast<int>(random() % kLayers)}; };
  c.watch();
  std::map<std::pair<App*, std::int32_t>, std::vector<Offering>> model;
  std::set<std::size_t> sizes;
  for (int step = 0; step < 100; ++step) {
    std::vector<Offering> offerings(random() % 4);
    for (Offering& offering : offerings) {
      offering = {any_layer(), std::vector<Layer>(random() % 3)};
      for (Layer& dependency : offering.dependencies) dependency = any_layer();
    }
    App* app = random() % 2 == 0 ? &a : &b;
    model[{app, app->offer(static_cast<std::uint8_t>(random() % 3), offerings)}] = offerings;
    std::vector<std::pair<std::int32_t, Offering>> all;
    for (const auto& [source, offered] : model) {
      for (const Offering& offering : offered) all.emplace_back(source.second, offering);
    }
    const Layers& told = c.states.events.back().availability.value().layers;
    REQUIRE(told == by_brute_force(all, kLayers));
    sizes.insert(told.size());
  }
  CHECK(sizes.size() >= 4);
}

TEST_CASE_METHOD(Maps, "a cycle alone yields nothing, and the sequence follows the offerings") {
  c.watch();
  CHECK(c.states.events == std::vector<State>{{Availability{}, Demand{}}});
  a.offer('a', {{kX, {kY}}, {kY, {kX}}});
  CHECK(c.states.events.back().availability == Availability{1});
  a.offer('a', {{kY, {kX}}, {kX, {kY}}});
  CHECK(c.states.events.size() == 2);
  b.offer('b', {{kY}});
  CHECK(c.states.events.back().availability == Availability{2, {{kX, {1}}, {kY, {1, 2}}}});
  rig.disconnect(b.bus);
  CHECK(c.states.events.back().availability == Availability{3});
}

TEST_CASE_METHOD(Maps, "each description has one id, which outlasts its publisher and a swap") {
  CHECK(a.offer('a', {}) == 1);
  CHECK(a.offer('b', {{kX}}) == 2);
  CHECK(b.offer('a', {}) == 1);
  a.offers.erase('a');
  b.offers.clear();
  REQUIRE(rig.swap());
  rig.settle();
  CHECK(a.offers['b'].events == std::vector<Publisher>{{2}, {2}});
  CHECK(rig.wait(c.proxy.describe({1}))->bytes == Bytes{'a'});
  CHECK(rig.wait(c.proxy.describe({3})).code() == Code::NOT_FOUND);
}

TEST_CASE_METHOD(Maps, "a whole layer hides its publishers in the demand, and a monitor is not in it") {
  c.watch();
  a.subscribe({{kX, {1}}});
  CHECK(c.states.events.back().demand == Demand{1, {}, {{kX, {1}}}});
  b.subscribe({{kX}});
  CHECK(c.states.events.back().demand == Demand{2, {kX}});
  a.subscribe({{kX, {2}}});
  c.subscribe({}, true);
  CHECK(c.states.events.size() == 3);
  REQUIRE(rig.wait(b.proxy.leave()));
  CHECK(c.states.events.back().demand == Demand{3, {}, {{kX, {2}}}});
}

TEST_CASE_METHOD(Maps, "a packet goes once to each client that matches, whatever is available") {
  a.offer('a', {{kX, {kY}}});
  REQUIRE(a.send(kX, 1, {0}));
  a.subscribe({{kX}, {kX, {1}}}, true);
  b.subscribe({{kX, {2}}, {{1, 2, 4}}});
  c.subscribe({}, true);
  REQUIRE(a.send(kX, 1, {7}));
  CHECK(a.payloads == std::vector<Bytes>{{7}});
  CHECK(b.payloads.empty());
  CHECK(c.payloads == std::vector<Bytes>{{7}});
}

TEST_CASE_METHOD(Maps, "only what a client offers can it publish") {
  a.offer('a', {{kX}});
  CHECK(b.send(kX, 1, {7}).code() == Code::UNAVAILABLE);
  b.watch();
  CHECK(b.send(kX, 1, {7}).code() == Code::INVALID_ARGUMENT);
  CHECK(a.send(kY, 1, {7}).code() == Code::INVALID_ARGUMENT);
  CHECK(a.send(kX, 2, {7}).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(Proxy(rig.client("VMS_SUBSCRIBER")).publish({kX, 1})).code() == Code::NOT_PERMITTED);
  const Fd unsealed(::memfd_create("test", MFD_CLOEXEC));
  CHECK(rig.wait(a.proxy.publish({kX, 1, {}, unsealed, 1})).code() == Code::INVALID_ARGUMENT);

  std::vector<Offering> many;
  for (int type = 0; type < 1025; ++type) many.push_back({{type}});
  CHECK(a.offer('b', many) == 0);
  CHECK_THAT(a.offers['b'].end.value().error().message, Contains("at most 1024 offerings"));
  CHECK(a.send(kX, 1, {7}));
}

TEST_CASE_METHOD(Maps, "large packets") {
  a.offer('a', {{kX}});
  b.subscribe({{kX}});
  testing::Recorder<Packet> raw;
  raw.handle = c.proxy.subscribe({{{kX}}}, raw.handler(), raw.options());
  const auto buffer = SharedBuffer::create("test", kSharedFrom).value();

  SECTION("travel as shared memory from 16 KiB on, however they were sent") {
    for (const std::size_t size : {kSharedFrom - 1, kSharedFrom}) {
      REQUIRE(rig.wait(a.proxy.publish({kX, 1, Bytes(size, 9)})));
      rig.settle();
      CHECK(static_cast<bool>(raw.events.back().buffer) == (size == kSharedFrom));
      CHECK((b.payloads.back() == Bytes(size, 9)));
    }
  }
  SECTION("give their buffer back when all have released it") {
    Async<Receipt> receipt = a.proxy.publish({kX, 1, {}, buffer->fd(), kSharedFrom});
    rig.settle();
    CHECK_FALSE(receipt.ready());
    REQUIRE(rig.wait(c.proxy.release({raw.events.back().id})));
    CHECK(rig.wait(std::move(receipt))->reusable);
  }
  SECTION("do not, if a reader's stream closes first") {
    Async<Receipt> receipt = a.proxy.publish({kX, 1, {}, buffer->fd(), kSharedFrom});
    rig.settle();
    raw.handle.reset();
    CHECK_FALSE(rig.wait(std::move(receipt))->reusable);
  }
  SECTION("stay unchanged for a client that keeps them, which starves nobody") {
    for (std::uint8_t number = 0; number < 100; ++number) REQUIRE(a.send(kX, 1, Bytes(kSharedFrom, number)));
    REQUIRE(b.payloads.size() == 100);
    CHECK(b.payloads.back().back() == 99);
    REQUIRE(raw.events.size() == 32);
    CHECK(raw.lost == 68);
    for (std::size_t i = 0; i < 32; ++i)
      CHECK(BufferReader().read(raw.events[i].buffer, kSharedFrom)->bytes[0] == i);
    CHECK_THAT(csv(), Contains("\n70003,1,2,3,0,0,524288,32,1114112,68\n"));
  }
}

TEST_CASE_METHOD(Maps, "stats counts what the broker does") {
  a.offer('a', {{kX}});
  SECTION("two subscribers") {
    b.subscribe({{kX}});
    c.subscribe({{kX}});
    REQUIRE(a.send(kX, 1, Bytes(10)));
    CHECK_THAT(
        csv(),
        Catch::EndsWith(
            "Packets\n70001,1,2,3,10,1,0,0,0,0\n70002,1,2,3,0,0,10,1,0,0\n70003,1,2,3,0,0,10,1,0,0\n"));
  }
  SECTION("no subscriber") {
    REQUIRE(a.send(kX, 1, Bytes(10)));
    CHECK_THAT(csv(), Catch::EndsWith("Packets\n-1,1,2,3,0,0,0,0,10,1\n70001,1,2,3,10,1,0,0,0,0\n"));
  }
  SECTION("a death, and a goodbye") {
    a.watch();
    b.watch();
    rig.disconnect(a.bus);
    REQUIRE(rig.wait(b.proxy.leave()));
    CHECK(b.states.end.value().ok());
    CHECK_THAT(csv(), Contains("errors\n70001,,0,1,1,0,0\n70002,,0,1,0,1,0\n\n"));
  }
}

}  // namespace carhost::vms
