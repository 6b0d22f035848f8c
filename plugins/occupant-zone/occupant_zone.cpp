#include "layout.hpp"

#include <carhost/apps.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/plugin.hpp>
#include <carhost/users.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <algorithm>

namespace carhost::occupant_zone {

class OccupantZone final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    layout_ = CARHOST_TRY(read_layout(settings_));
    for (const Zone& zone : context().handover_as<Zones>().value_or({}).zones) {
      for (const Display& display : zone.displays) connected_.push_back({display.port, display.unique_id});
      if (zone.user != user::kNobody) seated_[zone.id] = zone.user;
    }
    scene_ = hal::apps::follow_scene(context(), [this](const hal::apps::Scene& scene) {
      if (std::exchange(connected_, scene.displays) != scene.displays) refresh();
    });
    if (!scene_) assume_displays();
    keep(user::Proxy(context()).watch([this](const user::Users& users) {
      users_ = users;
      refresh();
    }));
    keep(vehicle::Vehicle(context()).follow_values(
        {.property = vehicle::prop::INFO_DRIVER_SEAT}, [this](const vehicle::Value& value) {
          std::int32_t seat = 0;
          if (!vehicle::extract(value, seat)) return;
          right_hand_drive_ = seat == static_cast<std::int32_t>(vehicle::VehicleAreaSeat::ROW_1_RIGHT);
          refresh();
        }));
    refresh();
    return {};
  }

  std::string on_handover() override { return to_bytes(zones_); }
  std::string on_dump() const override {
    std::string text =
        cat("right-hand drive: ", right_hand_drive_, "\ninactive zones: ", zones_.inactive.size());
    for (const Zone& zone : zones_.zones) {
      text +=
          cat("\nzone ", zone.id, ": ", zone.type, ", user ", zone.user, ", displays ", zone.displays.size());
    }
    return text;
  }

  Async<Zones> list(Caller /*caller*/) override { return zones_; }

  Async<void> watch(Caller /*caller*/, Stream<Zones> stream) override {
    stream.send(
        {zones_.zones, zones_.inactive, bit(Change::DISPLAY) | bit(Change::USER) | bit(Change::AUDIO)});
    watchers_.add(stream);
    return {};
  }

  Async<Zone> find(Caller /*caller*/, Query query) override {
    if (query == Query{}) return invalid_argument("give an id, a seat, a user, a port or an audio zone");
    const auto has_id = [&query](const Zone& zone) {
      return query.id == zone.id || (zone.audio_zone >= 0 && query.audio_zone == zone.audio_zone);
    };
    for (const Zone& zone : zones_.zones) {
      if (has_id(zone) || query.seat == zone.seat ||
          (zone.user != user::kNobody && query.user == zone.user) || shows(zone, query.port.value_or(-1))) {
        return zone;
      }
    }
    const auto inactive = std::ranges::find_if(zones_.inactive, has_id);
    if (inactive == zones_.inactive.end()) return not_found("no zone matches");
    return *inactive;
  }

  Async<AssignResult> assign(Caller /*caller*/, Assignment request) override {
    if (!is_visible(request.user)) return AssignResult{AssignStatus::FAIL_NON_VISIBLE_USER};
    for (const Zone& zone : zones_.zones) {
      if (zone.user != request.user) continue;
      return AssignResult{zone.id == request.zone ? AssignStatus::OK : AssignStatus::FAIL_ALREADY_ASSIGNED};
    }
    if (std::ranges::count(zones_.zones, request.zone, &Zone::id) == 0) {
      return invalid_argument("zone ", request.zone, " is not active");
    }
    if (is_drivers(request.zone)) return AssignResult{AssignStatus::FAIL_DRIVER_ZONE};
    seated_[request.zone] = request.user;
    refresh();
    return AssignResult{};
  }

  Async<AssignResult> assign_profile(Caller caller, Assignment request) override {
    if (!settings_.profile_assignment)
      return make_error(Code::DISABLED, "the setting profile_assignment is off");
    const user::User* profile = user::find(users_, request.user);
    if (profile == nullptr || profile->parent != users_.current) {
      return invalid_argument("user ", request.user, " is no profile of the current user");
    }
    return assign(std::move(caller), request);
  }

  Async<AssignResult> unassign(Caller /*caller*/, ZoneId request) override {
    if (layout_.zone(request.zone) == nullptr) return invalid_argument("there is no zone ", request.zone);
    if (is_drivers(request.zone)) return AssignResult{AssignStatus::FAIL_DRIVER_ZONE};
    seated_.erase(request.zone);
    refresh();
    return AssignResult{};
  }

  Async<void> hold_audio_zones(Caller /*caller*/, AudioZones map, Stream<Empty> stream) override {
    for (const AudioZone& each : map.zones) {
      if (layout_.zone(each.zone) != nullptr) continue;
      return invalid_argument("audio zone ", each.audio_zone, ": there is no occupant zone ", each.zone);
    }
    audio_maps_.add(stream, std::move(map), [this] { refresh(); });
    refresh();
    return {};
  }

 private:
  static constexpr std::uint32_t bit(Change change) { return static_cast<std::uint32_t>(change); }
  static bool shows(const Zone& zone, std::int32_t port) {
    return std::ranges::count(zone.displays, port, &Display::port) > 0;
  }

  /// With no compositor to ask, the default display and each mapped port count as connected.
  void assume_displays() {
    connected_ = {{hal::apps::kDefaultPort}};
    for (const DisplaySpec& display : layout_.displays) {
      if (display.port.value_or(0) != hal::apps::kDefaultPort) connected_.push_back({*display.port});
    }
  }

  bool is_drivers(std::int32_t zone) const {
    return layout_.driver() != nullptr && layout_.driver()->id == zone;
  }
  bool is_visible(std::int32_t id) const {
    const user::User* user = user::find(users_, id);
    return user != nullptr && user->visible;
  }

  std::vector<Display> displays_of(std::int32_t zone) const {
    std::vector<Display> displays;
    const DisplaySpec fallback{.zone = layout_.default_zone()};
    for (const hal::apps::Display& each : connected_) {
      const DisplaySpec* spec = layout_.display(each.port, each.unique_id);
      // A unique id may turn out to name the default display, which the driver keeps.
      const bool taken_from_driver =
          spec != nullptr && layout_.driver() != nullptr && !is_drivers(spec->zone);
      if (each.port == hal::apps::kDefaultPort && (spec == nullptr || taken_from_driver)) spec = &fallback;
      if (spec != nullptr && spec->zone == zone)
        displays.push_back({each.port, each.unique_id, spec->type, spec->input_types});
    }
    return displays;
  }

  std::int32_t occupant_of(const Zone& zone) {
    if (zone.displays.empty()) seated_.erase(zone.id);
    if (zone.type == OccupantType::DRIVER) return zone.displays.empty() ? user::kNobody : users_.current;
    // A user who is started on a display takes its seat once, and can be moved afterwards.
    for (const user::User& user : users_.users) {
      if (user.display < 0) arrived_.erase(user.id);
      if (shows(zone, user.display) && arrived_.emplace(user.id, zone.id).second) seated_[zone.id] = user.id;
    }
    const auto seat = seated_.find(zone.id);
    if (seat == seated_.end()) return user::kNobody;
    const bool drives = layout_.driver() != nullptr && seat->second == users_.current;
    if (users_.users.empty() || (is_visible(seat->second) && !drives)) return seat->second;
    seated_.erase(seat);
    return user::kNobody;
  }

  void refresh() {
    Zones next;
    std::uint32_t changes = 0;
    for (const ZoneSpec& spec : layout_.zones) {
      Zone zone{spec.id, spec.type, seat_of(spec, right_hand_drive_)};
      zone.displays = displays_of(zone.id);
      zone.user = occupant_of(zone);
      if (!audio_maps_.empty()) {
        for (const AudioZone& each : audio_maps_.newest()->data.zones) {
          if (each.zone == zone.id) zone.audio_zone = each.audio_zone;
        }
      }
      const Zone before = std::exchange(previous_[zone.id], zone);
      if (before.displays != zone.displays || before.seat != zone.seat) changes |= bit(Change::DISPLAY);
      if (before.user != zone.user) changes |= bit(Change::USER);
      if (before.audio_zone != zone.audio_zone) changes |= bit(Change::AUDIO);
      (zone.displays.empty() ? next.inactive : next.zones).push_back(std::move(zone));
    }
    if (changes == 0) return;
    zones_ = next;
    next.changes = (changes & bit(Change::DISPLAY)) != 0 ? bit(Change::DISPLAY) : changes;
    watchers_.send(next);
    keep_displays_awake();
  }

  void keep_displays_awake() {
    std::map<std::int32_t, Handle> next;
    for (const Zone& zone : zones_.zones) {
      for (const Display& display : zone.displays) {
        if (zone.user == user::kNobody || display.port == hal::apps::kDefaultPort) continue;
        Handle& held = next[display.port] = std::move(awake_[display.port]);
        // A display with no backlight is refused, and needs nothing.
        if (!held)
          held = power::Proxy(context()).occupy_display({display.port}, [](const Empty& /*none*/) {},
                                                        {.on_end = ignore_outcome});
      }
    }
    awake_ = std::move(next);
  }

  const Settings settings_ = Settings::read(context());
  Layout layout_;
  bool right_hand_drive_ = false;
  std::vector<hal::apps::Display> connected_;
  user::Users users_;
  std::map<std::int32_t, std::int32_t> seated_;   ///< The user of each passenger's zone.
  std::map<std::int32_t, std::int32_t> arrived_;  ///< The zone that each user was started in.
  StreamTable<Empty, AudioZones> audio_maps_;
  std::map<std::int32_t, Zone> previous_;
  Zones zones_;
  Broadcast<Zones> watchers_;
  std::map<std::int32_t, Handle> awake_;
  Handle scene_;
};

}  // namespace carhost::occupant_zone

CARHOST_PLUGIN(carhost::occupant_zone::OccupantZone)
