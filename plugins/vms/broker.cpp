#include "broker.hpp"

#include <carhost/interfaces/vms_handover.hpp>
#include <carhost/vms.hpp>

#include <algorithm>

namespace carhost::vms {
namespace {

// With these, the state and the handover each fit in one message.
constexpr std::size_t kMaxPerClient = 1024;
constexpr std::size_t kMaxInAll = 4096;
constexpr std::size_t kMaxDependencies = 64;
constexpr std::size_t kMaxDescription = 8192;
constexpr std::size_t kMaxDescriptionsInAll = std::size_t{512} << 10;

Status check_room(std::string_view what, std::size_t own, std::size_t of_others) {
  if (own > kMaxPerClient)
    return invalid_argument("a client has at most ", kMaxPerClient, ' ', what, ", not ", own);
  if (own + of_others > kMaxInAll)
    return make_error(Code::TRY_AGAIN, "there is room for ", kMaxInAll, ' ', what, " in all");
  return {};
}

std::size_t size_of(const Interests& interests) {
  return interests.layers.size() + interests.publishers.size();
}

std::int32_t next_sequence(std::int32_t sequence) { return sequence == INT32_MAX ? 0 : sequence + 1; }

}  // namespace

bool Client::offers(std::int32_t publisher, const Layer& layer) const {
  const auto first = supplies_.lower_bound({publisher, layer, {}});
  return first != supplies_.end() && first->publisher == publisher && first->layer == layer;
}

void Broker::add(Client& client) {
  clients_.push_back(&client);
  tally_.count(client.uid_, &stats::ClientCounts::connected);
}

void Broker::remove(Client& client, bool in_order) {
  if (std::erase(clients_, &client) == 0) return;
  tally_.count(client.uid_, in_order ? &stats::ClientCounts::terminated : &stats::ClientCounts::disconnected);
  client.supplies_.clear();
  client.interests_ = {};
  update_availability();
  update_demand();
}

Result<std::int32_t> Broker::publisher_id(const std::vector<std::uint8_t>& description) {
  if (description.size() > kMaxDescription)
    return invalid_argument("a description has at most ", kMaxDescription, " bytes, not ",
                            description.size());
  std::size_t total = description.size();
  std::int32_t id = 1;
  for (const Description& known : descriptions_) {
    if (known.bytes == description) return id;
    total += known.bytes.size();
    ++id;
  }
  if (descriptions_.size() == kMaxInAll || total > kMaxDescriptionsInAll)
    return make_error(Code::OVERFLOWED, "there is no room for another publisher's description");
  descriptions_.push_back({description});
  return id;
}

Result<Description> Broker::describe(std::int32_t publisher) const {
  if (publisher < 1 || publisher > std::ssize(descriptions_))
    return not_found("there is no publisher ", publisher);
  return descriptions_[static_cast<std::size_t>(publisher - 1)];
}

Status Broker::set_offerings(Client& client, std::int32_t publisher, const std::vector<Offering>& offerings) {
  std::set<Supply> own = client.supplies_;
  std::erase_if(own, [publisher](const Supply& supply) { return supply.publisher == publisher; });
  for (const Offering& offering : offerings) {
    if (offering.dependencies.size() > kMaxDependencies)
      return invalid_argument("the layer ", offering.layer, " has more than ", kMaxDependencies,
                              " dependencies");
    own.insert({publisher, offering.layer, {offering.dependencies.begin(), offering.dependencies.end()}});
  }
  std::size_t of_others = 0;
  for (const Client* other : clients_) of_others += other == &client ? 0 : other->supplies_.size();
  CARHOST_TRY(check_room("offerings", own.size(), of_others));
  client.supplies_ = std::move(own);
  update_availability();
  return {};
}

Status Broker::set_interests(Client& client, Interests interests) {
  std::size_t of_others = 0;
  for (const Client* other : clients_) of_others += other == &client ? 0 : size_of(other->interests_);
  CARHOST_TRY(check_room("subscriptions", size_of(interests), of_others));
  client.interests_ = std::move(interests);
  update_demand();
  return {};
}

void Broker::update_availability() {
  std::set<Supply> all;
  for (const Client* client : clients_) all.insert(client->supplies_.begin(), client->supplies_.end());
  if (all == supplies_) return;
  supplies_ = std::move(all);
  availability_ = {next_sequence(availability_.sequence), available_layers(supplies_)};
  const State change{availability_};
  for (Client* client : clients_) client->notify(change);
}

void Broker::update_demand() {
  Interests all;
  for (const Client* client : clients_) {
    all.layers.insert(client->interests_.layers.begin(), client->interests_.layers.end());
    all.publishers.insert(client->interests_.publishers.begin(), client->interests_.publishers.end());
  }
  Demand next{demand_.sequence, {all.layers.begin(), all.layers.end()}};
  for (const auto& [layer, publisher] : all.publishers) {
    if (all.layers.contains(layer)) continue;
    if (next.associated.empty() || next.associated.back().layer != layer) next.associated.push_back({layer});
    next.associated.back().publishers.push_back(publisher);
  }
  if (next == demand_) return;
  next.sequence = next_sequence(next.sequence);
  demand_ = std::move(next);
  const State change{{}, demand_};
  for (Client* client : clients_) client->notify(change);
}

Async<Receipt> Broker::publish(const Client& sender, Packet packet) {
  if (!packet.buffer && packet.bytes.size() >= kSharedFrom) {
    const auto buffer = CARHOST_TRY(SharedBuffer::create("carhost-vms", packet.bytes.size()));
    std::ranges::copy(packet.bytes, buffer->bytes().begin());
    packet.buffer = buffer->fd();
    packet.size = static_cast<std::uint32_t>(std::exchange(packet.bytes, {}).size());
  }
  packet.id = packet.buffer ? ++last_packet_ : 0;
  const std::pair source{packet.layer, packet.publisher};
  const auto parcel = std::make_shared<Parcel>(std::move(packet));
  const auto count = [&](std::int64_t uid, stats::Volume stats::LayerCounts::*fate) {
    tally_.count(uid, source.first, fate, parcel->size());
  };
  count(sender.uid_, &stats::LayerCounts::sent);
  bool is_wanted = false;
  for (Client* client : clients_) {
    const Interests& wants = client->interests_;
    if (!wants.monitor && !wants.layers.contains(source.first) && !wants.publishers.contains(source))
      continue;
    is_wanted = true;
    count(client->uid_,
          client->deliver(parcel) ? &stats::LayerCounts::received : &stats::LayerCounts::dropped);
  }
  if (!is_wanted) count(-1, &stats::LayerCounts::dropped);
  return parcel->receipt.async();
}

std::string Broker::save() const {
  return to_bytes(Handover{descriptions_, availability_.sequence, demand_.sequence});
}

Status Broker::restore(const std::string& saved) {
  if (saved.empty()) return {};
  Handover earlier = CARHOST_TRY(from_bytes<Handover>(saved));
  descriptions_ = std::move(earlier.publishers);
  availability_.sequence = next_sequence(earlier.availability_sequence);
  demand_.sequence = next_sequence(earlier.demand_sequence);
  return {};
}

}  // namespace carhost::vms
