#include "proto.hpp"

#include <carhost/interfaces/app_focus.hpp>
#include <carhost/interfaces/navigation.hpp>
#include <carhost/testing/fake_cabin.hpp>

#include <unistd.h>

#include <random>

namespace carhost::navigation {
namespace {

/// `unsaid` is told only when somebody asks, as if the news were still on its way.
struct FocusPart : testing::PartOf<app_focus::Provider> {
  Published<app_focus::Owner> owner;
  std::optional<app_focus::Owner> unsaid;

  bool dispatch(const Incoming& incoming) {
    if (incoming.method() == "watch") {
      incoming.open<app_focus::Topic, app_focus::Owner>(
          [this](Caller&&, app_focus::Topic&&, Stream<app_focus::Owner>&& stream) {
            return Async<void>(owner.add(stream));
          });
    } else {
      incoming.answer<app_focus::Topic>([this](Caller&&, app_focus::Topic&&) {
        if (unsaid) owner.set(*unsaid);
        return Async<app_focus::Owner>(owner.get());
      });
    }
    return true;
  }
};

app_focus::Owner held_by(std::uint32_t uid, std::int32_t pid) {
  return {app_focus::Type::NAVIGATION, true, uid, pid};
}

Proto from_hex(std::string_view digits) {
  Proto proto;
  for (; !digits.empty(); digits.remove_prefix(2))
    proto.bytes.push_back(static_cast<std::uint8_t>(parse_integer(cat("0x", digits.substr(0, 2))).value()));
  return proto;
}

State with_every_field() {
  const Image image{"u", 1.5, true};
  const Step step{Distance{1200, "1,2", Unit::KILOMETERS},
                  Maneuver{Turn::ROUNDABOUT_ENTER_AND_EXIT_CCW,
                           TurnDetail::ROUNDABOUT_ENTER_AND_EXIT_CCW_WITH_ANGLE, 2, 270, image},
                  {{{{LaneShape::NORMAL_LEFT, true}}}, {}},
                  Image{"l"},
                  Cue{{{"onto ", Image{"b"}}}, "Straße"},
                  true,
                  Road{"A1"},
                  Time{1700000000}};
  const Destination destination{
      "t", "a", Distance{-1}, Time{5}, "Europe/Paris", Place{48.5, -2.25}, Traffic::LOW, "7 min", "9:00"};
  return {{step, {}}, {destination}, Road{}, RouteStatus::REROUTING, {{"id"}}};
}

// What protoc makes of those values with Android's navigation_state.proto.
constexpr std::string_view kEveryField =
    "0a5f0a0a08b0091203312c3218021219083810021a0e0a017511000000000000f83f18012006288e021a060a04080410011a"
    "0022030a016c2a170a0c0a056f6e746f2012030a0162120753747261c39f65300142040a0241314a060880e2cfaa060a0012"
    "480a01741201611a0b08ffffffffffffffffff01220208052a0c4575726f70652f5061726973321209000000000040484011"
    "00000000000002c03803420537206d696e4a04393a30301a0020022a040a026964";

}  // namespace

TEST_CASE("the bytes are those of NavigationStateProto") {
  CHECK(to_proto(with_every_field()).bytes == from_hex(kEveryField).bytes);
  CHECK(from_proto(from_hex(kEveryField)).value() == with_every_field());
  // An unknown field, and a known one with another wire type.
  CHECK(from_proto(from_hex("7a0141080120017d00000000")).value() == State{.status = RouteStatus::NORMAL});
  for (const char* bad : {"0a05", "20", "00", "1a030a01ff", "27"})
    CHECK(from_proto(from_hex(bad)).code() == Code::INVALID_ARGUMENT);
}

TEST_CASE("damaged bytes are refused, or read as something that is written back the same") {
  std::mt19937 random(1);
  int accepted = 0;
  for (int round = 0; round < 3000; ++round) {
    Proto proto = from_hex(kEveryField);
    proto.bytes[random() % proto.bytes.size()] = static_cast<std::uint8_t>(random());
    if (round % 4 == 0) proto.bytes.resize(random() % proto.bytes.size());
    const auto state = from_proto(proto);
    if (!state) continue;
    ++accepted;
    REQUIRE(to_proto(from_proto(to_proto(*state)).value()) == to_proto(*state));
  }
  CHECK(accepted > 300);
}

TEST_CASE("an app navigates") {
  testing::Rig rig;
  auto& focus = rig.add<Plugin<FocusPart>>("app-focus");
  const Owner self{1000, ::getpid()};
  focus.owner.set(held_by(self.uid, self.pid));
  REQUIRE(rig.start());
  const Proxy app(rig.client("CAR_NAVIGATION_MANAGER"));
  const auto send = [&](const Report& report) { return rig.wait(app.send(report)).code(); };
  CHECK(send({State{}}) == Code::OK);
  CHECK_FALSE(rig.wait(app.cluster_info())->cluster);
  rig.advance(15s);

  testing::Recorder<Update> cluster;
  cluster.handle = Proxy(rig.neighbour()).serve({Cluster{500}}, cluster.handler());
  CHECK(rig.wait(app.cluster_info())->cluster == Cluster{500});
  CHECK(cluster.events == std::vector<Update>{{self}});

  SECTION("the permission is checked first, then the focus, then the guidance") {
    CHECK(send({}) == Code::INVALID_ARGUMENT);
    CHECK(send({State{}, Proto{}}) == Code::INVALID_ARGUMENT);
    CHECK(send({{}, from_hex("0a05")}) == Code::INVALID_ARGUMENT);
    CHECK(send({State{.road = Road{"\xFF"}}}) == Code::INVALID_ARGUMENT);
    CHECK(send({State{.steps = std::vector<Step>(30000)}}) == Code::INVALID_ARGUMENT);
    CHECK(send({State{{{.maneuver = Maneuver{.detail = TurnDetail::FERRY_BOAT_LEFT}}}}}) ==
          Code::INVALID_ARGUMENT);
    CHECK(cluster.events.size() == 1);
    CHECK(rig.wait(Proxy(rig.client("CAR_NAVIGATION_MANAGER", 1001)).send({})).code() == Code::UNAVAILABLE);
    focus.owner.set(held_by(self.uid, self.pid + 1));
    rig.settle();
    CHECK(send({}) == Code::UNAVAILABLE);
    CHECK(rig.wait(Proxy(rig.client("")).send({})).code() == Code::NOT_PERMITTED);
  }
  SECTION("a proto with no steps is forwarded, and unknown fields stay in it") {
    for (const Proto& proto : {Proto{}, from_hex("7a0141")}) {
      CHECK(send({{}, proto}) == Code::OK);
      rig.settle();
      CHECK(cluster.events.back() == Update{{}, Guidance{{}, proto}});
    }
  }
  SECTION("each real change of owner is told") {
    focus.owner.set({app_focus::Type::NONE, true, self.uid, self.pid});
    focus.owner.set(held_by(7, 8));
    focus.owner.set({});
    rig.settle();
    CHECK(cluster.events == std::vector<Update>{{self}, {Owner{7, 8}}, {Owner{}}});
  }
  SECTION("an app that is quicker than the news of its focus is not refused") {
    focus.owner.set({});
    rig.settle();
    focus.unsaid = held_by(self.uid, self.pid);
    CHECK(send({State{}}) == Code::OK);
  }
  SECTION("only the newest back end is served") {
    testing::Recorder<Update> newer;
    newer.handle = Proxy(rig.neighbour()).serve({Cluster{}}, newer.handler());
    CHECK(send({State{}}) == Code::OK);
    CHECK(cluster.events.size() == 1);
    newer.handle.reset();
    rig.settle();
    CHECK(cluster.events.back().guidance);
  }
}

}  // namespace carhost::navigation
