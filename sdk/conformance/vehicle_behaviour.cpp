#include "vehicle_rules.hpp"

#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>
#include <carhost/vehicle/value.hpp>

#include <algorithm>

namespace carhost::conformance {
namespace {

using namespace vehicle;

constexpr Duration kTimeToComeOnline = 10s;
constexpr Duration kTimeToTakeEffect = 2s;
constexpr Duration kPause = 50ms;
constexpr std::int32_t kUnknownProperty = 0x31600207;  // as in VTS

/// A vehicle may be unable to serve any request just now.
bool is_excused(const Error& error) {
  return is_not_available(status_of(error)) || status_of(error) == StatusCode::TRY_AGAIN;
}

/// Each rule is a coroutine that fills in the last verdict.
class Examination : Pinned {
 public:
  explicit Examination(Context& context) : context_(context), driver_(context) {}

  Async<std::vector<Verdict>> run() {
    begin("describes", "it comes online, with at least one property and an event stream");
    end(CO_AWAIT(describe()));
    if (!verdicts_.back().faults.empty()) co_return verdicts_;
    for (Verdict& verdict : judge_configs(configs_)) verdicts_.push_back(std::move(verdict));
    for (Config& config : configs_) normalize(config);
    std::erase_if(configs_, [](const Config& config) { return !check_config(config); });

    begin("get", "every readable area gives a value of its type, or says that it is not available");
    end(CO_AWAIT(read_all()));
    begin("timestamps", "a value carries the time since boot at which it last changed");
    end(CO_AWAIT(check_timestamps()));
    begin("unknown-property", "a get, set or subscription of an unknown property is INVALID_ARG");
    end(CO_AWAIT(ask_for_unknown()));
    begin("read-only", "a set of a read-only property is ACCESS_DENIED");
    end(CO_AWAIT(write_read_only()));
    begin("set", "a global switch that was set reads back");
    end(CO_AWAIT(flip_switches()));
    begin("sample-rate", "samples come at the demanded rate, each with a later timestamp");
    end(CO_AWAIT(sample(false)));
    const bool samples = verdicts_.back().applies;
    begin("unsubscribe", "samples stop when the demand ends");
    if (samples) end(CO_AWAIT(expect_silence()));
    begin("variable-rate", "with a variable rate no sample repeats the last");
    end(CO_AWAIT(sample(true)));
    co_return verdicts_;
  }

 private:
  struct Known {
    const Config* config;
    const AreaConfig* area;
    Value value;
  };

  void begin(const char* rule, const char* meaning) { verdicts_.push_back({rule, meaning, {}, false}); }
  void tried() { verdicts_.back().applies = true; }
  template <class... Parts>
  void fault(const Parts&... parts) {
    tried();
    verdicts_.back().faults.push_back(cat(parts...));
  }
  void end(const Status& outcome) {
    if (!outcome) fault(outcome.error());
  }
  void expect_refusal(const std::string& request, const Error& answer, StatusCode wanted) {
    tried();
    const StatusCode got = answer.code == Code::OK ? StatusCode::OK : status_of(answer);
    if (got != wanted) fault(request, " gave ", got);
  }

  Async<void> describe() {
    tried();
    const Promise<void> online;
    const Promise<void> listening;
    std::string offline = "it sent no description";
    const auto take = [&](const hal::vehicle::Description& description) {
      if (!description.offline.empty()) {
        offline = "it is offline: " + description.offline;
      } else if (online.wanted()) {
        configs_ = description.configs;
        online.resolve({});
      }
    };
    const auto ends = [](const Promise<void>& promise, const char* name) {
      return
          [promise, name](const Status& why) { promise.resolve(unavailable(name, " ended: ", why.error())); };
    };
    const Handle describing = driver_.describe(take, {.on_end = ends(online, "describe")});
    listening_ = driver_.events(
        [this](const Value& value) { keep_event(value); },
        {.on_open = [listening] { listening.resolve({}); }, .on_end = ends(listening, "events")});
    const Status came = CO_AWAIT(context_.within(kTimeToComeOnline, online.async()));
    if (!came) co_return came.code() == Code::TIMED_OUT ? unavailable(offline) : came.error();
    CO_TRY(context_.within(kTimeToComeOnline, listening.async()));
    if (configs_.empty()) fault("it has no property");
    co_return {};
  }

