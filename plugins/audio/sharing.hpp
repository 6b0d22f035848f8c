#pragma once

#include "cabin.hpp"

namespace carhost::audio {

/// Media that leaves its zone: mirrored between passengers, or played in the primary zone.
class Sharing : Pinned {
 public:
  /// `on_change` runs when a zone's `media_zone` may have changed.
  Sharing(Cabin& cabin, std::vector<std::string> mirror_devices, Callback<void()> on_change)
      : cabin_(cabin), mirror_devices_(std::move(mirror_devices)), on_change_(std::move(on_change)) {}

  Status mirror(Mirror request, Stream<Mirror> stream);
  Status share(int zone, Stream<Share> stream);
  void add_approver(const Caller& caller, Stream<Shares> stream);
  Status answer(const Caller& caller, const Share& answer);
  void drop_vacant_zones();
  Status check_free(const LiveZone& zone) const;

  std::vector<int> approved() const;
  /// Zones that a predecessor's approver has agreed to.
  void restore(std::vector<int> zones) { approved_before_ = std::move(zones); }

 private:
  struct Mirroring {
    Mirror state;
    Stream<Mirror> stream;
  };
  struct Request {
    bool approved;
    Stream<Share> stream;
  };

  Status check_passenger(int zone) const;
  Shares shares() const;
  void publish();

  Cabin& cabin_;
  std::vector<std::string> mirror_devices_;
  Callback<void()> on_change_;
  std::map<std::string, Mirroring> mirrors_;
  std::map<int, Request> requests_;
  std::vector<int> approved_before_;
  Broadcast<Shares> approvers_;
  std::map<std::uint64_t, std::uint64_t> approver_connections_;
};

}  // namespace carhost::audio
