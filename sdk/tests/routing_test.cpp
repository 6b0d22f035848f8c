#include <carhost/interfaces/probe.hpp>
#include <carhost/testing/rig.hpp>

#include <unistd.h>

#include <thread>

using namespace carhost;
using testing::Recorder;
using testing::Rig;

namespace {

constexpr int kIntoTable = 77;

class FakeProbe final : public Plugin<probe::Provider> {
 public:
  using Plugin::Plugin;

  Async<probe::Everything> echo(Caller /*caller*/, probe::Everything request) override {
    if (request.text == "throw") throw std::runtime_error("thrown");
    return request;
  }
  Async<probe::Number> delay(Caller /*caller*/, probe::Number request) override {
    CO_TRY(context().sleep(request.value * 1ms));
    ++delays_finished;
    co_return request;
  }
  Async<void> guarded(Caller /*caller*/) override { return {}; }
  Async<void> latest(Caller /*caller*/, probe::Number request, Stream<probe::Everything> stream) override {
    if (request.value < 0) co_return invalid_argument("negative");
    if (request.value > 100) CO_TRY(context().sleep(request.value * 1ms));
    opened.push_back(request.value);
    watchers.add(stream);
    co_return {};
  }
  Async<void> every(Caller caller, probe::Number request, Stream<probe::Everything> stream) override {
    if (request.value != kIntoTable) return latest(caller, request, stream);
    table.add(stream, caller.uid, [this] { sizes_on_leave.push_back(table.size()); });
    return {};
  }
  Async<void> emit(Caller /*caller*/, probe::Everything request) override {
    watchers.send(request);
    return {};
  }

  int delays_finished = 0;
  std::vector<int> opened;
  Broadcast<probe::Everything> watchers;
  StreamTable<probe::Everything, std::uint32_t> table;
  std::vector<std::size_t> sizes_on_leave;
};

}  // namespace

TEST_CASE("a call is checked, answered, and may carry a descriptor") {
  Rig rig;
  rig.add<FakeProbe>("probe");
  const probe::Proxy nobody(rig.client(""));

  std::array<int, 2> ends{};
  REQUIRE(::pipe(ends.data()) == 0);
  const Fd reading(ends[0]);
  const auto reply = rig.wait(nobody.echo({.text = "hello", .file = Fd(ends[1])}));
  CHECK(reply->text == "hello");
  CHECK(::write(reply->file.get(), "x", 1) == 1);

  CHECK_THAT(rig.wait(nobody.guarded()).error().message, Catch::Contains("needs the permission PROBE_READ"));
  CHECK(rig.wait(probe::Proxy(rig.client("PROBE_READ")).guarded()));
  CHECK(rig.wait(nobody.echo({.text = "throw"})).error().message == "exception: thrown");
  CHECK(rig.wait(nobody.echo({.text = std::string(2 << 20, 'x')})).code() == Code::INVALID_ARGUMENT);
}

TEST_CASE("a call that times out fails, and its provider still runs to the end") {
  Rig rig;
  auto& fake = rig.add<FakeProbe>("probe");
  const Duration before = rig.now();
  CHECK(rig.wait(probe::Proxy(rig.client()).delay({5000}, {.timeout = 2s})).code() == Code::TIMED_OUT);
  CHECK(rig.now() - before == 2s);
  rig.advance(3s);
  CHECK(fake.delays_finished == 1);
}

TEST_CASE("a call in flight fails with its provider, and streams open again in their first order") {
  Rig rig;
  rig.add<FakeProbe>("probe");
  const probe::Proxy probe(rig.client());
  std::array<Recorder<probe::Everything>, 20> seen;
  std::vector<int> order;
  for (Recorder<probe::Everything>& each : seen) {
    order.push_back(static_cast<int>(order.size()));
    each.handle = probe.latest({order.back()}, each.handler(), each.options());
  }
  Async<probe::Number> in_flight = probe.delay({1000});
  rig.crash("probe");
  CHECK(rig.wait(std::move(in_flight)).code() == Code::FAILED);
  CHECK(seen[0].interrupted == 1);

  auto& second = rig.add<FakeProbe>("probe");
  CHECK(second.opened == order);
  CHECK(second.delays_finished == 0);
  CHECK(rig.wait(probe.emit({.number = 7})));
  CHECK(seen[0].opened == 2);
  CHECK(seen[0].events.at(0).number == 7);
  CHECK_FALSE(seen[0].end);
}

TEST_CASE("a provider lets go of a stream whenever its client leaves") {
  Rig rig;
  auto& fake = rig.add<FakeProbe>("probe");
  Bus& client = rig.client();
  Recorder<probe::Everything> seen;
  const int accepted_after_ms = GENERATE(0, 500);
  seen.handle = probe::Proxy(client).latest({accepted_after_ms}, seen.handler(), seen.options());
  rig.settle();
  SECTION("by closing it") { seen.handle.reset(); }
  SECTION("by dying") { rig.disconnect(client); }
  rig.advance(1s);
  CHECK(fake.opened.size() == 1);
  CHECK(fake.watchers.empty());
}

TEST_CASE("a refused stream ends with the provider's error") {
  Rig rig;
  rig.add<FakeProbe>("probe");
  Recorder<probe::Everything> seen;
  seen.handle = probe::Proxy(rig.client()).latest({-1}, seen.handler(), seen.options());
  rig.settle();
  CHECK(seen.opened == 0);
  CHECK(seen.end.value().error().message == "negative");
}

