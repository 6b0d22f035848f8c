#include "settings.hpp"

#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/interfaces/passenger.hpp>
#include <carhost/plugin.hpp>
#include <carhost/users.hpp>

#include <algorithm>

namespace carhost::passenger {

class Passenger final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    seated_ = context().handover_as<Seating>().value_or({});
    keep(users_.watch([this](const user::Users& users) {
      if (std::exchange(driver_, users.current) != users.current) context().spawn(follow_driver());
    }));
    // At boot the passenger's display may come after the driver.
    keep(zones_.watch([this](const occupant_zone::Zones& /*zones*/) {
      if (awaits_zone_) context().spawn(follow_driver());
    }));
    return {};
  }

  std::string on_handover() override { return to_bytes(seated_); }

  Async<user::CreateResult> create_driver(Caller caller, NewDriver request) override {
    return create(
        std::move(caller),
        {.name = request.name, .flags = request.admin ? static_cast<std::int32_t>(user::Flag::ADMIN) : 0});
  }
  Async<user::CreateResult> create_passenger(Caller caller, NewPassenger request) override {
    return create(std::move(caller), {.name = request.name, .parent = request.driver});
  }

  Async<user::SwitchResult> switch_driver(Caller /*caller*/, user::Id request) override {
    user::SwitchResult result = CO_TRY(users_.switch_user({request.id}));
    if (result.status == user::SwitchStatus::NOT_SWITCHABLE)
      result.status = user::SwitchStatus::INVALID_REQUEST;
    co_return result;
  }

  Async<People> drivers(Caller /*caller*/) override {
    const user::Users all = CO_TRY(users_.list());
    People found{all.users};
    std::erase_if(found.users, [](const user::User& each) {
      return has(each, user::Flag::SYSTEM) || has(each, user::Flag::PROFILE) ||
             has(each, user::Flag::EPHEMERAL) || has(each, user::Flag::DISABLED);
    });
    co_return found;
  }

  Async<People> passengers(Caller /*caller*/, user::Id driver) override { return passengers_of(driver.id); }

  Async<Outcome> start(Caller /*caller*/, Seating request) override {
    const Handle turn = CO_TRY(turns_.take());
    const Status seated = CO_AWAIT(seat(request));
    co_return Outcome{seated.ok(), seated.error().message};
  }

  Async<Outcome> stop(Caller /*caller*/, user::Id request) override {
    const Handle turn = CO_TRY(turns_.take());
    const user::Users all = CO_TRY(users_.list());
    const user::User* found = user::find(all, request.id);
    if (found == nullptr) co_return Outcome{false, cat("there is no user ", request.id)};
    if (seated_.passenger != request.id) co_return Outcome{true};
    if (found->parent != all.current) co_return Outcome{false, "it is no passenger of the current driver"};
    CO_TRY(unseat());
    co_return Outcome{true};
  }

  Async<void> events(Caller /*caller*/, Stream<Event> stream) override {
    listeners_.add(stream);
    return {};
  }

 private:
  Async<user::CreateResult> create(Caller caller, user::CreateRequest request) {
    const user::Users all = CO_TRY(users_.list());
    if (const user::User* actor = user::tied_to(all, caller)) request.acting_user = actor->id;
    co_return CO_AWAIT(users_.create(request));
  }

  Async<People> passengers_of(std::int32_t driver) {
    const user::Users all = CO_TRY(users_.list());
    People found{all.users};
    std::erase_if(found.users, [driver](const user::User& each) {
      return !has(each, user::Flag::PROFILE) || each.parent != driver || has(each, user::Flag::DISABLED);
    });
    co_return found;
  }

  Async<void> seat(Seating request) {
    const People own = CO_TRY(passengers_of(driver_));
    if (std::ranges::count(own.users, request.passenger, &user::User::id) == 0) {
      co_return invalid_argument("user ", request.passenger, " is no passenger of the current driver");
    }
    const occupant_zone::Zone zone = CO_TRY(zones_.find({.id = request.zone}));
    if (zone.displays.empty()) co_return unavailable("zone ", zone.id, " is not active");
    if (zone.user != user::kNobody && zone.user != request.passenger)
      co_return unavailable("zone ", zone.id, " has user ", zone.user);
    CO_TRY(users_.start({request.passenger}));
    occupant_zone::AssignResult result = CO_TRY(zones_.assign({request.zone, request.passenger}));
    // From another process, the news of the start may reach the zones after this call.
    for (int tries = 0; tries < 10 && result.status == occupant_zone::AssignStatus::FAIL_NON_VISIBLE_USER;
         ++tries) {
      CO_TRY(context().sleep(50ms));
      result = CO_TRY(zones_.assign({request.zone, request.passenger}));
    }
    if (result.status != occupant_zone::AssignStatus::OK) co_return unavailable(result.status);
    if (std::exchange(seated_, request) != request) listeners_.send({true, request.passenger, request.zone});
    co_return {};
  }

  /// A user that stops loses its seat and its windows.
  Async<void> unseat() {
    CO_TRY(users_.stop({seated_.passenger}));
    const Seating left = std::exchange(seated_, {});
    listeners_.send({false, left.passenger, left.zone});
    co_return {};
  }

  static std::optional<std::int32_t> first_passenger_zone(const occupant_zone::Zones& all) {
    for (const auto type :
         {occupant_zone::OccupantType::FRONT_PASSENGER, occupant_zone::OccupantType::REAR_PASSENGER}) {
      for (const occupant_zone::Zone& zone : all.zones) {
        if (zone.type == type && std::ranges::count(zone.displays, occupant_zone::DisplayType::MAIN,
                                                    &occupant_zone::Display::type) > 0)
          return zone.id;
      }
    }
    return {};
  }

  Async<void> follow_driver() {
    const Handle turn = CO_TRY(turns_.take());
    const user::Users all = CO_TRY(users_.list());
    awaits_zone_ = false;
    const user::User* seated = user::find(all, seated_.passenger);
    if (seated != nullptr && seated->visible) co_return {};
    if (seated_.passenger != user::kNobody) CO_TRY(unseat());
    if (!settings_.start_passenger || has(*user::find(all, all.current), user::Flag::GUEST)) co_return {};
    awaits_zone_ = true;
    const occupant_zone::Zones active = CO_TRY(zones_.list());
    const auto zone = first_passenger_zone(active);
    if (!zone) co_return {};
    awaits_zone_ = false;
    People own = CO_TRY(passengers_of(all.current));
    if (own.users.empty()) {
      const user::CreateResult made = CO_TRY(users_.create({.name = "Passenger", .parent = all.current}));
      if (made.status != user::CreateStatus::SUCCESSFUL)
        co_return unavailable("cannot create a passenger: ", made.message);
      own.users.push_back(made.user);
    }
    co_return CO_AWAIT(seat({own.users.front().id, *zone}));
  }

  const Settings settings_ = Settings::read(context());
  user::Proxy users_{context()};
  occupant_zone::Proxy zones_{context()};
  std::int32_t driver_ = user::kNobody;
  Seating seated_;
  bool awaits_zone_ = false;
  Turns turns_;
  Broadcast<Event> listeners_;
};

}  // namespace carhost::passenger

CARHOST_PLUGIN(carhost::passenger::Passenger)
