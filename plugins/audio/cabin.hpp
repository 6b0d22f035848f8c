#pragma once

#include "settings.hpp"
#include "volume_group.hpp"

#include <carhost/interfaces/audio_handover.hpp>
#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/users.hpp>

namespace carhost::audio {

struct LiveZone {
  ZoneLayout layout;
  /// The groups of each config.
  std::vector<std::vector<VolumeGroup>> configs;
  std::size_t config = 0;
  std::optional<int> occupant;
  /// Whose settings are loaded: the occupant's, or else the driver's.
  int listener = user::kNobody;
  std::vector<std::string> ducked;
  /// Where its media goes while it is mirrored or shared.
  std::optional<int> media_zone;
  std::string mirror_device;

  int id() const { return layout.id; }
  std::vector<VolumeGroup>& groups() { return configs[config]; }
  const std::vector<VolumeGroup>& groups() const { return configs[config]; }
  /// Empty for a usage without a context.
  std::string address_of(Usage usage) const;
  bool is_vacant() const { return layout.occupant_zone && !occupant; }
};

/// The zones' volumes and occupants, what is kept of them, and the mix that follows.
class Cabin : Pinned {
 public:
  struct Hooks {
    Callback<void(const VolumeEvent&)> on_volume;
    Callback<void()> on_mix;
    Callback<void()> on_occupants;
  };

  Cabin(Context& context, const Settings& settings, const Layout& layout, Hooks hooks);

  std::vector<LiveZone>& zones() { return zones_; }
  Result<LiveZone*> find(int zone);
  int zone_of_uid(std::uint32_t uid) const;
  std::optional<int> zone_of_seat(int seat) const;
  std::vector<Group> groups(const LiveZone& zone) const;
  Zones describe() const;
  /// Without the claims.
  hal::audio::Mix mix() const;

  Result<Group> set_volume(const Volume& volume, bool from_key);
  Result<Group> set_mute(const Mute& mute, bool from_key);
  Status set_master_mute(bool muted, bool from_key);
  Status set_fade(float value) { return set_position(fade_, value); }
  Status set_balance(float value) { return set_position(balance_, value); }
  Status assign_uid(const UidAssignment& assignment);
  void switch_config(LiveZone& zone, std::size_t config);
  void set_powered(bool powered);
  Preferences preferences(const LiveZone& zone) const;
  Async<Preferences> set_preferences(Preferences wanted);

  void take(const hal::audio::Report& report);
  /// The driver has gone, and its restrictions with it.
  void forget_driver();
  /// What plays on the zone's outputs, or did within `past`.
  std::vector<Usage> playing(const LiveZone& zone, Duration past = {}) const;

  void save(Handover& handover) const;
  void restore(const Handover& handover);

 private:
  using Change = Callback<Status(VolumeGroup&)>;

  Result<Group> change_group(LiveZone& zone, int group, const Change& change,
                             std::optional<bool> from_key = {});
  void change_groups_of(const std::string& address, const Change& change);
  Status set_position(float& position, float value);
  void seat_occupants();
  void load_volumes(LiveZone& zone);
  std::vector<hal::audio::UidZone> uids() const;
  std::optional<std::string> recall(const LiveZone& zone, const std::string& key) const;
  Async<void> keep(const LiveZone& zone, const std::string& key, std::string value);

  Context& context_;
  const Settings& settings_;
  Hooks hooks_;
  std::vector<LiveZone> zones_;
  std::map<std::uint32_t, int> assigned_uids_;
  std::optional<std::vector<occupant_zone::Zone>> seats_;
  /// When each sound stopped; the end of time while it plays.
  std::map<std::pair<std::string, Usage>, Duration> sounds_;
  bool master_muted_ = false;
  bool powered_ = true;
  float fade_ = 0;
  float balance_ = 0;
  user::UserSettings kept_;
  Handle audio_zones_;
  Handle occupants_;
};

}  // namespace carhost::audio