  void keep_event(const Value& value) {
    if (value.property == sampled_.property && value.area == sampled_.area) events_.push_back(value);
  }

  Async<void> read_all() {
    for (const Config& config : configs_) {
      for (const AreaConfig& area : config.areas) {
        if (!can_read(area.access)) continue;
        tried();
        const Result<Value> value = CO_AWAIT(driver_.get({config.property, area.area}));
        const std::string name = address_name(config.property, area.area);
        if (value.code() == Code::TIMED_OUT) co_return value.error().within(name);
        if (!value) {
          // A property that must always be asked for may want a payload, or fail by design.
          if (!is_excused(value.error()) && !config.always_ask) fault(name, ": ", value.error());
        } else if (value->property != config.property || value->area != area.area) {
          fault(name, " gave ", address_name(value->property, value->area));
        } else if (value->status == ValueStatus::AVAILABLE) {
          if (const Status typed = check_type(config, *value); !typed) fault(typed.error());
          readings_.push_back({&config, &area, *value});
        }
      }
    }
    co_return {};
  }

  Async<void> check_timestamps() {
    CO_TRY(context_.sleep(kPause));
    for (const Known& known : readings_) {
      tried();
      const Value& first = known.value;
      const std::string name = address_name(first.property, first.area);
      if (first.timestamp_ns <= 0 || Duration(first.timestamp_ns) > context_.now()) {
        fault(name, " has the timestamp ", first.timestamp_ns, " at ", context_.now().count());
      }
      if (known.config->change_mode != ChangeMode::ON_CHANGE || known.config->always_ask) continue;
      // A bus may repeat a value at any moment, so only a timestamp that moves at every read is a fault.
      const auto second = CO_AWAIT(driver_.get({first.property, first.area}));
      if (!second || !same_content(first, *second) || second->timestamp_ns == first.timestamp_ns) continue;
      const std::int64_t asked = context_.now().count();
      const auto third = CO_AWAIT(driver_.get({first.property, first.area}));
      if (third && same_content(first, *third) && third->timestamp_ns >= asked)
        fault(name, " is stamped at each read");
    }
    co_return {};
  }

  Async<void> ask_for_unknown() {
    for (const std::int32_t property : {0, kUnknownProperty}) {
      const auto is_it = [property](const Config& config) { return config.property == property; };
      if (std::any_of(configs_.begin(), configs_.end(), is_it)) continue;
      const Value value{.property = property, .floats = {1}};
      const auto got = CO_AWAIT(driver_.get({property}));
      expect_refusal("a get of " + property_name(property), got.error(), StatusCode::INVALID_ARG);
      const Status set = CO_AWAIT(driver_.set(value));
      expect_refusal("a set of " + property_name(property), set.error(), StatusCode::INVALID_ARG);
      const Status subscribed = CO_AWAIT(driver_.subscribe({property, {{0, 1}}}));
      if (subscribed.code() == Code::UNKNOWN) continue;
      expect_refusal("a subscription of " + property_name(property), subscribed.error(),
                     StatusCode::INVALID_ARG);
    }
    co_return {};
  }

  Async<void> write_read_only() {
    for (const Known& known : readings_) {
      if (can_write(known.area->access)) continue;
      const Status set = CO_AWAIT(driver_.set(known.value));
      expect_refusal("a set of " + address_name(known.value.property, known.value.area), set.error(),
                     StatusCode::ACCESS_DENIED);
      if (set.code() == Code::TIMED_OUT) break;
    }
    co_return {};
  }

