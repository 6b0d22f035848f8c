#include "vehicle_rules.hpp"

#include <carhost/testing/rig.hpp>
#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/value.hpp>

#include <set>

namespace carhost::conformance {
namespace {

using namespace vehicle;

/// A small driver that is right but for one flaw: the name of the rule that it breaks, and "/how" for a
/// variant.
class FlawedDriver final : public Plugin<hal::vehicle::Provider> {
 public:
  FlawedDriver(Context& context, std::string flaw) : Plugin(context), flaw_(std::move(flaw)) {
    for (Value value : {make_value(prop::PERF_VEHICLE_SPEED, 0), make_value(prop::MIRROR_FOLD, false)}) {
      value.timestamp_ns = (has("timestamps/wall clock") ? context.wall_time() : context.now()).count();
      values[value.property] = value;
    }
  }

  Async<void> describe(Caller /*caller*/, Stream<hal::vehicle::Description> stream) override {
    if (has("describes/offline")) description_.set({{}, "no bus"});
    if (!flaw_.starts_with("describes")) description_.set({configs()});
    return description_.add(stream);
  }

  Async<void> events(Caller /*caller*/, Stream<Value> stream) override {
    listeners_.add(stream);
    return {};
  }

  Async<Value> get(Caller /*caller*/, Value request) override {
    if (request.property == prop::DOOR_LOCK)
      return refusal(has("get/error") ? StatusCode::INTERNAL_ERROR : StatusCode::NOT_AVAILABLE, "no");
    if (!values.contains(request.property)) return unknown(request.property, "get").error();
    Value value = values[request.property];
    if (has("get/type")) value.floats.clear();
    if (has("get/area")) value.area = 1;
    if (has("timestamps/each read")) value.timestamp_ns = context().now().count();
    return value;
  }

  Async<void> set(Caller /*caller*/, Value value) override {
    if (!values.contains(value.property)) return unknown(value.property, "set");
    if (value.property != prop::MIRROR_FOLD && !has("read-only"))
      return refusal(StatusCode::ACCESS_DENIED, "no");
    if (!has("set")) values[value.property] = value;
    return {};
  }

  Async<void> subscribe(Caller /*caller*/, hal::vehicle::Demand demand) override {
    if (!values.contains(demand.property)) return unknown(demand.property, "subscribe");
    if (demand.areas.empty() && has("unsubscribe")) return {};
    sampler_.reset();
    if (demand.areas.empty() || (demand.areas[0].variable_rate && !has("variable-rate"))) return {};
    sampler_ = context().every(has("sample-rate/slow") ? 400ms : 100ms, [this] {
      Value sample = values[prop::PERF_VEHICLE_SPEED];
      if (!has("sample-rate/stale")) sample.timestamp_ns = context().now().count();
      listeners_.send(sample);
    });
    return {};
  }

  Async<void> set_errors(Caller /*caller*/, Stream<SetError> /*stream*/) override { return unsupported(); }
  Async<void> inject(Caller /*caller*/, Value /*value*/) override { return unsupported(); }
  Async<DebugReply> debug(Caller /*caller*/, DebugRequest /*request*/) override { return unsupported(); }

  std::map<std::int32_t, Value> values;

 private:
  static Error unsupported() { return make_error(Code::UNKNOWN, "not supported"); }
  bool has(std::string_view flaw) const { return flaw_ == flaw; }

  Status unknown(std::int32_t property, const char* method) const {
    const bool is_declared = property == kWrongAreaType || property == kUndefined;
    return refusal(is_declared || has(cat("unknown-property/", method)) ? StatusCode::NOT_AVAILABLE
                                                                        : StatusCode::INVALID_ARG,
                   "no");
  }

  std::vector<Config> configs() const {
    Config speed = default_config(prop::PERF_VEHICLE_SPEED);
    speed.areas = {{.variable_rate = true}};
    Config lock = default_config(prop::DOOR_LOCK);
    lock.areas = {{1}, {has("distinct-areas") ? 5 : 4}};
    if (has("well-formed")) speed.min_rate_hz = 1000;
    if (has("standard-access")) lock.access = Access::WRITE;
    if (has("standard-change-mode")) lock.change_mode = ChangeMode::STATIC;
    if (has("shared-access")) lock.areas[0].access = Access::READ;
    std::vector<Config> all{speed, lock, default_config(prop::MIRROR_FOLD)};
    if (has("unique-ids")) all.push_back(lock);
    if (has("defined-ids/area type")) all.push_back(default_config(kWrongAreaType, {1}));
    if (has("defined-ids/serial")) all.push_back(default_config(kUndefined));
    return all;
  }

  static constexpr std::int32_t kWrongAreaType = make_id(Group::SYSTEM, AreaType::SEAT, Type::BOOLEAN, 0x407);
  static constexpr std::int32_t kUndefined = make_id(Group::SYSTEM, AreaType::GLOBAL, Type::INT32, 0x7777);

  std::string flaw_;
  Published<hal::vehicle::Description> description_;
  Broadcast<Value> listeners_;
  Handle sampler_;
};

struct Examined {
  explicit Examined(const std::string& flaw) {
    rig.advance(1s);
    driver = &rig.add<FlawedDriver>("driver", flaw);
    verdicts = rig.wait(judge_driver(rig.add<Plugin<>>("examiner").context())).value();
  }

  testing::Rig rig;
  FlawedDriver* driver = nullptr;
  std::vector<Verdict> verdicts;
};

const std::vector<std::string> kFlaws = {"describes/empty",
                                         "describes/offline",
                                         "unique-ids",
                                         "well-formed",
                                         "defined-ids/area type",
                                         "defined-ids/serial",
                                         "standard-access",
                                         "standard-change-mode",
                                         "shared-access",
                                         "distinct-areas",
                                         "get/error",
                                         "get/type",
                                         "get/area",
                                         "timestamps/wall clock",
                                         "timestamps/each read",
                                         "unknown-property/get",
                                         "unknown-property/set",
                                         "unknown-property/subscribe",
                                         "read-only",
                                         "set",
                                         "sample-rate/slow",
                                         "sample-rate/stale",
                                         "unsubscribe",
                                         "variable-rate"};

std::string rule_of(const std::string& flaw) { return flaw.substr(0, flaw.find('/')); }

}  // namespace

TEST_CASE("a driver without a flaw passes every rule, and is left as it was") {
  const Examined examined("");
  std::set<std::string> rules;
  for (const Verdict& verdict : examined.verdicts) {
    INFO(verdict.rule << ": " << join(verdict.faults));
    CHECK((verdict.applies && verdict.faults.empty()));
    rules.insert(verdict.rule);
  }
  CHECK(examined.driver->values[prop::MIRROR_FOLD].int32s == std::vector{0});

  std::set<std::string> broken_below;
  for (const std::string& flaw : kFlaws) broken_below.insert(rule_of(flaw));
  CHECK(rules == broken_below);
}

TEST_CASE("a driver that breaks a rule fails that rule, and no other") {
  const std::string flaw = GENERATE(from_range(kFlaws));
  const Examined examined(flaw);
  std::vector<std::string> failed;
  for (const Verdict& verdict : examined.verdicts) {
    if (!verdict.faults.empty()) failed.push_back(verdict.rule);
  }
  INFO(flaw);
  CHECK(failed == std::vector{rule_of(flaw)});
}

}  // namespace carhost::conformance
