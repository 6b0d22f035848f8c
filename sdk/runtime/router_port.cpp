#include "runtime/exchange.hpp"

#include <algorithm>

namespace carhost::runtime {
namespace {

Peer& nobody() {
  static struct : Peer {
    void request(std::uint64_t /*id*/, const Request& /*request*/) override {}
    void cancel(std::uint64_t /*id*/) override {}
    void event(std::uint64_t /*id*/, Message /*event*/, std::uint64_t /*merge_key*/) override {}
    void notice(std::uint64_t /*id*/, std::uint32_t /*notice*/, std::uint64_t /*count*/) override {}
    void finish(std::uint64_t /*id*/, const Status& /*status*/, Message /*reply*/) override {}
  } deaf;
  return deaf;
}

}  // namespace

Router::Port::Port(Router& router, Peer& peer, Identity identity)
    : router_(router), peer_(&peer), identity_(std::move(identity)) {
  identity_.caller.connection = router_.next_number_++;
}

void Router::Port::mute() { peer_ = &nobody(); }

void Router::Port::cut_off() {
  mute();
  // Newest first, so that a provider with a stack of holders does not hand anything to this dying client.
  std::map<std::uint64_t, ExchangePtr, std::greater<>> newest_first;
  for (const auto& [id, exchange] : sent_) newest_first[exchange->order] = exchange;
  for (const auto& [order, exchange] : newest_first) router_.close(exchange, true);
}

Router::Port::~Port() {
  cut_off();
  for (const auto& [name, provider] : router_.providers_) {
    if (provider.port == this) router_.set_absent(name, make_error(Code::FAILED, "'", name, "' has ended"));
  }
}

void Router::Port::request(std::uint64_t id, const Request& request) {
  if (peer_ == &nobody()) return;
  ++counters_.calls_made;
  const std::size_t limit = identity_.is_plugin() ? kMaxRequestsOfPlugin : kMaxRequestsOfApp;
  if (sent_.size() >= limit || kept_bytes_ > kMaxKeptBytes) {
    return peer_->finish(
        id,
        make_error(Code::TRY_AGAIN, "too many open streams and pending calls: the limits are ", limit,
                   ", and ", kMaxKeptBytes, " bytes of requests and their descriptors"),
        {});
  }
  if (const Status size = wire::check_size(request.message); !size) return peer_->finish(id, size, {});
  if (const auto used = sent_.find(id); used != sent_.end()) {
    return router_.end(ExchangePtr(used->second), invalid_argument("the request id ", id, " was used twice"),
                       {}, true);
  }

  const auto exchange = std::make_shared<Exchange>();
  exchange->order = router_.next_number_++;
  exchange->is_stream = request.kind == CARHOST_STREAM;
  exchange->client = this;
  exchange->client_id = id;
  sent_.emplace(id, exchange);
  Request own{request.kind, request.method, request.message,
              request.timeout > 0ns ? request.timeout : kDefaultCallTimeout};
  if (exchange->is_stream) keep(*exchange, own);
  router_.route(exchange, own);
  if (!exchange->is_stream && exchange->client != nullptr) router_.watch_deadline(exchange, own);
}

void Router::Port::keep(Exchange& exchange, const Request& request) {
  if (exchange.kept) return;
  // Descriptors are far scarcer than memory, and all apps share the host's.
  const std::size_t fd_weight = kMaxKeptBytes / (identity_.is_plugin() ? 1024 : 32);
  exchange.kept.emplace(request);
  exchange.kept_weight = request.message.bytes.size() + fd_weight * request.message.fds.size();
  kept_bytes_ += exchange.kept_weight;
}

void Router::Port::cancel(std::uint64_t id) {
  if (const auto found = sent_.find(id); found != sent_.end())
    router_.close(ExchangePtr(found->second), true);
}

Status Router::Port::check_answer(const Exchange& exchange, Message message) const {
  Status status = wire::check_size(message);
  if (status && identity_.is_remote && !verify(*exchange.method->reply, message)) {
    status = codec::malformed(exchange.method->reply->name);
  }
  if (status) return {};
  return make_error(Code::INTERNAL, "'", exchange.provider, "' gave a bad answer: ", status.error());
}

void Router::Port::event(std::uint64_t id, Message event, std::uint64_t merge_key) {
  const auto found = serving_.find(id);
  if (found == serving_.end() || !found->second->is_stream) return;
  const Exchange& exchange = *found->second;
  if (const Status status = check_answer(exchange, event); !status)
    return router_.end(ExchangePtr(found->second), status, {}, true);
  ++counters_.events_sent;
  ++exchange.client->counters_.events_received;
  exchange.client->peer_->event(exchange.client_id, event, exchange.method->may_merge ? merge_key : 0);
}

void Router::Port::notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) {
  const auto found = serving_.find(id);
  if (found == serving_.end() || !found->second->is_stream ||
      (notice != CARHOST_OPENED && notice != CARHOST_LOST))
    return;
  Exchange& exchange = *found->second;
  if (notice == CARHOST_OPENED) exchange.is_interrupted = false;
  exchange.client->peer_->notice(exchange.client_id, notice, count);
}

void Router::Port::finish(std::uint64_t id, const Status& status, Message reply) {
  const auto found = serving_.find(id);
  if (found == serving_.end()) return;
  const ExchangePtr exchange = found->second;
  if (!status || exchange->is_stream) return router_.end(exchange, status, {}, false);
  const Status checked = check_answer(*exchange, reply);
  router_.end(exchange, checked, checked ? reply : Message(), false);
}

std::size_t Router::Port::open_streams() const {
  return static_cast<std::size_t>(
      std::count_if(sent_.begin(), sent_.end(), [](const auto& sent) { return sent.second->is_stream; }));
}

void Router::Port::regrant(std::string permissions) {
  if (std::exchange(identity_.caller.permissions, permissions) == permissions) return;
  std::vector<ExchangePtr> streams;
  for (const auto& [id, exchange] : sent_) {
    if (exchange->is_stream) streams.push_back(exchange);
  }
  for (const ExchangePtr& stream : streams) {
    if (router_.leave_server(*stream, true) && stream->client != nullptr)
      router_.parked_[stream->order] = stream;
  }
  router_.retry_parked(nullptr);
}

}  // namespace carhost::runtime
