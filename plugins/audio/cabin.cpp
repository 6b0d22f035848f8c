#include "cabin.hpp"

#include <cmath>

namespace carhost::audio {
namespace {

constexpr const char* kMasterMuteKey = "master_mute";
constexpr const char* kNoNavigationKey = "no_navigation_during_call";
constexpr const char* kRememberMuteKey = "remember_mute";

std::string group_key(std::string_view what, const LiveZone& zone, std::size_t group) {
  return cat(what, '/', zone.id(), '/', zone.config, '/', group);
}

}  // namespace

std::string LiveZone::address_of(Usage usage) const {
  for (const VolumeGroup& group : groups()) {
    for (const Device& device : group.devices()) {
      if (contains(device.usages, usage)) return device.address;
    }
  }
  return {};
}

Cabin::Cabin(Context& context, const Settings& settings, const Layout& layout, Hooks hooks)
    : context_(context),
      settings_(settings),
      hooks_(std::move(hooks)),
      kept_(context, [this] { seat_occupants(); }) {
  master_muted_ = !settings.group_muting && settings.remember_master_mute &&
                  context.store().get(kMasterMuteKey) == "true";
  occupant_zone::AudioZones mapping;
  for (const ZoneLayout& each : layout.zones) {
    LiveZone& zone = zones_.emplace_back();
    zone.layout = each;
    zone.config = each.default_config;
    for (const ConfigLayout& config : each.configs)
      zone.configs.emplace_back(config.groups.begin(), config.groups.end());
    load_volumes(zone);
    if (each.occupant_zone) mapping.zones.push_back({each.id, *each.occupant_zone});
  }
  const occupant_zone::Proxy seats(context);
  if (!mapping.zones.empty()) audio_zones_ = seats.hold_audio_zones(mapping, [](const Empty&) {});
  occupants_ = seats.watch([this](const occupant_zone::Zones& now) {
    seats_ = now.zones;
    seats_->insert(seats_->end(), now.inactive.begin(), now.inactive.end());
    seat_occupants();
  });
}

void Cabin::seat_occupants() {
  for (LiveZone& zone : zones_) {
    if (seats_) {
      zone.occupant.reset();
      for (const occupant_zone::Zone& seat : *seats_) {
        if (seat.id == zone.layout.occupant_zone && seat.user != user::kNobody) zone.occupant = seat.user;
      }
    }
    const int listener = zone.id() == 0 ? kept_.current() : zone.occupant.value_or(kept_.current());
    if (kept_.loaded() && std::exchange(zone.listener, listener) != listener) load_volumes(zone);
  }
  hooks_.on_occupants();
  hooks_.on_mix();
}

// A car without the user service keeps one set of values.
std::optional<std::string> Cabin::recall(const LiveZone& zone, const std::string& key) const {
  return zone.listener == user::kNobody ? context_.store().get(key) : kept_.get(zone.listener, key);
}

Async<void> Cabin::keep(const LiveZone& zone, const std::string& key, std::string value) {
  if (zone.listener == user::kNobody) return context_.store().put(key, std::move(value));
  return kept_.put(zone.listener, key, std::move(value));
}

void Cabin::load_volumes(LiveZone& zone) {
  const bool remembers = settings_.group_muting && preferences(zone).remember_mute == true;
  for (std::size_t i = 0; i < zone.groups().size(); ++i) {
    VolumeGroup& group = zone.groups()[i];
    group.load(parse_integer(recall(zone, group_key("volume", zone, i)).value_or("")),
               remembers && recall(zone, group_key("mute", zone, i)) == "true");
    hooks_.on_volume({group.describe(zone.id(), static_cast<int>(i)), master_muted_});
  }
}

Result<LiveZone*> Cabin::find(int zone) {
  std::vector<int> ids;
  for (LiveZone& each : zones_) {
    if (each.id() == zone) return &each;
    ids.push_back(each.id());
  }
  return invalid_argument("there is no audio zone ", zone, "; there are ", join(ids));
}

std::vector<hal::audio::UidZone> Cabin::uids() const {
  std::vector<hal::audio::UidZone> all;
  for (const auto& [uid, zone] : assigned_uids_) all.push_back({uid, zone});
  for (const LiveZone& zone : zones_) {
    const user::User* occupant = user::find(kept_.users(), zone.occupant.value_or(user::kNobody));
    if (occupant && occupant->uid) all.push_back({*occupant->uid, zone.id()});
  }
  return all;
}

int Cabin::zone_of_uid(std::uint32_t uid) const {
  for (const hal::audio::UidZone& each : uids()) {
    if (each.uid == uid) return each.zone;
  }
  return 0;
}

std::optional<int> Cabin::zone_of_seat(int seat) const {
  if (seat == 0) return 0;
  for (const occupant_zone::Zone& each : seats_.value_or(std::vector<occupant_zone::Zone>())) {
    for (const LiveZone& zone : zones_) {
      if (each.seat == seat && zone.layout.occupant_zone == each.id) return zone.id();
    }
  }
  return std::nullopt;
}

std::vector<Group> Cabin::groups(const LiveZone& zone) const {
  std::vector<Group> all;
  for (const VolumeGroup& group : zone.groups())
    all.push_back(group.describe(zone.id(), static_cast<int>(all.size())));
  return all;
}

Zones Cabin::describe() const {
  Zones all{{}, master_muted_, fade_, balance_};
  for (const LiveZone& zone : zones_) {
    const ZoneLayout& layout = zone.layout;
    all.zones.push_back({layout.id,
                         layout.name,
                         layout.occupant_zone,
                         zone.occupant,
                         layout.configs[zone.config].name,
                         {},
                         groups(zone),
                         layout.inputs});
    for (const ConfigLayout& config : layout.configs) all.zones.back().configs.push_back(config.name);
  }
  return all;
}

hal::audio::Mix Cabin::mix() const {
  hal::audio::Mix mix{{}, {}, uids(), {}, fade_, balance_};
  std::map<std::string, hal::audio::Output> mirrors;
  for (const LiveZone& zone : zones_) {
    for (const VolumeGroup& group : zone.groups()) {
      const bool muted = master_muted_ || group.muted() || (!powered_ && !group.is_critical());
      for (const Device& device : group.devices()) {
        mix.outputs.push_back(
            {device.address, zone.id(), group.gain_mb(device), muted, contains(zone.ducked, device.address)});
        for (const Usage usage : device.usages) {
          const bool moved = zone.media_zone && sound_of(usage) == Sound::MUSIC;
          const std::string elsewhere =
              zone.mirror_device.empty() ? zones_[0].address_of(usage) : zone.mirror_device;
          mix.routes.push_back({zone.id(), usage, moved ? elsewhere : device.address});
        }
      }
    }
    if (zone.mirror_device.empty()) continue;
    hal::audio::Output& mirror = mirrors[zone.mirror_device];
    mirror.address = zone.mirror_device;
    mirror.zone = zone.media_zone.value_or(0);
    mirror.copies.push_back(zone.address_of(Usage::MEDIA));
  }
  for (const auto& each : mirrors) mix.outputs.push_back(each.second);
  return mix;
}

/// `from_key` has a value if a user asked, who hears back even if nothing changes.
Result<Group> Cabin::change_group(LiveZone& zone, int id, const Change& change,
                                  std::optional<bool> from_key) {
  const auto index = static_cast<std::size_t>(id);
  if (index >= zone.groups().size())
    return invalid_argument("zone ", zone.id(), " has the groups 0 to ", zone.groups().size() - 1, ", not ",
                            id);
  VolumeGroup& group = zone.groups()[index];
  const VolumeGroup before = group;
  CARHOST_TRY(change(group));
  if (group.own_index() != before.own_index())
    context_.spawn(keep(zone, group_key("volume", zone, index), cat(group.own_index())));
  if (group.muted_by_user() != before.muted_by_user())
    context_.spawn(keep(zone, group_key("mute", zone, index), cat(group.muted_by_user())));

  Group now = group.describe(zone.id(), id);
  const std::vector<Usage> heard = playing(zone);
  const bool silent =
      std::none_of(heard.begin(), heard.end(), [&](Usage each) { return contains(now.usages, each); });
  if (from_key || now != before.describe(zone.id(), id))
    hooks_.on_volume({now, master_muted_, false, from_key == true, from_key && silent});
  hooks_.on_mix();
  return now;
}

Result<Group> Cabin::set_volume(const Volume& volume, bool from_key) {
  LiveZone* zone = CARHOST_TRY(find(volume.zone));
  return change_group(
      *zone, volume.group, [&](VolumeGroup& group) { return group.set_index(volume.index); }, from_key);
}

Result<Group> Cabin::set_mute(const Mute& mute, bool from_key) {
  if (!settings_.group_muting) return unavailable("the setting group_muting is off; use the master mute");
  LiveZone* zone = CARHOST_TRY(find(mute.zone));
  const auto change = [&](VolumeGroup& group) {
    group.set_muted(mute.muted);
    return Status();
  };
  return change_group(*zone, mute.group, change, from_key);
}

Status Cabin::set_master_mute(bool muted, bool from_key) {
  if (settings_.group_muting) return unavailable("the setting group_muting is on; mute a group");
  if (std::exchange(master_muted_, muted) == muted) return {};
  if (settings_.remember_master_mute) context_.spawn(context_.store().put(kMasterMuteKey, cat(muted)));
  hooks_.on_volume({groups(zones_[0]).at(0), muted, false, from_key});
  hooks_.on_mix();
  return {};
}

Status Cabin::set_position(float& position, float value) {
  if (std::isnan(value) || std::abs(value) > 1)
    return invalid_argument("the position is from -1 to 1, not ", value);
  position = value;
  hooks_.on_mix();
  return {};
}

Status Cabin::assign_uid(const UidAssignment& assignment) {
  for (const LiveZone& zone : zones_) {
    if (zone.layout.occupant_zone)
      return unavailable("zones follow their occupants, since zone ", zone.id(), " has an occupantZoneId");
  }
  if (assignment.zone) {
    const LiveZone* zone = CARHOST_TRY(find(*assignment.zone));
    assigned_uids_[assignment.uid] = zone->id();
  } else {
    assigned_uids_.erase(assignment.uid);
  }
  hooks_.on_mix();
  return {};
}

void Cabin::switch_config(LiveZone& zone, std::size_t config) {
  zone.config = config;
  load_volumes(zone);
  hooks_.on_mix();
}

void Cabin::set_powered(bool powered) {
  powered_ = powered;
  hooks_.on_mix();
}

Preferences Cabin::preferences(const LiveZone& zone) const {
  return {zone.id(), recall(zone, kNoNavigationKey) == "true", recall(zone, kRememberMuteKey) == "true"};
}

Async<Preferences> Cabin::set_preferences(Preferences wanted) {
  const LiveZone* zone = CO_TRY(find(wanted.zone));
  if (wanted.no_navigation_during_call)
    CO_TRY(keep(*zone, kNoNavigationKey, cat(*wanted.no_navigation_during_call)));
  if (wanted.remember_mute) CO_TRY(keep(*zone, kRememberMuteKey, cat(*wanted.remember_mute)));
  co_return preferences(*zone);
}

void Cabin::change_groups_of(const std::string& address, const Change& change) {
  for (LiveZone& zone : zones_) {
    for (std::size_t i = 0; i < zone.groups().size(); ++i) {
      if (!zone.groups()[i].has_address(address)) continue;
      const Result<Group> changed = change_group(zone, static_cast<int>(i), change);
      if (!changed)
        context_.log().warning("the driver's report on ", address, " is ignored: ", changed.error());
    }
  }
}

void Cabin::take(const hal::audio::Report& report) {
  for (const hal::audio::GainRange& range : report.ranges) {
    change_groups_of(range.address, [&](VolumeGroup& group) {
      return group.set_range(range.address, {range.min_mb, range.max_mb, range.default_mb, range.step_mb});
    });
  }
  for (const hal::audio::GainChange& gain : report.gains) {
    if (!find(gain.zone)) continue;
    change_groups_of(gain.address,
                     [&](VolumeGroup& group) { return group.restrict(gain, settings_.group_muting); });
  }
  for (auto& [sound, end] : sounds_) {
    if (!contains(report.playing, hal::audio::Playback{sound.first, sound.second}))
      end = std::min(end, context_.now());
  }
  for (const hal::audio::Playback& sound : report.playing) {
    if (std::exchange(sounds_[{sound.address, sound.usage}], Duration::max()) == Duration::max()) continue;
    change_groups_of(sound.address, [](VolumeGroup& group) {
      group.activate();
      return Status();
    });
  }
}

void Cabin::forget_driver() {
  take({});
  for (LiveZone& zone : zones_) {
    for (std::vector<VolumeGroup>& config : zone.configs) {
      for (VolumeGroup& group : config) {
        const auto lift = [](VolumeGroup& each) {
          each.lift_restrictions();
          return Status();
        };
        if (&config == &zone.groups()) change_groups_of(group.devices()[0].address, lift);
        group.lift_restrictions();
      }
    }
  }
}

std::vector<Usage> Cabin::playing(const LiveZone& zone, Duration past) const {
  std::vector<Usage> usages;
  for (const auto& [sound, end] : sounds_) {
    const bool is_here = zone.address_of(sound.second) == sound.first || zone.mirror_device == sound.first;
    if (is_here && end > context_.now() - past) usages.push_back(sound.second);
  }
  return usages;
}

void Cabin::save(Handover& handover) const {
  const Zones described = describe();
  for (std::size_t i = 0; i < zones_.size(); ++i) {
    SavedZone& saved = handover.zones.emplace_back(SavedZone{described.zones[i], zones_[i].listener});
    saved.ducked = zones_[i].ducked;
    for (const VolumeGroup& group : zones_[i].groups()) {
      saved.indexes.push_back(group.own_index());
      saved.mutes.push_back(group.muted_by_user());
    }
  }
  for (const auto& [uid, zone] : assigned_uids_) handover.uids.push_back({uid, zone});
  handover.master_muted = master_muted_;
  handover.fade = fade_;
  handover.balance = balance_;
  handover.powered = powered_;
}

void Cabin::restore(const Handover& handover) {
  for (const SavedZone& saved : handover.zones) {
    LiveZone* zone = find(saved.zone.id).value_or(nullptr);
    if (!zone) continue;
    zone->occupant = saved.zone.user;
    zone->listener = saved.listener;
    zone->ducked = saved.ducked;
    for (std::size_t i = 0; i < zone->configs.size(); ++i) {
      if (zone->layout.configs[i].name == saved.zone.config) zone->config = i;
    }
    for (std::size_t i = 0; i < std::min({zone->groups().size(), saved.indexes.size(), saved.mutes.size()});
         ++i)
      zone->groups()[i].load(saved.indexes[i], saved.mutes[i] && settings_.group_muting);
  }
  for (const hal::audio::UidZone& each : handover.uids) {
    if (find(each.zone)) assigned_uids_[each.uid] = each.zone;
  }
  master_muted_ = handover.master_muted && !settings_.group_muting;
  fade_ = handover.fade;
  balance_ = handover.balance;
  powered_ = handover.powered;
}

}  // namespace carhost::audio
