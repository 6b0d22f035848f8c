#pragma once

#include "focus_zone.hpp"

#include <carhost/context.hpp>
#include <carhost/interfaces/audio_handover.hpp>

namespace carhost::audio {

/// Ties the zones' focus entries to their clients, and lets one change happen at a time.
class FocusDesk : Pinned {
 public:
  /// Nothing means that the client itself has replaced the request.
  using Listener = Callback<void(std::optional<Focus>)>;

  /// `on_change` gets the zone's id.
  FocusDesk(Context& context, FocusZone::Judge judge, Callback<void(int)> on_change)
      : context_(context), judge_(std::move(judge)), on_change_(std::move(on_change)) {}

  /// Gives the id for `abandon`. The listener may run before this returns.
  std::uint64_t request(SavedRequest request, Listener listener);
  void abandon(std::uint64_t id);
  void restrict(bool restricted);
  /// Pauses the zone's holders around a change of its routing.
  void interrupt(int zone, const Callback<void()>& change);
  /// Judges media again in the zone that `zone_for(home)` now gives. With none, it loses its focus.
  void move_media(const Callback<std::optional<int>(int home, int present)>& zone_for);

  std::vector<FocusEntry> entries(int zone) const;
  std::vector<SavedRequest> save() const;
  /// The entries keep their places for a moment, for their clients' streams to open again.
  void restore(const std::vector<SavedRequest>& requests);

 private:
  struct Client {
    SavedRequest request;
    /// Empty while a restored entry waits for its client.
    Listener listener;
  };

  FocusZone& zone(int id);
  void tell(std::uint64_t id, std::optional<Focus> state);
  Async<void> judge_in_turn(std::uint64_t id, int where);
  Async<void> abandon_in_turn(std::uint64_t id, int where);
  Async<void> restrict_in_turn(bool restricted);

  Context& context_;
  FocusZone::Judge judge_;
  Callback<void(int)> on_change_;
  std::map<int, FocusZone> zones_;
  std::map<std::uint64_t, Client> clients_;
  std::uint64_t last_id_ = 0;
  bool restricted_ = false;
  Turns turns_;
  Handle orphans_timer_;
};

}  // namespace carhost::audio