  Async<void> flip_switches() {
    for (const Known& known : readings_) {
      const std::int32_t property = known.value.property;
      bool was_on = false;
      if (type_of(property) != Type::BOOLEAN || !is_global(property) || !can_write(known.area->access) ||
          !extract(known.value, was_on)) {
        continue;
      }
      const Status flipped = CO_AWAIT(set_and_read(make_value(Property<bool>{property}, !was_on)));
      if (!flipped && is_excused(flipped.error())) continue;
      tried();
      if (!flipped) fault(property_name(*known.config), ": ", flipped.error());
      const Status restored = CO_AWAIT(set_and_read(known.value));
      if (flipped && !restored) fault(property_name(*known.config), " was left changed: ", restored.error());
    }
    co_return {};
  }

  Async<void> set_and_read(Value wanted) {
    CO_TRY(driver_.set(wanted));
    for (const Duration limit = context_.now() + kTimeToTakeEffect; context_.now() < limit;) {
      const Value read = CO_TRY(driver_.get({wanted.property}));
      if (same_content(read, wanted)) co_return {};
      CO_TRY(context_.sleep(kPause));
    }
    co_return make_error(Code::INTERNAL, "the set had no effect");
  }

  /// The speed, as in VTS, or else the first continuous value that is fast enough.
  const Known* pick_continuous(bool variable_rate) const {
    const Known* picked = nullptr;
    for (const Known& known : readings_) {
      const bool suits = clamp_rate(*known.config, 10) >= 1 && (!variable_rate || known.area->variable_rate);
      if (suits && (picked == nullptr || known.value.property == prop::PERF_VEHICLE_SPEED)) picked = &known;
    }
    return picked;
  }

  Async<void> sample(bool variable_rate) {
    const Known* known = pick_continuous(variable_rate);
    if (known == nullptr) co_return {};
    sampled_ = known->value;
    const float rate = clamp_rate(*known->config, 10);
    const Status demanded =
        CO_AWAIT(driver_.subscribe({sampled_.property, {{sampled_.area, rate, 0, variable_rate}}}));
    if (demanded.code() == Code::UNKNOWN) co_return {};
    CO_TRY(demanded);
    tried();
    events_.clear();
    const float seconds = std::max(1.0F, 4 / rate);
    CO_TRY(context_.sleep(std::chrono::milliseconds(static_cast<std::int64_t>(1000 * seconds))));
    const std::vector<Value> samples = std::exchange(events_, {});
    CO_TRY(driver_.subscribe({sampled_.property}));

    const std::string name = address_name(sampled_.property, sampled_.area);
    const auto any_pair = [&samples](auto test) {
      return std::adjacent_find(samples.begin(), samples.end(), test) != samples.end();
    };
    if (variable_rate) {
      if (any_pair(same_content)) fault(name, " was repeated");
    } else if (static_cast<float>(samples.size()) < rate * seconds / 2) {
      fault(name, " at ", rate, " Hz gave ", samples.size(), " samples in ", seconds, " s");
    } else if (any_pair([](const Value& first, const Value& next) {
                 return next.timestamp_ns <= first.timestamp_ns;
               })) {
      fault(name, " had a sample that was no later than the one before");
    }
    co_return {};
  }

  Async<void> expect_silence() {
    tried();
    CO_TRY(context_.sleep(kPause));
    events_.clear();
    CO_TRY(context_.sleep(1s));
    if (!events_.empty()) fault(address_name(sampled_.property, sampled_.area), " still comes");
    co_return {};
  }

  Context& context_;
  hal::vehicle::Proxy driver_;
  std::vector<Verdict> verdicts_;
  std::vector<Config> configs_;
  std::vector<Known> readings_;  ///< The areas that gave a value.
  Value sampled_;
  std::vector<Value> events_;  ///< Those of `sampled_`.
  Handle listening_;
};

}  // namespace

Async<std::vector<Verdict>> judge_driver(Context& context) {
  Examination examination(context);
  co_return CO_AWAIT(examination.run());
}

}  // namespace carhost::conformance