TEST_CASE("a withdrawn grant ends the streams that needed it") {
  Rig rig;
  auto& fake = rig.add<FakeProbe>("probe");
  Bus& client = rig.client("PROBE_READ");
  Recorder<probe::Everything> guarded;
  Recorder<probe::Everything> open;
  guarded.handle = probe::Proxy(client).every({1}, guarded.handler(), guarded.options());
  open.handle = probe::Proxy(client).latest({2}, open.handler(), open.options());
  rig.regrant(client, "");
  CHECK(guarded.end.value().code() == Code::NOT_PERMITTED);
  CHECK_FALSE(open.end);
  CHECK(fake.watchers.size() == 1);
}

TEST_CASE("a plugin's stream waits for an interface that comes later, and an app's does not") {
  Rig rig;
  Recorder<probe::Everything> plugin;
  Recorder<probe::Everything> app;
  plugin.handle = probe::Proxy(rig.neighbour()).latest({1}, plugin.handler(), plugin.options());
  app.handle = probe::Proxy(rig.client()).latest({1}, app.handler(), app.options());
  rig.add<FakeProbe>("probe");
  CHECK(plugin.opened == 1);
  CHECK(app.end.value().code() == Code::UNKNOWN);
}

TEST_CASE("a plugin is not entered while it is running") {
  Rig rig;
  auto& fake = rig.add<FakeProbe>("probe");
  Context& context = fake.context();
  bool was_ready_inside = true;
  std::optional<Async<probe::Everything>> reply;
  const Handle timer = context.after({}, [&] {
    reply = probe::Proxy(context).echo({.number = 3});
    was_ready_inside = reply->ready();
  });
  rig.settle();
  CHECK_FALSE(was_ready_inside);
  CHECK(reply.value().take()->number == 3);
}

TEST_CASE("timers, work and posts reach the loop") {
  Rig rig;
  Context& context = rig.add<FakeProbe>("probe").context();
  int ticks = 0;
  Handle timer = context.every(100ms, [&] { ++ticks; });
  rig.advance(350ms);
  timer.reset();
  rig.advance(1s);
  CHECK(ticks == 3);

  CHECK(*rig.wait(context.offload([]() -> Result<int> { return 4; })) == 4);
  CHECK(rig.wait(context.within(1s, context.sleep(2s))).code() == Code::TIMED_OUT);
  CHECK(rig.wait(context.within(2s, context.sleep(1s))));

  std::thread poster([&] { context.post([&] { ticks = 0; }); });
  CHECK(rig.await_io([&] { return ticks == 0; }));
  poster.join();
}

TEST_CASE("a commit that the disk refuses is undone, and a later one stands") {
  Rig rig;
  const Store store = rig.add<FakeProbe>("probe").context().store();
  REQUIRE(rig.wait(store.commit({{"a/1", "old"}, {"a/2", "two"}, {"b", "other"}})));
  CHECK(store.keys("a/") == std::vector<std::string>{"a/1", "a/2"});

  rig.fail_commits(true);
  Async<void> refused = store.commit({{"a/1", "new"}, {"a/2", std::nullopt}});
  rig.fail_commits(false);
  Async<void> later = store.save("part", probe::Part{"wheel"});
  CHECK(store.get("a/1") == "new");
  CHECK_FALSE(rig.wait(std::move(refused)));
  CHECK(rig.wait(std::move(later)));
  CHECK(store.get("a/1") == "old");
  CHECK(store.get("a/2") == "two");
  CHECK(rig.add<FakeProbe>("probe").context().store().load<probe::Part>("part")->name == "wheel");
}

TEST_CASE("a table of streams forgets the data of a client that leaves") {
  Rig rig;
  auto& fake = rig.add<FakeProbe>("probe");
  const auto open = [&](Bus& client, StreamOptions options) {
    return probe::Proxy(client).every(
        {kIntoTable}, [](const probe::Everything&) {}, std::move(options));
  };
  Status ending;
  const Handle first = open(rig.client("*", 1), {.on_end = [&](const Status& why) { ending = why; }});
  Bus& dying = rig.client("*", 2);
  const Handle second = open(dying, {});
  Handle third = open(rig.client("*", 3), {});
  rig.settle();
  CHECK(fake.table.newest()->data == 3);

  rig.disconnect(dying);
  third.reset();
  rig.settle();
  CHECK(fake.sizes_on_leave == std::vector<std::size_t>{2, 1});
  REQUIRE(fake.table.newest()->data == 1);

  fake.table.finish(fake.table.newest()->stream.id(), unavailable("enough"));
  rig.settle();
  CHECK(ending.error().message == "enough");
  CHECK(fake.table.newest() == nullptr);
  CHECK(fake.sizes_on_leave.size() == 2);
}

TEST_CASE("when_away tells of an interruption and of an end") {
  Rig rig;
  rig.add<FakeProbe>("probe");
  int times = 0;
  const auto open = [&](int value) {
    return probe::Proxy(rig.client())
        .latest(
            {value}, [](const probe::Everything&) {}, when_away([&] { ++times; }));
  };
  const Handle refused = open(-1);
  const Handle accepted = open(1);
  rig.settle();
  CHECK(times == 1);
  rig.crash("probe");
  rig.settle();
  CHECK(times == 2);
}

TEST_CASE("kept handles last as long as the plugin, and go before its members") {
  struct Keeper final : Plugin<> {
    Keeper(Context& context, std::vector<std::string>* notes)
        : Plugin(context), member([notes] { notes->emplace_back("member"); }) {
      keep(context.every(1s, [notes] { notes->emplace_back("tick"); }));
      keep(Handle([notes] { notes->emplace_back("kept"); }));
    }
    Handle member;
  };
  std::vector<std::string> notes;
  Rig rig;
  CHECK(rig.add<Keeper>("keeper", &notes).context().handover_as<probe::Part>().code() == Code::NOT_FOUND);
  rig.advance(1s);
  rig.stop("keeper");
  rig.advance(5s);
  CHECK(notes == std::vector<std::string>{"tick", "kept", "member"});
}
