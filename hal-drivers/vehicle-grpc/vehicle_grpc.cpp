#include "remote.hpp"
#include "settings.hpp"

#include <carhost/interfaces/hal.vehicle.hpp>
#include <carhost/plugin.hpp>
#include <carhost/remote_vehicle/wire.hpp>
#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>
#include <carhost/vehicle/value.hpp>

#include <algorithm>

namespace carhost::remote_vehicle {
namespace {
using hal::vehicle::AreaDemand;
using vehicle::StatusCode;

constexpr Duration kFirstRetry = 100ms;
constexpr Duration kLongestRetry = 2s;
constexpr std::size_t kMostConfigs = 65536;

Status outcome_of(std::int32_t status, std::int32_t property) {
  const auto code = static_cast<StatusCode>(status & 0xFFFF);
  if (status == 0) return {};
  return vehicle::refusal(
      code == StatusCode::OK ? StatusCode::INTERNAL_ERROR : code,
      cat("the remote vehicle answered ", code, " for ", vehicle::property_name(property)),
      static_cast<std::uint16_t>(status >> 16));
}
}  // namespace

class VehicleGrpc final : public Plugin<hal::vehicle::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    options_.endpoint = CO_TRY(make_endpoint(
        {settings_.address, settings_.ca, settings_.certificate, settings_.key, settings_.allow_plaintext}));
    // The services that start next should find the vehicle, if it is there.
    Async<void> attempted = first_attempt_.async();
    keep(stay_connected().then([this](const Status& status) { context().fail(status.error()); }));
    co_return CO_AWAIT(std::move(attempted));
  }

  std::string on_dump() const override {
    const hal::vehicle::Description& now = description_.get();
    return now.offline.empty() ? cat(settings_.address, ": connected, ", now.configs.size(), " properties\n")
                               : cat("offline: ", now.offline, '\n');
  }

 private:
  struct Latest {
    vehicle::Value value;
    std::int64_t remote_time = 0;
  };

  Async<void> describe(Caller, Stream<hal::vehicle::Description> stream) override {
    return description_.add(std::move(stream));
  }

  Async<void> events(Caller, Stream<vehicle::Value> stream) override {
    listeners_.add(std::move(stream), [this] {
      if (!listeners_.empty()) return;
      std::vector<std::int32_t> properties;
      for (const auto& [property, areas] : demands_) properties.push_back(property);
      for (const std::int32_t property : properties) context().spawn(subscribe({}, {property}));
    });
    return {};
  }

  Async<vehicle::Value> get(Caller, vehicle::Value request) override {
    const Duration asked = last_stamp_;
    const wire::Results::Result result = CO_TRY(ask(kGetValues, request));
    if (!result.has_value())
      co_return vehicle::refusal(StatusCode::NOT_AVAILABLE, "the remote vehicle gave no value");
    const vehicle::Value value = from_wire(result.value());
    if (const auto latest = latest_.find(vehicle::key_of(value.property, value.area));
        latest != latest_.end()) {
      const Latest& known = latest->second;
      // A reply that an event has overtaken must not pass for the newer of the two.
      const bool overtaken =
          known.value.timestamp_ns > asked.count() && known.remote_time > value.timestamp_ns;
      const bool unchanged =
          known.remote_time == value.timestamp_ns && vehicle::same_content(known.value, value);
      if (overtaken || unchanged) co_return known.value;
    }
    co_return in_local_time(value);
  }

  Async<void> set(Caller, vehicle::Value request) override {
    CO_TRY(ask(kSetValues, request));
    co_return {};
  }

  Async<void> subscribe(Caller, hal::vehicle::Demand demand) override {
    const Handle turn = CO_TRY(demand_turns_.take());
    // The service repeats its demands when the vehicle is back.
    if (!remote_) co_return {};
    const std::vector<AreaDemand> before = std::exchange(demands_[demand.property], demand.areas);
    for (const AreaDemand& old : before) {
      const bool remains = std::any_of(demand.areas.begin(), demand.areas.end(),
                                       [&old](const AreaDemand& area) { return area.area == old.area; });
      if (!remains) CO_TRY(tell_demand(demand.property, {old.area}, false));
    }
    for (const AreaDemand& area : demand.areas) CO_TRY(tell_demand(demand.property, area, true));
    co_return {};
  }

  Async<void> set_errors(Caller, Stream<vehicle::SetError>) override {
    return make_error(Code::UNKNOWN, "the remote vehicle HAL does not tell of sets that fail later");
  }

  Async<void> inject(Caller, vehicle::Value) override {
    return make_error(Code::UNKNOWN, "the remote vehicle HAL has no way to inject a value");
  }

  Async<vehicle::DebugReply> debug(Caller, vehicle::DebugRequest request) override {
    wire::DumpRequest dump;
    for (const std::string& argument : request.arguments) dump.add_arguments(argument);
    const wire::DumpReply reply = CO_TRY(call<wire::DumpReply>(kDump, dump.SerializeAsString()));
    co_return vehicle::DebugReply{reply.text()};
  }

  template <class Reply>
  Async<Reply> call(std::string_view method, std::string request) {
    if (!remote_) co_return vehicle::refusal(StatusCode::NOT_AVAILABLE, description_.get().offline);
    const std::string reply = CO_TRY(remote_->call(method, request));
    co_return parse<Reply>(reply);
  }

  Async<wire::Results::Result> ask(std::string_view method, vehicle::Value value) {
    const std::int64_t id = ++last_request_id_;
    wire::Requests requests;
    wire::Requests::Request& request = *requests.add_requests();
    request.set_id(id);
    *request.mutable_value() = to_wire(value);
    const wire::Results results = CO_TRY(call<wire::Results>(method, requests.SerializeAsString()));
    if (results.results_size() != 1 || results.results(0).id() != id) {
      co_return vehicle::refusal(StatusCode::INTERNAL_ERROR,
                                 "the remote vehicle did not answer the request that it got");
    }
    CO_TRY(outcome_of(results.results(0).status(), value.property));
    co_return results.results(0);
  }

  /// A server may act on either method and lack the other, so Android uses both, and so does this.
  Async<void> tell_demand(std::int32_t property, AreaDemand area, bool wanted) {
    wire::AreaRate rate;
    rate.set_property(property);
    rate.set_area(area.area);
    rate.set_rate_hz(area.rate_hz);
    const vehicle::Config* config = vehicle::find_config(description_.get().configs, property);
    if (config != nullptr && config->change_mode == vehicle::ChangeMode::CONTINUOUS) {
      CO_TRY(tell_if_known(kUpdateSampleRate, rate.SerializeAsString(), property));
    }
    if (!wanted) co_return CO_AWAIT(tell_if_known(kUnsubscribe, rate.SerializeAsString(), property));
    wire::Subscribe request;
    wire::Subscribe::Options& options = *request.mutable_options();
    options.set_property(property);
    options.add_areas(area.area);
    options.set_rate_hz(area.rate_hz);
    options.set_resolution(area.resolution);
    options.set_variable_rate(area.variable_rate);
    co_return CO_AWAIT(tell_if_known(kSubscribe, request.SerializeAsString(), property));
  }

  Async<void> tell_if_known(std::string_view method, std::string request, std::int32_t property) {
    const Result<wire::CallStatus> reply = CO_AWAIT(call<wire::CallStatus>(method, std::move(request)));
    if (reply) co_return outcome_of(reply->status(), property);
    co_return reply.code() == Code::UNKNOWN ? Status() : reply.error();
  }

  Async<void> stay_connected() {
    for (Duration delay = kFirstRetry;; delay = std::min(delay * 2, kLongestRetry)) {
      const Status ended = CO_AWAIT(run_session());
      if (remote_) delay = kFirstRetry;
      remote_.reset();
      demands_.clear();
      latest_.clear();
      const std::string reason =
          cat(settings_.address, ": ", ended ? "the server ended its stream" : ended.error().message);
      if (description_.set({{}, reason})) log().warning(reason);
      first_attempt_.resolve({});
      CO_TRY(context().sleep(delay));
    }
  }

  Async<void> run_session() {
    Fd socket;
    if (const auto vsock = options_.endpoint.vsock) {
      socket = CO_TRY(context().offload([address = *vsock] { return connect_vsock(address); }));
    }
    const auto remote = std::make_shared<Remote>(completions_, options_, socket);
    // The stream opens first, so that no change falls between it and the first reads.
    const Promise<void> ended;
    const auto end = [ended](const Status& status) { ended.resolve(status); };
    const Handle stream =
        remote->read_stream(kStreamValues, false, [this](const std::string& bytes) { return forward(bytes); })
            .then(end);
    std::vector<vehicle::Config> configs = CO_TRY(read_configs(remote));
    remote_ = remote;
    log().info("connected to ", settings_.address, ", with ", configs.size(), " properties");
    description_.set({std::move(configs), {}});
    first_attempt_.resolve({});
    const Handle health = check_health(remote).then(end);
    co_return CO_AWAIT(ended.async());
  }

  static Async<std::vector<vehicle::Config>> read_configs(std::shared_ptr<Remote> remote) {
    std::map<std::int32_t, vehicle::Config> by_id;
    const auto add = [&by_id](const std::string& bytes) -> Status {
      if (by_id.size() == kMostConfigs) return invalid_argument("more than ", kMostConfigs, " properties");
      vehicle::Config config = from_wire(CARHOST_TRY(parse<wire::Config>(bytes)));
      config.always_ask = config.property == vehicle::prop::OBD2_FREEZE_FRAME;
      by_id[config.property] = config;
      return {};
    };
    CO_TRY(remote->read_stream(kGetConfigs, true, add));
    std::vector<vehicle::Config> configs;
    configs.reserve(by_id.size());
    for (auto& entry : by_id) configs.push_back(std::move(entry.second));
    co_return configs;
  }

  /// Notices a server that hangs, or a cable that is cut. Android's server drops a client that pings this
  /// often.
  Async<void> check_health(std::shared_ptr<Remote> remote) {
    while (true) {
      CO_TRY(context().sleep(options_.timeout));
      const Result<std::string> reply = CO_AWAIT(remote->call(kCheckHealth, {}));
      if (reply.code() == Code::TIMED_OUT || reply.code() == Code::UNAVAILABLE) co_return reply.error();
    }
  }

  Status forward(const std::string& bytes) {
    const wire::Values values = CARHOST_TRY(parse<wire::Values>(bytes));
    for (const wire::Value& each : values.values()) {
      listeners_.send(in_local_time(from_wire(each)));
    }
    return {};
  }

  /// The server counts from its own boot. A freeze frame keeps its time, which is its name.
  vehicle::Value in_local_time(vehicle::Value value) {
    if (value.property == vehicle::prop::OBD2_FREEZE_FRAME) return value;
    last_stamp_ = std::max(context().now(), last_stamp_ + 1ns);
    const std::int64_t remote_time = std::exchange(value.timestamp_ns, last_stamp_.count());
    const vehicle::Config* config = vehicle::find_config(description_.get().configs, value.property);
    if (config != nullptr && (value.area == 0 || vehicle::find_area(*config, value.area) != nullptr)) {
      latest_[vehicle::key_of(value.property, value.area)] = {value, remote_time};
    }
    return value;
  }

  const Settings settings_ = Settings::read(context());
  Remote::Options options_{{}, settings_.server_name, std::chrono::milliseconds(settings_.timeout_ms)};
  Completions completions_{context(), std::make_unique<grpc::CompletionQueue>()};
  /// Null while offline.
  std::shared_ptr<Remote> remote_;
  Published<hal::vehicle::Description> description_{{{}, "not connected yet"}};
  Broadcast<vehicle::Value> listeners_;
  std::map<std::int32_t, std::vector<AreaDemand>> demands_;
  Turns demand_turns_;
  std::map<std::uint64_t, Latest> latest_;
  Duration last_stamp_{};
  std::int64_t last_request_id_ = 0;
  Promise<void> first_attempt_;
};

}  // namespace carhost::remote_vehicle

CARHOST_PLUGIN(carhost::remote_vehicle::VehicleGrpc)
