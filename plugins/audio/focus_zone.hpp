#pragma once

#include <carhost/audio/rules.hpp>

namespace carhost::audio {

/// One zone's holders, losers and delayed request. Each operation must finish before the next begins.
class FocusZone : Pinned {
 public:
  /// It is given the request and the entries, and must not fail.
  using Judge = Callback<Async<audio_policy::FocusVerdict>(audio_policy::FocusQuestion)>;
  /// An entry's new state; nothing if its own client replaced it.
  using Tell = Callback<void(std::uint64_t, std::optional<Focus>)>;

  FocusZone(Judge judge, Tell tell) : judge_(std::move(judge)), tell_(std::move(tell)) {}

  /// `earlier` is the id of the same client's entry, or 0.
  Async<void> request(FocusEntry entry, std::uint64_t earlier);
  Async<void> abandon(std::uint64_t id);
  /// While it is restricted, only critical sounds have focus.
  void restrict(bool restricted);
  /// Takes over an entry of a predecessor as it is.
  void restore(FocusEntry entry) { entries_.push_back(std::move(entry)); }

  const std::vector<FocusEntry>& entries() const { return entries_; }
  const FocusEntry* find(std::uint64_t id) const;

 private:
  bool is_barred(const FocusEntry& entry, std::uint64_t earlier) const;
  Async<audio_policy::FocusVerdict> ask(const FocusEntry& entry, std::uint64_t earlier) const;
  bool give_way(const FocusEntry& winner, const std::vector<std::uint64_t>& affected);
  void set_state(FocusEntry& entry, Focus state);
  bool remove(std::uint64_t id);
  void lose(std::uint64_t id);
  std::optional<FocusEntry> delayed() const;
  Async<void> after_departure();
  void unblock();

  Judge judge_;
  Tell tell_;
  std::vector<FocusEntry> entries_;
  bool restricted_ = false;
};

}  // namespace carhost::audio
