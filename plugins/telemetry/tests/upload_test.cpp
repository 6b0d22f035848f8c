#include "support.hpp"

#include <carhost/interfaces/hal.uplink.hpp>

namespace {

class FakeUplink final : public Plugin<hal::uplink::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> watch(Caller, Stream<hal::uplink::Link> stream) override { return link.add(std::move(stream)); }
  Async<void> send(Caller, hal::uplink::Parcel parcel) override {
    sent.push_back(parcel.payload);
    if (parcel.payload.find(refused) != std::string::npos) return invalid_argument("refused");
    return is_silent ? never.async() : Async<void>();
  }

  Published<hal::uplink::Link> link{{true}};
  std::vector<std::string> sent;
  std::string refused = "nothing";
  bool is_silent = false;
  Promise<void> never;
};

struct Uploading : Scripts {
  Uploading() : Scripts(false) {
    REQUIRE(rig.start("queue_kib = 4"));
    add("", of_pushed(1, ""));
  }

  FakeUplink& uplink = rig.add<FakeUplink>("uplink");
};

}  // namespace

TEST_CASE_METHOD(Uploading, "only an acknowledgement erases a report, and a repeat is the same to the byte") {
  uplink.is_silent = true;
  REQUIRE(push("a"));
  CHECK(fetch().reports.empty());
  REQUIRE(rig.wait(service.remove_all()));
  rig.crash();
  uplink.is_silent = false;
  REQUIRE(rig.start());
  REQUIRE(uplink.sent.size() == 2);
  CHECK(uplink.sent[0] == uplink.sent[1]);
  CHECK_THAT(uplink.sent[0],
             Catch::Matches(R"(\{"id":"[0-9A-F]{16}-1","config":"job","version":1,.*"ct.content":"a".*)"));
  CHECK(overview().waiting == 0);

  REQUIRE(rig.start());
  add("", of_pushed(1, ""));
  REQUIRE(push("b"));
  CHECK_THAT(uplink.sent.at(2), Catch::StartsWith(uplink.sent[0].substr(0, 24) + "2\""));
}

TEST_CASE_METHOD(Uploading, "a refused report is tried again later, and holds up no other") {
  uplink.refused = "poison";
  for (const char* content : {"poison", "b", "c"}) REQUIRE(push(content));
  CHECK(uplink.sent.size() == 3);
  CHECK(overview().waiting == 1);
  uplink.refused = "nothing";
  rig.advance(1min);
  CHECK(uplink.sent.at(3) == uplink.sent[0]);
  CHECK(overview().waiting == 0);
}

TEST_CASE_METHOD(Uploading, "a full queue keeps what it has, and a report that is not on disk is not sent") {
  rig.fail_commits(true);
  REQUIRE(push("unsaved"));
  rig.fail_commits(false);
  uplink.link.set({false, "no signal"});
  for (int i = 0; i < 20; ++i) REQUIRE(push(cat("number ", i)));
  const Overview full = overview();
  CHECK(full.waiting + full.dropped_reports == 21);
  CHECK(full.waiting < 10);
  CHECK_THAT(rig.dump(), Contains("uplink: no signal"));
  uplink.link.set({true});
  rig.settle();
  CHECK(uplink.sent.size() == full.waiting);
  CHECK_THAT(uplink.sent.at(0), Contains("number 0"));
}
