#include <carhost/interfaces/device_policy.hpp>
#include <carhost/plugin.hpp>
#include <carhost/users.hpp>

namespace carhost::device_policy {

class DevicePolicy final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    keep(users_.watch([this](const user::Users& users) {
      std::erase_if(disclaimers_,
                    [&users](const auto& entry) { return user::find(users, entry.first) == nullptr; });
      notify();
    }));
    return {};
  }

  Async<Created> create_user(Caller caller, NewUser request) override {
    if (!is_known(request.type))
      co_return Created{CreateStatus::INVALID_REQUEST, user::kNobody,
                        cat(request.type, " is no type of user")};
    user::CreateRequest wanted{request.name, request.type == UserType::GUEST};
    if (request.type == UserType::ADMIN) wanted.flags = static_cast<std::int32_t>(user::Flag::ADMIN);
    const user::Users all = CO_TRY(users_.list());
    if (const user::User* actor = user::tied_to(all, caller)) wanted.acting_user = actor->id;
    const user::CreateResult result = CO_TRY(users_.create(wanted));
    if (result.status == user::CreateStatus::SUCCESSFUL)
      co_return Created{CreateStatus::SUCCESS, result.user.id};
    const bool invalid = result.status == user::CreateStatus::INVALID_REQUEST;
    co_return Created{invalid ? CreateStatus::INVALID_REQUEST : CreateStatus::FAILURE, user::kNobody,
                      result.message};
  }

  Async<Removed> remove_user(Caller caller, user::Id request) override {
    const user::Users all = CO_TRY(users_.list());
    const user::User* actor = user::tied_to(all, caller);
    if (actor != nullptr && actor->id != request.id && !has(*actor, user::Flag::ADMIN)) {
      co_return make_error(Code::NOT_PERMITTED, "only an admin may remove another user, and ", actor->id,
                           " is none");
    }
    const user::RemoveResult result = CO_TRY(users_.remove(request));
    co_return Removed{translate(result.status)};
  }

  Async<user::StartResult> start_user(Caller /*caller*/, user::Id request) override {
    return users_.start({request.id});
  }
  Async<user::StopResult> stop_user(Caller /*caller*/, user::Id request) override {
    return users_.stop(request);
  }

  Async<Disclaimer> request_disclaimer(Caller /*caller*/, user::Id request) override {
    return advance(request.id, DisclaimerState::NOTIFICATION_SENT);
  }
  Async<Disclaimer> disclaimer_shown(Caller /*caller*/, user::Id request) override {
    return advance(request.id, DisclaimerState::SHOWN);
  }
  Async<Disclaimer> disclaimer_acknowledged(Caller /*caller*/, user::Id request) override {
    return advance(request.id, DisclaimerState::ACKED);
  }
  Async<void> notifications(Caller /*caller*/, Stream<Notifications> stream) override {
    return notifications_.add(stream);
  }

  Async<Disclaimer> disclaimer(Caller /*caller*/, user::Id request) override {
    return Disclaimer{disclaimers_.contains(request.id) ? disclaimers_[request.id]
                                                        : DisclaimerState::NEVER_RECEIVED};
  }

 private:
  static RemoveStatus translate(user::RemoveStatus status) {
    switch (status) {
      case user::RemoveStatus::SUCCESSFUL:
        return RemoveStatus::SUCCESS;
      case user::RemoveStatus::LAST_ADMIN_REMOVED:
        return RemoveStatus::LAST_ADMIN_REMOVED;
      case user::RemoveStatus::SET_EPHEMERAL:
        return RemoveStatus::SET_EPHEMERAL;
      case user::RemoveStatus::USER_DOES_NOT_EXIST:
        return RemoveStatus::USER_DOES_NOT_EXIST;
      case user::RemoveStatus::INVALID_REQUEST:
        return RemoveStatus::INVALID_REQUEST;
      case user::RemoveStatus::LAST_ADMIN_SET_EPHEMERAL:
        return RemoveStatus::LAST_ADMIN_SET_EPHEMERAL;
      default:
        return RemoveStatus::FAILURE;
    }
  }

  Async<Disclaimer> advance(std::int32_t id, DisclaimerState state) {
    const user::Users all = CO_TRY(users_.list());
    if (user::find(all, id) == nullptr) co_return not_found("there is no user ", id);
    disclaimers_[id] = state;
    notify();
    co_return Disclaimer{state};
  }

  void notify() {
    Notifications open;
    for (const auto& [id, state] : disclaimers_) {
      if (state != DisclaimerState::ACKED) open.users.push_back(id);
    }
    notifications_.set(std::move(open));
  }

  user::Proxy users_{context()};
  std::map<std::int32_t, DisclaimerState> disclaimers_;
  Published<Notifications> notifications_;
};

}  // namespace carhost::device_policy

CARHOST_PLUGIN(carhost::device_policy::DevicePolicy)
