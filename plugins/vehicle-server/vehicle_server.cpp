#include "exposure.hpp"
#include "feed.hpp"
#include "settings.hpp"

#include <carhost/plugin.hpp>
#include <carhost/vehicle/text.hpp>

#include <algorithm>

namespace carhost::remote_vehicle {
namespace {
constexpr std::size_t kMostClients = 64;
constexpr int kLargestBatch = 4096;

std::int32_t wire_status(const Error& error) {
  if (error.code == Code::OK) return 0;
  return static_cast<std::int32_t>(vehicle::status_of(error)) | (error.detail & ~0xFFFF);
}

std::string call_status(const Status& status) {
  wire::CallStatus reply;
  reply.set_status(wire_status(status.error()));
  return reply.SerializeAsString();
}
}  // namespace

class VehicleServer final : public Plugin<> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (!settings_.address) {
      if (settings_.readable.empty() && settings_.writable.empty()) co_return {};
      co_return invalid_argument("readable and writable need an address to listen on");
    }
    if (settings_.readable.empty() && settings_.writable.empty()) {
      co_return invalid_argument("nothing is exposed; list properties under readable or writable");
    }
    const Endpoint endpoint = CO_TRY(make_endpoint(
        {*settings_.address, settings_.ca, settings_.certificate, settings_.key, settings_.allow_plaintext}));
    const vehicle::Configs configs = CO_TRY(vehicle_.configs());
    follow_configs(configs);
    keep(vehicle_.proxy().configs([this](const vehicle::Configs& changed) { follow_configs(changed); }));
    co_return server_.listen(endpoint);
  }

  std::string on_dump() const override {
    if (!settings_.address) return "no address is set, so nothing is served\n";
    std::string text = cat(*settings_.address, ": ", exposure_.configs.size(), " properties\n");
    for (const auto& [name, client] : clients_) {
      text += cat("client ", name, ": ", client.feeds.size(), " streams, ", client.samples.size(),
                  " sampled areas\n");
    }
    return text;
  }

 private:
  struct Client {
    /// By property and area. They outlast the client's streams.
    std::map<std::uint64_t, vehicle::Subscription> samples;
    std::vector<Feed*> feeds;
  };

  void follow_configs(const vehicle::Configs& all) {
    Exposure next = expose(all.configs, settings_.readable, settings_.writable);
    for (const std::string& problem : next.problems) {
      if (!contains(exposure_.problems, problem)) log().warning("not exposed: ", problem);
    }
    const bool changed = next.configs != exposure_.configs;
    exposure_ = std::move(next);
    if (!changed) return;
    // The protocol cannot tell of new configs, but a client that reconnects asks for them.
    std::vector<Feed*> feeds;
    for (const auto& [name, client] : clients_)
      feeds.insert(feeds.end(), client.feeds.begin(), client.feeds.end());
    for (Feed* feed : feeds) feed->end(unavailable("the vehicle's properties changed"));
  }

  Async<void> dispatch(std::shared_ptr<ServerCall> call, std::string request) {
    const std::string_view method = call->method();
    if (method == kGetConfigs) co_return CO_AWAIT(send_configs(call));
    if (method == kStreamValues) co_return CO_AWAIT(stream_values(call));
    std::string reply;
    if (method == kGetValues || method == kSetValues) {
      const wire::Requests requests = CO_TRY(parse<wire::Requests>(request));
      reply = CO_TRY(run_batch(requests, method == kSetValues));
    } else if (method == kSubscribe) {
      const wire::Subscribe subscription = CO_TRY(parse<wire::Subscribe>(request));
      reply = call_status(subscribe(call->client(), subscription.options()));
    } else if (method == kUpdateSampleRate || method == kUnsubscribe) {
      const wire::AreaRate rate = CO_TRY(parse<wire::AreaRate>(request));
      reply = call_status(change_rate(call->client(), rate.property(), rate.area(),
                                      method == kUnsubscribe ? 0 : rate.rate_hz()));
    } else if (method == kCheckHealth) {
      const Result<vehicle::Configs> answer = CO_AWAIT(vehicle_.configs());
      reply = call_status(answer.error());
    } else if (method == kDump) {
      reply = dump_reply();
    } else {
      co_return make_error(Code::UNKNOWN, "no such method");
    }
    co_return CO_AWAIT(call->write(reply));
  }

  /// Its arguments are not passed on: a driver's debug commands would reach what is not exposed.
  std::string dump_reply() const {
    wire::DumpReply reply;
    reply.set_caller_should_dump(true);
    reply.set_text(cat("carhost vehicle-server with ", exposure_.configs.size(), " properties\n"));
    return reply.SerializeAsString();
  }

  Async<void> send_configs(std::shared_ptr<ServerCall> call) {
    const std::vector<vehicle::Config> configs = exposure_.configs;
    for (const vehicle::Config& config : configs) CO_TRY(call->write(to_wire(config).SerializeAsString()));
    co_return {};
  }

  /// What is not exposed looks as if the vehicle did not have it.
  Result<const vehicle::Config*> exposed(std::int32_t property) const {
    const vehicle::Config* config = vehicle::find_config(exposure_.configs, property);
    if (config == nullptr) return vehicle::refusal(vehicle::StatusCode::INVALID_ARG, "no such property");
    return config;
  }

  Async<vehicle::Value> run_request(vehicle::Value value, bool sets) {
    const vehicle::Config* config = CO_TRY(exposed(value.property));
    if (vehicle::is_global(value.property)) value.area = 0;
    CO_TRY(sets ? vehicle::check_set(*config, value)
                : vehicle::check_access(*config, value.area, vehicle::Access::READ));
    if (!sets) co_return CO_AWAIT(vehicle_.proxy().get(value));
    value.status = vehicle::ValueStatus::AVAILABLE;
    value.timestamp_ns = 0;
    CO_TRY(vehicle_.proxy().set(value));
    co_return value;
  }

  Async<std::string> run_batch(wire::Requests requests, bool sets) {
    if (requests.requests_size() > kLargestBatch)
      co_return invalid_argument("more than ", kLargestBatch, " requests at once");
    std::vector<Async<vehicle::Value>> running;
    for (const auto& request : requests.requests())
      running.push_back(run_request(from_wire(request.value()), sets));
    wire::Results results;
    for (int i = 0; i < requests.requests_size(); ++i) {
      const Result<vehicle::Value> outcome = CO_AWAIT(std::move(running[i]));
      wire::Results::Result& result = *results.add_results();
      result.set_id(requests.requests(i).id());
      result.set_status(wire_status(outcome.error()));
      if (outcome && !sets) *result.mutable_value() = to_wire(*outcome);
    }
    co_return results.SerializeAsString();
  }

  Result<Client*> client_named(const std::string& name) {
    if (!clients_.contains(name) && clients_.size() >= kMostClients) {
      std::erase_if(clients_, [](const auto& entry) { return entry.second.feeds.empty(); });
      if (clients_.size() >= kMostClients) return make_error(Code::OVERFLOWED, "too many clients");
    }
    return &clients_[name];
  }

  Async<void> stream_values(std::shared_ptr<ServerCall> call) {
    Client* client = CO_TRY(client_named(call->client()));
    Feed feed(context(), call, exposure_.configs);
    for (const auto& [key, subscription] : client->samples) {
      if (exposed(subscription.property)) feed.sample(subscription);
    }
    client->feeds.push_back(&feed);
    const Handle leave([client, &feed] { std::erase(client->feeds, &feed); });
    co_return CO_AWAIT(feed.run());
  }

  Status subscribe(const std::string& client, const wire::Subscribe::Options& options) {
    vehicle::Subscription wanted{options.property(),
                                 {options.areas().begin(), options.areas().end()},
                                 options.rate_hz(),
                                 options.resolution(),
                                 options.variable_rate()};
    const vehicle::Config& config = *CARHOST_TRY(exposed(wanted.property));
    for (const vehicle::AreaConfig& area : config.areas) {
      if (options.areas().empty() && vehicle::can_read(area.access)) wanted.areas.push_back(area.area);
    }
    if (wanted.areas.empty())
      return vehicle::refusal(vehicle::StatusCode::ACCESS_DENIED, "it cannot be read");
    return set_samples(client, wanted);
  }

  Status change_rate(const std::string& name, std::int32_t property, std::int32_t area, float rate_hz) {
    const Client& client = *CARHOST_TRY(client_named(name));
    const auto known = client.samples.find(vehicle::key_of(property, area));
    vehicle::Subscription wanted =
        known != client.samples.end() ? known->second : vehicle::Subscription{property, {area}};
    wanted.rate_hz = rate_hz;
    return set_samples(name, wanted);
  }

  Status set_samples(const std::string& name, const vehicle::Subscription& wanted) {
    const vehicle::Config& config = *CARHOST_TRY(exposed(wanted.property));
    CARHOST_TRY(vehicle::check_sampling(wanted.rate_hz, wanted.resolution));
    for (const std::int32_t area : wanted.areas)
      CARHOST_TRY(vehicle::check_access(config, area, vehicle::Access::READ));
    if (config.change_mode == vehicle::ChangeMode::STATIC)
      return vehicle::refusal(vehicle::StatusCode::INVALID_ARG, "it never changes");
    if (config.change_mode == vehicle::ChangeMode::ON_CHANGE) return {};
    Client& client = *CARHOST_TRY(client_named(name));
    for (const std::int32_t area : wanted.areas) {
      const std::uint64_t key = vehicle::key_of(wanted.property, area);
      vehicle::Subscription one = wanted;
      one.areas = {area};
      if (std::exchange(client.samples[key], one) != one) {
        for (Feed* feed : client.feeds) feed->sample(one);
      }
      if (one.rate_hz == 0) client.samples.erase(key);
    }
    return {};
  }

  const Settings settings_ = Settings::read(context());
  vehicle::Vehicle vehicle_{context()};
  Exposure exposure_;
  std::map<std::string, Client> clients_;
  Server server_{context(), [this](std::shared_ptr<ServerCall> call, std::string request) {
                   return dispatch(std::move(call), std::move(request));
                 }};
};

}  // namespace carhost::remote_vehicle

CARHOST_PLUGIN(carhost::remote_vehicle::VehicleServer)
