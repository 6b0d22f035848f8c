#include "runtime/exchange.hpp"

namespace carhost::runtime {
namespace {

Status check_reach(const Identity& identity, std::string_view interface, const Schema* schema) {
  if (identity.is_plugin()) {
    if (contains(identity.reach, interface) || contains(identity.reach, "*")) return {};
    return make_error(Code::NOT_PERMITTED, identity.caller, " may not call '", interface,
                      "': its plugin.toml names it neither under needs nor under uses");
  }
  if (!is_hal(interface) && (schema == nullptr || !schema->is_internal)) return {};
  return make_error(Code::NOT_PERMITTED, "'", interface,
                    "' is for plugins only; no permission opens it to apps");
}

Result<const Schema::Method*> check_method(const Identity& identity, const Schema& schema,
                                           const Request& request) {
  const Method& wanted = request.method;
  if (wanted.major != 0 && wanted.major != schema.version.major) {
    return make_error(Code::INCOMPATIBLE, "'", schema.name, "' has version ", schema.version,
                      ", but the caller was built for ", wanted.major, ".x");
  }
  const Schema::Method* method = schema.find(wanted.name);
  if (method == nullptr) {
    return make_error(Code::UNKNOWN, "'", schema.name, "' ", schema.version, " has no method '", wanted.name,
                      "'", did_you_mean(wanted.name, schema.method_names()));
  }
  if (method->is_stream != (request.kind == CARHOST_STREAM)) {
    return invalid_argument(schema.name, '.', method->name, " is a ", method->is_stream ? "stream" : "call");
  }
  if (!method->is_open && !identity.caller.has(method->permission)) {
    return identity.caller.require(method->permission, cat(schema.name, '.', method->name)).error();
  }
  if (identity.is_remote && !verify(*method->request, request.message))
    return codec::malformed(method->request->name);
  return method;
}

}  // namespace

Result<Router::Target> Router::resolve(const Port& client, const Request& request) const {
  const Method& wanted = request.method;
  const Offer* offer = nullptr;
  if (const auto offered = offers_.find(wanted.interface); offered != offers_.end()) {
    for (const Offer& each : offered->second) {
      if (offer == nullptr && (wanted.provider.empty() || each.provider == wanted.provider)) offer = &each;
    }
  }
  CARHOST_TRY(
      check_reach(client.identity_, wanted.interface, offer != nullptr ? offer->schema.get() : nullptr));
  if (offer == nullptr) {
    if (!wanted.provider.empty())
      return make_error(Code::UNKNOWN, "'", wanted.provider, "' does not serve '", wanted.interface, "'");
    std::vector<std::string> names;
    for (const auto& offered : offers_) names.push_back(offered.first);
    return make_error(Code::UNKNOWN, "there is no service '", wanted.interface, "'",
                      did_you_mean(wanted.interface, names));
  }
  if (!offer->schema) return Target{offer, nullptr};
  return Target{offer, CARHOST_TRY(check_method(client.identity_, *offer->schema, request))};
}

void Router::route(const ExchangePtr& exchange, const Request& request) {
  const auto target = resolve(*exchange->client, request);
  if (!target) {
    const bool may_appear = target.code() == Code::UNKNOWN && exchange->client->identity_.is_plugin() &&
                            (!offers_.contains(request.method.interface) || !request.method.provider.empty());
    return may_appear ? turn_away(exchange, request, target.error())
                      : end(exchange, target.error(), {}, false);
  }
  exchange->provider = target->offer->provider;
  exchange->schema = target->offer->schema;
  exchange->method = target->method;
  const Provider& provider = providers_[exchange->provider];
  if (provider.is_held) return park(exchange, request);
  if (provider.port == nullptr || target->method == nullptr)
    return turn_away(exchange, request, Error(provider.absence));
  deliver(exchange, request, *provider.port);
}

void Router::deliver(const ExchangePtr& exchange, Request request, Port& server) {
  exchange->server = &server;
  exchange->server_id = next_number_++;
  server.serving_.emplace(exchange->server_id, exchange);
  ++server.counters_.calls_served;
  if (!exchange->is_stream) ++server.calls_in_flight_;
  request.caller = &exchange->client->identity_.caller;
  request.may_merge = exchange->method->may_merge;
  server.peer_->request(exchange->server_id, request);
}

void Router::park(const ExchangePtr& exchange, const Request& request) {
  exchange->client->keep(*exchange, request);
  parked_[exchange->order] = exchange;
}

void Router::turn_away(const ExchangePtr& exchange, const Request& request, const Error& why) {
  const bool waits =
      exchange->is_stream && (exchange->client->identity_.is_plugin() || why.code != Code::DISABLED);
  if (!waits) return end(exchange, why, {}, false);
  park(exchange, request);
  tell_interrupted(*exchange);
}

void Router::tell_interrupted(Exchange& exchange) {
  if (exchange.client == nullptr || !exchange.is_stream || std::exchange(exchange.is_interrupted, true))
    return;
  exchange.client->peer_->notice(exchange.client_id, CARHOST_INTERRUPTED, 0);
}

void Router::watch_deadline(const ExchangePtr& exchange, const Request& request) {
  exchange->deadline =
      loop_.after(request.timeout, [this, weak = std::weak_ptr(exchange), timeout = request.timeout] {
        const ExchangePtr late = weak.lock();
        const std::string_view method = late->method != nullptr ? late->method->name : "the call";
        end(late,
            make_error(Code::TIMED_OUT, "'", late->provider, "' did not answer ", method, " within ",
                       timeout / 1ms, " ms"),
            {}, true);
      });
}

bool Router::leave_server(Exchange& exchange, bool tell_server) {
  Port* server = std::exchange(exchange.server, nullptr);
  if (server == nullptr) return false;
  server->serving_.erase(exchange.server_id);
  if (!exchange.is_stream && --server->calls_in_flight_ == 0 && server->on_drained_) {
    loop_.defer(std::exchange(server->on_drained_, {}));
  }
  if (tell_server) server->peer_->cancel(exchange.server_id);
  return true;
}

bool Router::close(const ExchangePtr& exchange, bool tell_server) {
  Port* client = std::exchange(exchange->client, nullptr);
  if (client == nullptr) return false;
  client->sent_.erase(exchange->client_id);
  client->kept_bytes_ -= exchange->kept_weight;
  parked_.erase(exchange->order);
  exchange->deadline.reset();
  leave_server(*exchange, tell_server);
  return true;
}

void Router::end(const ExchangePtr& exchange, const Status& status, Message reply, bool tell_server) {
  Port* client = exchange->client;
  if (close(exchange, tell_server)) client->peer_->finish(exchange->client_id, status, reply);
}

void Router::retry_parked(const std::string* provider) {
  std::vector<ExchangePtr> waiting;
  for (const auto& [order, exchange] : parked_) {
    if (provider == nullptr || exchange->provider == *provider) waiting.push_back(exchange);
  }
  for (const ExchangePtr& exchange : waiting) {
    if (parked_.erase(exchange->order) != 0) route(exchange, exchange->kept->view());
  }
}

void Router::take_from(Port& server, const Error& why) {
  std::map<std::uint64_t, ExchangePtr> calls;
  for (const auto& [id, exchange] : std::unordered_map(server.serving_)) {
    leave_server(*exchange, false);
    (exchange->is_stream ? parked_ : calls)[exchange->order] = exchange;
  }
  for (const auto& [order, call] : calls)
    end(call, make_error(Code::FAILED, "the call was cut off: ", why), {}, false);
}

void Router::set_offers(Offers offers) {
  offers_ = std::move(offers);
  retry_parked(nullptr);
}

std::optional<std::string> Router::provider_of(std::string_view interface, std::size_t index) const {
  const auto offered = offers_.find(interface);
  if (offered == offers_.end() || index >= offered->second.size()) return std::nullopt;
  return offered->second[index].provider;
}

void Router::serve(const std::string& provider, Port& port) {
  providers_[provider] = {&port};
  retry_parked(&provider);
}

void Router::set_absent(const std::string& provider, const Error& why) {
  const Provider old = std::exchange(providers_[provider], {nullptr, false, why});
  if (old.port != nullptr) take_from(*old.port, why);
  retry_parked(&provider);
}

Async<void> Router::hold(const std::string& provider) {
  Provider& held = providers_[provider];
  held.is_held = true;
  if (held.port == nullptr || held.port->calls_in_flight_ == 0) return {};
  const Promise<void> drained;
  held.port->on_drained_ = [drained] { drained.resolve({}); };
  return drained.async();
}

void Router::detach(const std::string& provider) {
  providers_[provider].is_held = true;
  Port* port = std::exchange(providers_[provider].port, nullptr);
  if (port != nullptr) take_from(*port, make_error(Code::FAILED, "'", provider, "' was stopped"));
}

void Router::interrupt(const std::string& provider) {
  for (const auto& [order, exchange] : std::map(parked_)) {
    if (exchange->provider == provider) tell_interrupted(*exchange);
  }
}

}  // namespace carhost::runtime
