#include "user_hal.hpp"

#include "accounts.hpp"

#include <algorithm>

namespace carhost::user {
namespace {

namespace prop = vehicle::prop;

enum SwitchMessage : std::int32_t {
  kLegacySwitch = 1,
  kAskSwitch,
  kVehicleResponse,
  kVehicleRequest,
  kPostSwitch
};
enum InitialAction : std::int32_t { kDefaultUser, kSwitchUser, kCreateUser };

Error bad_reply(const vehicle::Value& reply) {
  return make_error(Code::INTERNAL, "the vehicle's reply [", join(reply.int32s, ","), "] is malformed");
}

/// `head` is what must stand between the id and the status.
Async<Verdict> verdict_of(Async<vehicle::Value> asked, std::vector<std::int32_t> head) {
  const vehicle::Value reply = CO_TRY(std::move(asked));
  if (reply.int32s.size() < head.size() + 2 ||
      !std::equal(head.begin(), head.end(), reply.int32s.begin() + 1)) {
    co_return bad_reply(reply);
  }
  const std::int32_t status = reply.int32s[head.size() + 1];
  if (status != 1 && status != 2) co_return bad_reply(reply);
  co_return Verdict{status == 1, reply.text};
}

Result<InitialChoice> initial_choice_of(const vehicle::Value& reply) {
  const auto& ints = reply.int32s;
  if (ints.size() >= 2 && ints[1] == kDefaultUser) return InitialChoice{};
  if (ints.size() >= 3 && ints[1] == kSwitchUser) return InitialChoice{ints[2]};
  if (ints.size() < 4 || ints[1] != kCreateUser) return bad_reply(reply);
  User user{.flags = ints[3]};
  const bool lasting = !has(user, Flag::GUEST) && !has(user, Flag::EPHEMERAL);
  if (!can_be_in_front(user) || (has(user, Flag::ADMIN) && !lasting)) return bad_reply(reply);
  user.flags &= bit(Flag::GUEST) | bit(Flag::EPHEMERAL) | bit(Flag::ADMIN);
  if (has(user, Flag::GUEST)) user.flags |= bit(Flag::EPHEMERAL);
  // Only the first separator counts, since a name may hold one too.
  const std::size_t separator = reply.text.find("||");
  user.locales = reply.text.substr(0, separator);
  if (separator != std::string::npos) user.name = reply.text.substr(separator + 2);
  CARHOST_TRY(check_name(user.name));
  return InitialChoice{.create = user};
}

Result<Associations> associations_of(const vehicle::Value& reply, std::int32_t request,
                                     const std::vector<AssociationType>& types) {
  const auto& ints = reply.int32s;
  if (ints.size() != 2 + 2 * types.size() || ints[0] != request || ints[1] != std::ssize(types)) {
    return bad_reply(reply);
  }
  Associations result{{}, reply.text};
  for (std::size_t i = 0; i < types.size(); ++i) {
    const auto value = static_cast<Association>(ints[3 + 2 * i]);
    if (static_cast<AssociationType>(ints[2 + 2 * i]) != types[i] || !is_known(value) ||
        value == Association::NONE) {
      return bad_reply(reply);
    }
    result.values.push_back(value);
  }
  return result;
}

}  // namespace

Async<void> UserHal::connect(Callback<void(std::int32_t, std::int32_t)> on_switch_request) {
  on_switch_request_ = std::move(on_switch_request);
  const std::int32_t answering[] = {prop::INITIAL_USER_INFO, prop::SWITCH_USER, prop::CREATE_USER,
                                    prop::USER_IDENTIFICATION_ASSOCIATION};
  for (const std::int32_t property : answering) {
    streams_.push_back(vehicle_.listen(property, [this](const vehicle::Value& event) { take(event); }));
  }
  const Promise<void> known;
  streams_.push_back(vehicle_.proxy().configs([this, known](const vehicle::Configs& all) {
    const auto exists = [&all](std::int32_t id) { return vehicle::find_config(all.configs, id) != nullptr; };
    supported_ = exists(prop::INITIAL_USER_INFO) && exists(prop::SWITCH_USER) && exists(prop::CREATE_USER) &&
                 exists(prop::REMOVE_USER);
    has_association_ = exists(prop::USER_IDENTIFICATION_ASSOCIATION);
    if (supported_ || !all.incomplete) known.resolve({});
  }));
  return context_.within(timeout_, known.async());
}

Async<InitialChoice> UserHal::initial_user(BootType type) {
  vehicle::Value request{.property = prop::INITIAL_USER_INFO};
  request.int32s = with_users({new_request(), static_cast<std::int32_t>(type)});
  const vehicle::Value reply = CO_TRY(exchange(request));
  co_return initial_choice_of(reply);
}

Async<Verdict> UserHal::ask_switch(std::int32_t request, const User& target) {
  return verdict_of(exchange({.property = prop::SWITCH_USER,
                              .int32s = with_users({request, kAskSwitch, target.id, target.flags})}),
                    {kVehicleResponse});
}

void UserHal::abandon_switch() {
  if (const auto pending = pending_.find(prop::SWITCH_USER); pending != pending_.end()) {
    pending->second.reply.resolve(make_error(Code::CANCELLED, "a newer switch took its place"));
  }
}

void UserHal::post_switch(std::int32_t request, const User& target) {
  write(prop::SWITCH_USER, with_users({request, kPostSwitch, target.id, target.flags}));
}

void UserHal::tell_switch(const User& target, const User& previous) {
  Ints ints = with_users({new_request(), kLegacySwitch, target.id, target.flags});
  ints[4] = previous.id;
  ints[5] = previous.flags;
  write(prop::SWITCH_USER, std::move(ints));
}

Async<Verdict> UserHal::ask_create(const User& user) {
  Ints ints = with_users({new_request(), user.id, user.flags});
  ++ints[5];
  ints.insert(ints.end(), {user.id, user.flags});
  return verdict_of(exchange({.property = prop::CREATE_USER, .int32s = std::move(ints), .text = user.name}),
                    {});
}

void UserHal::tell_removed(const User& user) {
  if (supported_) write(prop::REMOVE_USER, with_users({new_request(), user.id, user.flags}));
}

Async<Associations> UserHal::associate(User user, std::vector<AssociationType> types,
                                       std::vector<AssociationChange> changes) {
  if (!has_association_) co_return unavailable("the User HAL is off, or has no associations");
  const std::int32_t id = new_request();
  vehicle::Value request{.property = prop::USER_IDENTIFICATION_ASSOCIATION};
  request.int32s = {id, user.id, user.flags, static_cast<std::int32_t>(types.size())};
  for (std::size_t i = 0; i < types.size(); ++i) {
    request.int32s.push_back(static_cast<std::int32_t>(types[i]));
    if (!changes.empty()) request.int32s.push_back(static_cast<std::int32_t>(changes[i]));
  }
  const vehicle::Value reply =
      CO_TRY(changes.empty() ? context_.within(timeout_, vehicle_.proxy().get(request)) : exchange(request));
  co_return associations_of(reply, id, types);
}

UserHal::Ints UserHal::with_users(Ints head) const {
  const User* current = find(users_, users_.current);
  head.insert(head.end(), {current->id, current->flags, static_cast<std::int32_t>(users_.users.size())});
  for (const User& user : users_.users) head.insert(head.end(), {user.id, user.flags});
  return head;
}

void UserHal::write(std::int32_t property, Ints ints) {
  context_.spawn(vehicle_.proxy().set({.property = property, .int32s = std::move(ints)}));
}

Async<vehicle::Value> UserHal::exchange(vehicle::Value request) {
  const std::int32_t property = request.property;
  if (const auto pending = pending_.find(property);
      pending != pending_.end() && pending->second.reply.wanted()) {
    return make_error(Code::TRY_AGAIN, "the vehicle has yet to answer an earlier request");
  }
  const Promise<vehicle::Value> reply;
  pending_[property] = {request.int32s.front(), reply};
  Handle writing = vehicle_.proxy().set(request).then([reply](const Status& written) {
    if (!written) reply.resolve(written.error());
  });
  return context_.within(timeout_, reply.async(std::move(writing)));
}

void UserHal::take(const vehicle::Value& event) {
  const Ints& ints = event.int32s;
  if (ints.empty()) return;
  if (event.property == prop::SWITCH_USER && ints.size() >= 3 && ints[1] == kVehicleRequest) {
    if (ints[0] >= 0) return context_.log().warning("ignoring a switch request whose id is not negative");
    if (supported_) on_switch_request_(ints[0], ints[2]);
    return;
  }
  const auto pending = pending_.find(event.property);
  if (pending != pending_.end() && pending->second.request == ints[0]) pending->second.reply.resolve(event);
}

}  // namespace carhost::user
