// The parts of `user`, `occupant_zone` and `power` that cabin services follow, for a plugin's tests. Any
// other method of theirs fails with UNKNOWN. They belong to the test's thread.
#pragma once

#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/interfaces/user.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::testing {

template <class Provider>
struct PartOf {
  static constexpr std::string_view kInterface = Provider::kInterface;
  static std::string_view binary_schema() { return Provider::binary_schema(); }
};

/// Users 10, who is current, and 11, with the uids 1010 and 1011. Both are unlocked.
class UsersPart : public PartOf<user::Provider> {
 public:
  UsersPart() {
    for (const int id : {10, 11}) {
      user::User& added = users.users.emplace_back();
      added.id = id;
      added.uid = 1000 + id;
      added.state = user::RunState::UNLOCKED;
      added.visible = true;
    }
    switch_to(10);
  }

  user::User& user(int id) { return users.users.at(static_cast<std::size_t>(id - 10)); }
  void switch_to(int id) {
    users.current = id;
    for (user::User& each : users.users) each.current = each.id == id;
    publish_users();
  }
  void set_state(int id, user::RunState state) {
    user(id).state = state;
    publish_users();
  }
  /// Call it after changing `users`.
  void publish_users() const { followers_.send({users}); }

  user::Users users;
  /// Of all plugins alike.
  std::vector<user::Setting> settings;

 protected:
  bool dispatch(const Incoming& incoming) {
    if (incoming.method() == "settings") {
      incoming.open<Empty, user::SettingsUpdate>(
          [this](Caller&&, Empty&&, Stream<user::SettingsUpdate>&& stream) {
            stream.send({users, true, settings});
            followers_.add(stream);
            return Async<void>();
          });
    } else if (incoming.method() == "put_setting") {
      incoming.answer<user::Setting>([this](Caller&&, user::Setting&& setting) {
        std::erase_if(settings,
                      [&](const auto& each) { return each.user == setting.user && each.key == setting.key; });
        if (!setting.erase) settings.push_back(setting);
        return Async<void>();
      });
    } else if (incoming.method() == "unlock_trusted") {
      incoming.answer<user::Id>([this](Caller&&, user::Id&& request) {
        set_state(request.id, user::RunState::UNLOCKED);
        return Async<void>();
      });
    } else {
      return false;
    }
    return true;
  }

 private:
  Broadcast<user::SettingsUpdate> followers_;
};

/// The driver's zone 0 with user 10, and the empty zones 1 and 2 for the seats 0x4 and 0x10, whose displays
/// have those ports.
class SeatsPart : public PartOf<occupant_zone::Provider> {
 public:
  void seat(std::size_t zone, int user) {
    occupant_zone::Zones now = zones_.get();
    now.zones.at(zone).user = user;
    zones_.set(now);
  }

 protected:
  bool dispatch(const Incoming& incoming) {
    if (incoming.method() != "watch") return false;
    incoming.open<Empty, occupant_zone::Zones>(
        [this](Caller&&, Empty&&, Stream<occupant_zone::Zones>&& stream) {
          return Async<void>(zones_.add(stream));
        });
    return true;
  }

 private:
  static occupant_zone::Zone zone(int id, int seat, int user) {
    return {id, static_cast<occupant_zone::OccupantType>(id), seat, user,
            -1, {{id, {}, occupant_zone::DisplayType::MAIN}}};
  }

  Published<occupant_zone::Zones> zones_{{{zone(0, 0x1, 10), zone(1, 0x4, -10000), zone(2, 0x10, -10000)}}};
};

/// Every component is on at first.
class PowerPart : public PartOf<power::Provider> {
 public:
  void switch_component(power::Component component, bool on) {
    std::erase(policy_.accumulated.off, component);
    if (!on) policy_.accumulated.off.push_back(component);
    followers_.send(policy_);
  }

  power::DisplayList displays{{{0, true, true}, {1, false, true}, {2, false, true}}};

 protected:
  bool dispatch(const Incoming& incoming) {
    if (incoming.method() == "watch_policy") {
      incoming.open<power::PolicyFilter, power::PolicyChange>(
          [this](Caller&&, power::PolicyFilter&&, Stream<power::PolicyChange>&& stream) {
            stream.send(policy_);
            followers_.add(stream);
            return Async<void>();
          });
    } else if (incoming.method() == "list_displays") {
      incoming.answer<Empty>([this](Caller&&, Empty&&) { return Async<power::DisplayList>(displays); });
    } else if (incoming.method() == "set_display_power") {
      incoming.answer<power::DisplayPower>([this](Caller&&, power::DisplayPower&& request) {
        displays.displays.at(static_cast<std::size_t>(request.port)).on = request.on;
        return Async<void>();
      });
    } else {
      return false;
    }
    return true;
  }

 private:
  power::PolicyChange policy_;
  Broadcast<power::PolicyChange> followers_;
};

/// `auto& cabin = rig.add<FakeCabin>("cabin");`
using FakeCabin = Plugin<UsersPart, SeatsPart, PowerPart>;

}  // namespace carhost::testing
