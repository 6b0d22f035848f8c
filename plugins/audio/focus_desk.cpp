#include "focus_desk.hpp"

namespace carhost::audio {

FocusZone& FocusDesk::zone(int id) {
  const auto judge = [this, id](audio_policy::FocusQuestion question) {
    question.zone = id;
    return judge_(std::move(question));
  };
  const auto [found, is_new] = zones_.try_emplace(
      id, judge, [this](std::uint64_t entry, std::optional<Focus> state) { tell(entry, state); });
  if (is_new) found->second.restrict(restricted_);
  return found->second;
}

void FocusDesk::tell(std::uint64_t id, std::optional<Focus> state) {
  const auto found = clients_.find(id);
  if (found == clients_.end()) return;
  const Listener listener = found->second.listener;
  if (!state || state == Focus::FAILED || state == Focus::LOSS) clients_.erase(found);
  listener(state);
}

std::uint64_t FocusDesk::request(SavedRequest request, Listener listener) {
  for (auto& [id, client] : clients_) {
    const SavedRequest& saved = client.request;
    const FocusEntry* entry = zone(saved.zone).find(id);
    if (client.listener || !entry || saved.connection != request.connection || saved.name != request.name ||
        entry->usage != request.entry.usage || entry->gain != request.entry.gain)
      continue;
    client.listener = listener;
    listener(entry->state);
    return id;
  }
  const std::uint64_t id = request.entry.id = ++last_id_;
  const int where = request.zone;
  clients_[id] = {std::move(request), std::move(listener)};
  context_.spawn(judge_in_turn(id, where));
  return id;
}

Async<void> FocusDesk::judge_in_turn(std::uint64_t id, int where) {
  const Handle turn = CO_TRY(turns_.take());
  const auto found = clients_.find(id);
  if (found == clients_.end() || found->second.request.zone != where) co_return {};
  const SavedRequest request = found->second.request;
  std::uint64_t earlier = 0;
  for (const auto& [other, client] : clients_) {
    if (!request.name.empty() && client.request.name == request.name &&
        client.request.connection == request.connection && zone(where).find(other))
      earlier = other;
  }
  CO_TRY(zone(where).request(request.entry, earlier));
  on_change_(where);
  co_return {};
}

void FocusDesk::abandon(std::uint64_t id) {
  if (const auto client = clients_.extract(id))
    context_.spawn(abandon_in_turn(id, client.mapped().request.zone));
}

Async<void> FocusDesk::abandon_in_turn(std::uint64_t id, int where) {
  const Handle turn = CO_TRY(turns_.take());
  CO_TRY(zone(where).abandon(id));
  on_change_(where);
  co_return {};
}

void FocusDesk::restrict(bool restricted) { context_.spawn(restrict_in_turn(restricted)); }

Async<void> FocusDesk::restrict_in_turn(bool restricted) {
  const Handle turn = CO_TRY(turns_.take());
  restricted_ = restricted;
  for (auto& [id, each] : zones_) {
    each.restrict(restricted);
    on_change_(id);
  }
  co_return {};
}

void FocusDesk::interrupt(int zone, const Callback<void()>& change) {
  const auto tell_holders = [&](Focus state) {
    for (const FocusEntry& entry : entries(zone)) {
      if (entry.state == Focus::GAIN) tell(entry.id, state);
    }
  };
  tell_holders(Focus::LOSS_TRANSIENT);
  change();
  tell_holders(Focus::GAIN);
}

void FocusDesk::move_media(const Callback<std::optional<int>(int, int)>& zone_for) {
  std::vector<std::uint64_t> ids;
  for (const auto& [id, client] : clients_) {
    if (sound_of(client.request.entry.usage) == Sound::MUSIC) ids.push_back(id);
  }
  for (const std::uint64_t id : ids) {
    if (!clients_.contains(id)) continue;
    SavedRequest& request = clients_.at(id).request;
    const int present = request.zone;
    const std::optional<int> next = zone_for(request.home, present);
    if (next == present) continue;
    if (next)
      request.zone = *next;
    else
      tell(id, Focus::LOSS);
    context_.spawn(abandon_in_turn(id, present));
    if (next) context_.spawn(judge_in_turn(id, *next));
  }
}

std::vector<FocusEntry> FocusDesk::entries(int zone) const {
  const auto found = zones_.find(zone);
  return found == zones_.end() ? std::vector<FocusEntry>() : found->second.entries();
}

std::vector<SavedRequest> FocusDesk::save() const {
  std::vector<SavedRequest> saved;
  for (const auto& [zone_id, each] : zones_) {
    for (const FocusEntry& entry : each.entries()) {
      // An entry whose client has left is saved too: it expires, which frees those that it blocks.
      const auto client = clients_.find(entry.id);
      saved.push_back(client == clients_.end() ? SavedRequest{} : client->second.request);
      saved.back().entry = entry;
      saved.back().zone = zone_id;
    }
  }
  return saved;
}

void FocusDesk::restore(const std::vector<SavedRequest>& requests) {
  if (requests.empty()) return;
  for (const SavedRequest& request : requests) {
    zone(request.zone).restore(request.entry);
    clients_[request.entry.id] = {request, {}};
    last_id_ = std::max(last_id_, request.entry.id);
  }
  orphans_timer_ = context_.after(1s, [this] {
    std::vector<std::uint64_t> orphans;
    for (const auto& [id, client] : clients_) {
      if (!client.listener) orphans.push_back(id);
    }
    for (const std::uint64_t id : orphans) abandon(id);
  });
}

}  // namespace carhost::audio
