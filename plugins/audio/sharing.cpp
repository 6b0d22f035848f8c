#include "sharing.hpp"

namespace carhost::audio {

Status Sharing::check_free(const LiveZone& zone) const {
  if (zone.is_vacant()) return unavailable("nobody sits in zone ", zone.id());
  if (zone.media_zone || requests_.contains(zone.id()))
    return unavailable("zone ", zone.id(), " mirrors or shares its media");
  return {};
}

Status Sharing::check_passenger(int zone) const {
  if (zone == 0) return invalid_argument("zone 0 is the primary zone, not a passenger's");
  const LiveZone* found = CARHOST_TRY(cabin_.find(zone));
  return check_free(*found);
}

Status Sharing::mirror(Mirror request, Stream<Mirror> stream) {
  if (request.zones.size() < 2) return invalid_argument("mirroring takes two zones or more");
  for (const int zone : request.zones) {
    CARHOST_TRY(check_passenger(zone));
    if (std::count(request.zones.begin(), request.zones.end(), zone) > 1)
      return invalid_argument("zone ", zone, " is repeated");
  }
  for (const std::string& device : mirror_devices_) {
    if (mirrors_.contains(device)) continue;
    request.address = device;
    stream.on_close([this, device] {
      mirrors_.erase(device);
      publish();
    });
    stream.send(request);
    mirrors_.emplace(device, Mirroring{std::move(request), std::move(stream)});
    publish();
    return {};
  }
  return unavailable("no mirror device is free");
}

Status Sharing::share(int zone, Stream<Share> stream) {
  CARHOST_TRY(check_passenger(zone));
  const bool agreed = std::erase(approved_before_, zone) > 0;
  if (!agreed && approvers_.empty()) return unavailable("there is nobody to approve it");
  stream.on_close([this, zone] {
    requests_.erase(zone);
    publish();
  });
  stream.send({zone, agreed});
  requests_.emplace(zone, Request{agreed, std::move(stream)});
  publish();
  return {};
}

void Sharing::add_approver(const Caller& caller, Stream<Shares> stream) {
  stream.send(shares());
  approver_connections_[stream.id()] = caller.connection;
  approvers_.add(stream, [this, id = stream.id()] { approver_connections_.erase(id); });
}

Status Sharing::answer(const Caller& caller, const Share& answer) {
  const auto is_caller = [&](const auto& each) { return each.second == caller.connection; };
  if (std::none_of(approver_connections_.begin(), approver_connections_.end(), is_caller))
    return make_error(Code::NOT_PERMITTED, "only a client with an open watch_shares may answer");
  const auto found = requests_.find(answer.zone);
  if (found == requests_.end()) return not_found("zone ", answer.zone, " has not asked to share its media");
  if (answer.approved) {
    found->second.approved = true;
    found->second.stream.send(answer);
  } else {
    found->second.stream.end(make_error(Code::NOT_PERMITTED, "the approver refused"));
    requests_.erase(found);
  }
  publish();
  return {};
}

void Sharing::drop_vacant_zones() {
  if (mirrors_.empty() && requests_.empty()) return;
  const auto is_vacant = [this](int zone) { return cabin_.find(zone).value()->is_vacant(); };
  for (auto& [device, each] : mirrors_) {
    if (std::erase_if(each.state.zones, is_vacant) > 0 && each.state.zones.size() >= 2)
      each.stream.send(each.state);
  }
  std::erase_if(mirrors_, [](const auto& each) { return each.second.state.zones.size() < 2; });
  std::erase_if(requests_, [&](const auto& each) { return is_vacant(each.first); });
  publish();
}

Shares Sharing::shares() const {
  Shares all;
  for (const auto& [zone, request] : requests_) all.shares.push_back({zone, request.approved});
  return all;
}

std::vector<int> Sharing::approved() const {
  std::vector<int> zones;
  for (const auto& [zone, request] : requests_) {
    if (request.approved) zones.push_back(zone);
  }
  return zones;
}

void Sharing::publish() {
  for (LiveZone& zone : cabin_.zones()) {
    zone.media_zone = contains(approved(), zone.id()) ? std::optional(0) : std::nullopt;
    zone.mirror_device.clear();
    for (const auto& [device, each] : mirrors_) {
      if (!contains(each.state.zones, zone.id())) continue;
      zone.media_zone = each.state.zones[0];
      zone.mirror_device = device;
    }
  }
  approvers_.send(shares());
  on_change_();
}

}  // namespace carhost::audio
