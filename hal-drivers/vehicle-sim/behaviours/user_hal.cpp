// The vehicle's half of the User HAL. It agrees to everything and remembers who holds each key, unless a test
// has injected the next reply: a value of the property whose request id is 0. Just [0] is silence.
#include "behaviour.hpp"

namespace carhost::vehicle::sim {
namespace {

class UserHal final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  void adjust(Config& config) override {
    if (config.property == prop::USER_IDENTIFICATION_ASSOCIATION) config.always_ask = true;
  }

  void injected(const Value& value) override {
    if (answers(value.property) && !value.int32s.empty() && value.int32s[0] == 0)
      scripted_[value.property] = value;
  }

  std::optional<Result<Value>> get(const Value& request) override {
    if (request.property != prop::USER_IDENTIFICATION_ASSOCIATION || request.int32s.empty()) return {};
    return associate(request.int32s, 1);
  }

  std::optional<Status> set(const Value& value) override {
    if (!answers(value.property) && value.property != prop::REMOVE_USER) return {};
    const std::vector<std::int32_t>& ints = value.int32s;
    if (ints.size() < 4) return refusal(StatusCode::INVALID_ARG, "a User HAL request has at least 4 numbers");
    if (value.property == prop::REMOVE_USER) {
      std::erase_if(owners_, [&ints](const auto& owner) { return owner.second == ints[1]; });
      return Status();
    }
    if (value.property == prop::SWITCH_USER && ints[1] != kAskSwitch) return Status();
    auto script = scripted_.extract(value.property);
    Result<Value> reply = script ? Result<Value>(script.mapped()) : usual_reply(value);
    if (!reply) return reply.error();
    reply->int32s[0] = ints[0];
    reply->timestamp_ns = 0;
    if (reply->int32s.size() > 1) car().emit(*reply);
    return Status();
  }

 private:
  static constexpr std::int32_t kAskSwitch = 2;

  static bool answers(std::int32_t property) {
    return property == prop::INITIAL_USER_INFO || property == prop::SWITCH_USER ||
           property == prop::CREATE_USER || property == prop::USER_IDENTIFICATION_ASSOCIATION;
  }

  Result<Value> usual_reply(const Value& request) {
    if (request.property == prop::USER_IDENTIFICATION_ASSOCIATION) return associate(request.int32s, 2);
    Value reply{.property = request.property, .int32s = {0, 1}};
    if (request.property == prop::INITIAL_USER_INFO) reply.int32s = {0, 0};
    if (request.property == prop::SWITCH_USER) reply.int32s = {0, 3, 1};
    return reply;
  }

  /// A read has one number for each type, and a write two.
  Result<Value> associate(const std::vector<std::int32_t>& ints, std::size_t stride) {
    enum Change { kAssociate = 1, kDisassociate, kDisassociateAll };
    enum Answer { kThisUser = 2, kAnotherUser, kNobody };
    if (ints.size() < 4 || ints[3] < 1 || ints.size() != 4 + stride * static_cast<std::size_t>(ints[3])) {
      return refusal(StatusCode::INVALID_ARG, "the association request is malformed");
    }
    const std::int32_t user = ints[1];
    Value reply{.property = prop::USER_IDENTIFICATION_ASSOCIATION, .int32s = {ints[0], ints[3]}};
    for (std::size_t i = 4; i < ints.size(); i += stride) {
      const std::int32_t type = ints[i];
      const std::int32_t change = stride == 2 ? ints[i + 1] : 0;
      const auto is_mine = [&] { return owners_.contains(type) && owners_[type] == user; };
      if (change == kAssociate) owners_[type] = user;
      if (change == kDisassociateAll || (change == kDisassociate && is_mine())) owners_.erase(type);
      const Answer of_others = owners_.contains(type) ? kAnotherUser : kNobody;
      reply.int32s.insert(reply.int32s.end(), {type, is_mine() ? kThisUser : of_others});
    }
    return reply;
  }

  std::map<std::int32_t, Value> scripted_;
  std::map<std::int32_t, std::int32_t> owners_;  ///< The user of each association type.
};

}  // namespace

std::unique_ptr<Behaviour> make_user_hal(Driver& car, const Settings& settings) {
  return std::make_unique<UserHal>(car, settings);
}

}  // namespace carhost::vehicle::sim
