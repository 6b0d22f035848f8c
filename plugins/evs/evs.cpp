#include "channel.hpp"
#include "triggers.hpp"

#include <carhost/interfaces/power.hpp>
#include <carhost/interfaces/stats.hpp>
#include <carhost/plugin.hpp>

#include <algorithm>
#include <list>

namespace carhost::evs {

class Evs final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    std::vector<CameraSetup> setups = CARHOST_TRY(read_cameras(settings_));
    for (CameraSetup& setup : setups) {
      channels_.emplace_back(context(), settings_, std::move(setup),
                             [this, was_frozen = false](const CameraStatus& status) mutable {
                               if (!std::exchange(was_frozen, status.frozen) && status.frozen)
                                 note_freeze(status.type);
                               watchers_.send(status);
                               tell_vehicle();
                             });
    }
    for (const std::string& driver : context().providers("hal.camera")) follow_driver(driver);
    follow_display();
    keep(vehicle_.follow_config(vehicle::prop::CAMERA_SERVICE_CURRENT_STATE,
                                [this](const vehicle::Config* config) {
                                  vehicle_listens_ = config != nullptr;
                                  told_states_.clear();
                                  tell_vehicle();
                                }));
    return {};
  }

  void on_grants_changed() override {
    for (Channel& channel : channels_) channel.feed().renew();
  }

  std::string on_dump() const override {
    std::string text;
    for (const Channel& channel : channels_) text += channel.describe() + "\n";
    return text;
  }

  Async<Cameras> list(Caller /*caller*/) override {
    Cameras all;
    for (const Channel& channel : channels_) all.cameras.push_back(channel.status());
    return all;
  }

  Async<void> watch(Caller /*caller*/, Stream<CameraStatus> stream) override {
    for (const Channel& channel : channels_) stream.send(channel.status());
    watchers_.add(std::move(stream));
    return {};
  }

  Async<void> stream(Caller caller, StreamRequest request, Stream<Update> updates) override {
    return CARHOST_TRY(find(request.type))->start_stream(caller, request.token, std::move(updates));
  }

  Async<void> release(Caller caller, FrameId frame) override {
    for (Channel& channel : channels_) {
      if (tag_of(channel.setup().type) == (frame.id & ~kDriverBits))
        channel.feed().release(caller.connection, frame.id & kDriverBits);
    }
    return {};
  }

  Async<void> stop(Caller caller, View view) override {
    CARHOST_TRY(find(view.type))->stop_streams(caller.connection);
    return {};
  }

  Async<void> start_activity(Caller /*caller*/, View view) override {
    return CARHOST_TRY(find(view.type))->start_activity();
  }

  Async<void> stop_activity(Caller /*caller*/, View view) override {
    CARHOST_TRY(find(view.type))->stop_activity();
    return {};
  }

  Async<void> serve(Caller /*caller*/, View view, Stream<Order> orders) override {
    CARHOST_TRY(find(view.type))->serve(std::move(orders));
    return {};
  }

  Async<Token> issue_token(Caller /*caller*/, View view) override {
    return CARHOST_TRY(find(view.type))->issue_token();
  }

 private:
  struct Driver {
    std::string plugin;
    std::vector<std::string> cameras = {};
  };

  Result<Channel*> find(Type type) {
    for (Channel& channel : channels_) {
      if (channel.setup().type == type) return &channel;
    }
    return unavailable("no camera is configured as ", type);
  }

  void follow_driver(const std::string& plugin) {
    const auto take = [this, index = drivers_.size()](const hal::camera::CameraList& list) {
      drivers_[index].cameras = list.ids;
      for (Channel& channel : channels_) {
        const auto first = std::ranges::find_if(
            drivers_, [&](const Driver& driver) { return contains(driver.cameras, channel.setup().id); });
        channel.set_driver(first == drivers_.end() ? "" : first->plugin);
      }
    };
    drivers_.push_back({plugin});
    keep(hal::camera::Proxy(context(), plugin).watch(take, when_away([take] { take({}); })));
  }

  void follow_display() {
    // A display that has not yet been on is part of the boot, during which the view must show.
    auto take = [this, has_been_on = false](const power::DisplayList& list) mutable {
      const auto main = std::ranges::find(list.displays, true, &power::Display::main);
      if (main == list.displays.end()) return;
      has_been_on = has_been_on || main->on;
      for (Channel& channel : channels_) channel.set_display(main->on || !has_been_on);
    };
    keep(power::Proxy(context()).watch_displays(take, {.on_end = ignore_outcome}));
  }

  void note_freeze(Type type) {
    log().warning(type, " has frozen");
    const stats::Count count{
        "evs_freezes", "Times that an open camera stopped sending.", {{"camera", cat(type)}}};
    context().spawn(stats::Proxy(context()).count(count), ignore_outcome);
  }

  void tell_vehicle() {
    constexpr std::size_t kStandardTypes = 8;
    std::vector<std::int32_t> states(kStandardTypes);
    for (const Channel& channel : channels_) {
      const auto index = static_cast<std::size_t>(channel.setup().type);
      if (index < states.size()) states[index] = static_cast<std::int32_t>(channel.status().state);
    }
    if (vehicle_listens_ && std::exchange(told_states_, states) != states)
      context().spawn(vehicle_.set(vehicle::prop::CAMERA_SERVICE_CURRENT_STATE, states));
  }

  const Settings settings_ = Settings::read(context());
  const vehicle::Vehicle vehicle_{context()};
  Broadcast<CameraStatus> watchers_;
  std::list<Channel> channels_;
  std::vector<Driver> drivers_;
  bool vehicle_listens_ = false;
  std::vector<std::int32_t> told_states_;
  Triggers triggers_{context(), settings_.trigger, [this] {
                       for (Channel& channel : channels_)
                         channel.set_trigger(triggers_.is_on(channel.setup().type));
                     }};
};

}  // namespace carhost::evs

CARHOST_PLUGIN(carhost::evs::Evs)
