#include "focus_zone.hpp"

namespace carhost::audio {

const FocusEntry* FocusZone::find(std::uint64_t id) const {
  const auto found =
      std::find_if(entries_.begin(), entries_.end(), [id](const FocusEntry& each) { return each.id == id; });
  return found == entries_.end() ? nullptr : &*found;
}

std::optional<FocusEntry> FocusZone::delayed() const {
  for (const FocusEntry& entry : entries_) {
    if (entry.state == Focus::DELAYED) return entry;
  }
  return std::nullopt;
}

bool FocusZone::remove(std::uint64_t id) {
  return std::erase_if(entries_, [id](const FocusEntry& each) { return each.id == id; }) > 0;
}

void FocusZone::lose(std::uint64_t id) {
  if (remove(id)) tell_(id, Focus::LOSS);
}

void FocusZone::set_state(FocusEntry& entry, Focus state) {
  if (std::exchange(entry.state, state) != state) tell_(entry.id, state);
}

bool FocusZone::is_barred(const FocusEntry& entry, std::uint64_t earlier) const {
  if (restricted_ && !is_critical(entry.usage)) return true;
  const Sound sound = sound_of(entry.usage);
  const auto is_exclusive = [](const FocusEntry& each) { return each.gain == Gain::TRANSIENT_EXCLUSIVE; };
  if (sound == Sound::NOTIFICATION && std::any_of(entries_.begin(), entries_.end(), is_exclusive))
    return true;
  const FocusEntry* own = find(earlier);
  if (!own || sound_of(own->usage) == sound) return false;
  const auto is_phone = [](Sound each) { return each == Sound::CALL || each == Sound::CALL_RING; };
  return own->state != Focus::GAIN || !is_phone(sound) || !is_phone(sound_of(own->usage));
}

Async<audio_policy::FocusVerdict> FocusZone::ask(const FocusEntry& entry, std::uint64_t earlier) const {
  audio_policy::FocusQuestion question{0, entry, entries_};
  std::erase_if(question.entries,
                [&](const FocusEntry& each) { return each.id == earlier || each.state == Focus::DELAYED; });
  return judge_(std::move(question));
}

/// Returns whether any entry has gone for good.
bool FocusZone::give_way(const FocusEntry& winner, const std::vector<std::uint64_t>& affected) {
  std::vector<std::uint64_t> lost;
  for (FocusEntry& entry : entries_) {
    if (!contains(affected, entry.id) || entry.state == Focus::DELAYED) continue;
    if (winner.gain == Gain::GAIN) {
      lost.push_back(entry.id);
      continue;
    }
    entry.blockers.push_back(winner.id);
    const bool plays_on =
        winner.gain == Gain::TRANSIENT_MAY_DUCK && entry.ducks_itself && entry.state != Focus::LOSS_TRANSIENT;
    set_state(entry, plays_on ? Focus::LOSS_TRANSIENT_CAN_DUCK : Focus::LOSS_TRANSIENT);
  }
  for (const std::uint64_t id : lost) lose(id);
  return !lost.empty();
}

Async<void> FocusZone::request(FocusEntry entry, std::uint64_t earlier) {
  if (is_barred(entry, earlier)) {
    tell_(entry.id, Focus::FAILED);
    co_return {};
  }
  const audio_policy::FocusVerdict verdict = CO_TRY(ask(entry, earlier));
  if (verdict.rejected && (entry.gain != Gain::GAIN || !entry.accepts_delay)) {
    tell_(entry.id, Focus::FAILED);
    co_return {};
  }

  const bool replaced = remove(earlier);
  if (replaced) tell_(earlier, std::nullopt);
  const bool displaced = give_way(entry, verdict.affected);
  if (const auto waiting = delayed(); waiting && verdict.rejected) lose(waiting->id);
  entry.state = verdict.rejected ? Focus::DELAYED : Focus::GAIN;
  entry.blockers.clear();
  entries_.push_back(entry);
  tell_(entry.id, entry.state);
  if (replaced || displaced) CO_TRY(after_departure());
  co_return {};
}

Async<void> FocusZone::abandon(std::uint64_t id) {
  const FocusEntry* entry = find(id);
  const bool only_waited = !entry || entry->state == Focus::DELAYED;
  remove(id);
  return only_waited ? Async<void>() : after_departure();
}

Async<void> FocusZone::after_departure() {
  std::optional<FocusEntry> waiting = delayed();
  if (waiting && is_barred(*waiting, 0)) {
    lose(waiting->id);
  } else if (waiting) {
    const audio_policy::FocusVerdict verdict = CO_TRY(ask(*waiting, 0));
    give_way(*waiting, verdict.affected);
    for (FocusEntry& entry : entries_) {
      if (entry.id == waiting->id && !verdict.rejected) set_state(entry, Focus::GAIN);
    }
  }
  unblock();
  co_return {};
}

void FocusZone::unblock() {
  for (FocusEntry& entry : entries_) {
    std::erase_if(entry.blockers, [this](std::uint64_t id) { return find(id) == nullptr; });
    if (entry.blockers.empty() && entry.state != Focus::DELAYED) set_state(entry, Focus::GAIN);
  }
}

void FocusZone::restrict(bool restricted) {
  restricted_ = restricted;
  if (!restricted) return;
  const std::vector<FocusEntry> before = entries_;
  for (const Focus state :
       {Focus::DELAYED, Focus::LOSS_TRANSIENT, Focus::LOSS_TRANSIENT_CAN_DUCK, Focus::GAIN}) {
    for (const FocusEntry& entry : before) {
      if (entry.state == state && !is_critical(entry.usage)) lose(entry.id);
    }
  }
  unblock();
}

}  // namespace carhost::audio
