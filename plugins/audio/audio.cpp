#include "focus_desk.hpp"
#include "policy.hpp"
#include "sharing.hpp"

#include <carhost/interfaces/input.hpp>
#include <carhost/plugin.hpp>
#include <carhost/power_switch.hpp>

namespace carhost::audio {

class AudioService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    const Layout layout = CARHOST_TRY(load_layout());
    for (const std::string& warning : layout.warnings) log().warning(warning);
    cabin_ = std::make_unique<Cabin>(
        context(), settings_, layout,
        Cabin::Hooks{[this](const VolumeEvent& event) { volume_watchers_.send(event); },
                     [this] { send_mix_soon(); }, [this] { sharing_->drop_vacant_zones(); }});
    sharing_ = std::make_unique<Sharing>(*cabin_, layout.mirror_devices, [this] { on_media_moved(); });
    if (const auto handover = context().handover_as<Handover>()) {
      cabin_->restore(*handover);
      sharing_->restore(handover->shared_zones);
      focus_.restore(handover->requests);
      focus_.restrict(!handover->powered);
    }

    StreamOptions options;
    options.on_open = [this] { sent_.reset(); };
    options.on_interrupted = [this] {
      cabin_->forget_driver();
      on_report({});
    };
    keep(driver_.watch([this](const hal::audio::Report& report) { on_report(report); }, options));
    keep(power::follow_component(context(), power::Component::AUDIO, [this](bool on) {
      cabin_->set_powered(on);
      focus_.restrict(!on);
    }));
    using input::KeyCode;
    keep(input::Proxy(context()).handle_keys(
        {{KeyCode::VOLUME_UP, KeyCode::VOLUME_DOWN, KeyCode::VOLUME_MUTE}},
        [this](const input::Key& key) { on_key(key); }));
    return {};
  }

  std::string on_handover() override {
    Handover handover{focus_.save(), {}, {}, sharing_->approved()};
    cabin_->save(handover);
    return to_bytes(handover);
  }

  std::string on_dump() const override {
    std::string text = cat("policy: ", policy_.trouble() ? "answers" : policy_.trouble().error().message);
    for (const LiveZone& zone : cabin_->zones()) {
      text += cat("\nzone ", zone.id(), " (", zone.layout.name, "), ducked: [", join(zone.ducked), "]");
      for (const Group& group : cabin_->groups(zone))
        text += cat("\n  group ", group.id, ": ", group.index, '/', group.max_index,
                    group.muted ? " muted " : " ", join(group.addresses));
      for (const FocusEntry& entry : focus_.entries(zone.id()))
        text += cat("\n  ", entry.state, ' ', entry.usage, ": ", entry.client);
    }
    return text;
  }

  Async<Zones> get(Caller) override { return cabin_->describe(); }
  Async<Group> group_for(Caller, UsageInZone request) override {
    const LiveZone* zone = CARHOST_TRY(cabin_->find(request.zone));
    for (const Group& group : cabin_->groups(*zone)) {
      if (contains(group.usages, request.usage)) return group;
    }
    return not_found("no group has the usage ", request.usage);
  }
  Async<Group> set_volume(Caller, Volume request) override { return cabin_->set_volume(request, false); }
  Async<Group> set_mute(Caller, Mute request) override { return cabin_->set_mute(request, false); }
  Async<void> set_master_mute(Caller, MasterMute request) override {
    return cabin_->set_master_mute(request.muted, false);
  }
  Async<void> press(Caller, KeyPress request) override { return press_key(request); }
  Async<void> set_fade(Caller, Position request) override { return cabin_->set_fade(request.value); }
  Async<void> set_balance(Caller, Position request) override { return cabin_->set_balance(request.value); }
  Async<void> assign_uid(Caller, UidAssignment request) override { return cabin_->assign_uid(request); }
  Async<Preferences> preferences(Caller, Preferences request) override {
    return cabin_->set_preferences(request);
  }

  Async<void> watch_volume(Caller, Stream<VolumeEvent> stream) override {
    const Zones all = cabin_->describe();
    for (const Zone& zone : all.zones) {
      for (const Group& group : zone.groups) stream.send({group, all.master_muted, true});
    }
    volume_watchers_.add(std::move(stream));
    return {};
  }

  Async<void> request_focus(Caller caller, FocusRequest request, Stream<FocusChange> stream) override {
    CARHOST_TRY(check_request(request.usage, request.gain));
    if (request.name.size() > 256) return invalid_argument("a name has at most 256 bytes");
    if (request.usage >= Usage::EMERGENCY || request.usage == Usage::CALL_ASSISTANT)
      CARHOST_TRY(caller.require("MODIFY_AUDIO_ROUTING", cat("focus for ", request.usage)));
    int home = cabin_->zone_of_uid(caller.uid);
    if (request.zone && *request.zone != home && cabin_->find(*request.zone)) {
      CARHOST_TRY(caller.require("CAR_CONTROL_AUDIO_SETTINGS", "focus in another zone"));
      home = *request.zone;
    }
    const FocusEntry entry{0,
                           cat(to_text(caller), request.name.empty() ? "" : " ", request.name),
                           request.usage,
                           request.gain,
                           request.accepts_delay,
                           request.pauses_when_ducked,
                           request.ducks_itself && caller.has("RECEIVE_CAR_AUDIO_DUCKING_EVENTS")};
    const int zone = sound_of(request.usage) == Sound::MUSIC ? media_zone(home) : home;
    const auto listener = [stream](std::optional<Focus> state) {
      if (state) stream.send({*state});
      if (!state || state == Focus::FAILED || state == Focus::LOSS) stream.end();
    };
    const std::uint64_t id = focus_.request({entry, caller.connection, request.name, home, zone}, listener);
    if (stream.is_open()) stream.on_close([this, id] { focus_.abandon(id); });
    return {};
  }

  Async<FocusList> get_focus(Caller) override {
    FocusList list;
    for (const LiveZone& zone : cabin_->zones()) list.zones.push_back(focus_of(zone));
    return list;
  }
  Async<void> watch_focus(Caller, Stream<ZoneFocus> stream) override {
    for (const LiveZone& zone : cabin_->zones()) stream.send(focus_of(zone));
    focus_watchers_.add(std::move(stream));
    return {};
  }

  Async<void> switch_config(Caller, ConfigChoice request) override {
    LiveZone* zone = CARHOST_TRY(cabin_->find(request.zone));
    std::vector<std::string> names;
    for (const ConfigLayout& config : zone->layout.configs) names.push_back(config.name);
    const auto index =
        static_cast<std::size_t>(std::find(names.begin(), names.end(), request.config) - names.begin());
    if (index == names.size())
      return invalid_argument("zone ", request.zone, " has no config '", request.config,
                              "', only: ", join(names));
    if (index == zone->config) return {};
    CARHOST_TRY(sharing_->check_free(*zone));
    focus_.interrupt(request.zone, [&] { cabin_->switch_config(*zone, index); });
    context().spawn(duck(request.zone));
    return {};
  }

  Async<void> mirror(Caller, Mirror request, Stream<Mirror> stream) override {
    return sharing_->mirror(request, stream);
  }
  Async<void> share_media(Caller, ZoneId request, Stream<Share> stream) override {
    return sharing_->share(request.zone, stream);
  }
  Async<void> answer_share(Caller caller, Share request) override {
    return sharing_->answer(caller, request);
  }
  Async<void> watch_shares(Caller caller, Stream<Shares> stream) override {
    sharing_->add_approver(caller, std::move(stream));
    return {};
  }

 private:
  struct DriverClaim {
    hal::audio::Claim claim;
    std::uint64_t id = 0;
  };

  Result<Layout> load_layout() const {
    if (!settings_.car_audio_configuration && !settings_.audio_policy_configuration) return default_layout();
    if (!settings_.car_audio_configuration || !settings_.audio_policy_configuration)
      return invalid_argument(
          "the settings car_audio_configuration and audio_policy_configuration need each other");
    return read_layout(*settings_.car_audio_configuration, *settings_.audio_policy_configuration,
                       settings_.legacy_buses);
  }

  static Status check_request(Usage usage, Gain gain) {
    if (!is_known(usage)) return invalid_argument("unknown usage ", usage);
    if (!is_known(gain) || gain == Gain::NONE) return invalid_argument("the gain cannot be ", gain);
    return {};
  }

  ZoneFocus focus_of(const LiveZone& zone) const {
    return {zone.id(), focus_.entries(zone.id()), zone.ducked};
  }

  int media_zone(int home) const {
    const LiveZone* zone = cabin_->find(home).value_or(nullptr);
    return zone ? zone->media_zone.value_or(home) : 0;
  }

  void on_media_moved() {
    focus_.move_media([this](int home, int present) -> std::optional<int> {
      const int next = media_zone(home);
      // A zone that joins a mirror gives way to what the first zone plays.
      if (next != present && next != home && next != 0) return std::nullopt;
      return next;
    });
    send_mix_soon();
  }

  Async<audio_policy::FocusVerdict> judge(audio_policy::FocusQuestion question) {
    if (const LiveZone* zone = cabin_->find(question.zone).value_or(nullptr)) {
      question.no_navigation_during_call = cabin_->preferences(*zone).no_navigation_during_call == true;
      for (const Group& group : cabin_->groups(*zone)) {
        if (group.muted) question.muted_groups.push_back(group.id);
      }
    }
    return policy_.judge_focus(std::move(question));
  }

  Async<void> duck(int id) {
    const Handle turn = CO_TRY(ducking_turns_.take());
    LiveZone* zone = CO_TRY(cabin_->find(id));
    audio_policy::DuckingQuestion question{id, {}, cabin_->groups(*zone)};
    if (settings_.duck_by_playback) question.active = cabin_->playing(*zone);
    for (const FocusEntry& entry : focus_.entries(id)) {
      // A client that lowers its own volume must not be lowered twice.
      if (entry.state == Focus::LOSS_TRANSIENT_CAN_DUCK) std::erase(question.active, entry.usage);
    }
    for (const FocusEntry& entry : focus_.entries(id)) {
      if (entry.state == Focus::GAIN && !contains(question.active, entry.usage))
        question.active.push_back(entry.usage);
    }
    audio_policy::Ducking answer;
    if (settings_.ducking && !question.active.empty()) answer = CO_TRY(policy_.choose_ducking(question));

    zone->ducked.clear();
    for (const Usage usage : question.active) {
      const std::string address = zone->address_of(usage);
      if (!address.empty() && !contains(zone->ducked, address)) zone->ducked.push_back(address);
    }
    for (const Usage usage : question.active) {
      if (!contains(answer.usages, usage)) std::erase(zone->ducked, zone->address_of(usage));
    }
    focus_watchers_.send(focus_of(*zone));
    send_mix_soon();
    co_return {};
  }

  void on_key(const input::Key& key) {
    const std::optional<int> zone = cabin_->zone_of_seat(key.seat);
    const bool is_mute = key.code == input::KeyCode::VOLUME_MUTE;
    if (!zone || !key.down || (is_mute && key.repeat > 0)) return;
    const VolumeKey step = key.code == input::KeyCode::VOLUME_UP ? VolumeKey::UP : VolumeKey::DOWN;
    context().spawn(press_key({is_mute ? VolumeKey::MUTE : step, *zone}));
  }

  Async<void> press_key(KeyPress press) {
    if (!is_known(press.key)) co_return invalid_argument("the key is UP, DOWN or MUTE, not ", press.key);
    const Handle turn = CO_TRY(key_turns_.take());
    const LiveZone* zone = CO_TRY(cabin_->find(press.zone));
    audio_policy::VolumeQuestion question{press.zone, press.key, {}, cabin_->groups(*zone)};
    question.active = cabin_->playing(*zone, std::chrono::milliseconds(settings_.recent_playback_ms));
    for (const FocusEntry& entry : focus_.entries(press.zone)) {
      // Calls and the amplifier's own sounds need not pass through the sound server.
      const bool is_phone = sound_of(entry.usage) == Sound::CALL || sound_of(entry.usage) == Sound::CALL_RING;
      if (entry.state == Focus::GAIN && (is_phone || claims_.contains({press.zone, entry.usage})))
        question.active.push_back(entry.usage);
    }
    if (cabin_->describe().master_muted) {
      for (Group& group : question.groups) group.muted = true;
    }
    const audio_policy::VolumeVerdict verdict = CO_TRY(policy_.judge_volume_key(question));
    if (verdict.index) CO_TRY(cabin_->set_volume({verdict.group, *verdict.index, press.zone}, true));
    if (verdict.muted && !settings_.group_muting) co_return cabin_->set_master_mute(*verdict.muted, true);
    if (verdict.muted) CO_TRY(cabin_->set_mute({verdict.group, *verdict.muted, press.zone}, true));
    co_return {};
  }

  void on_report(const hal::audio::Report& report) {
    cabin_->take(report);
    for (auto each = claims_.begin(); each != claims_.end();) {
      const auto is_same = [&](const hal::audio::Claim& claim) {
        return each->first == std::pair(claim.zone, claim.usage);
      };
      if (std::any_of(report.claims.begin(), report.claims.end(), is_same))
        ++each;
      else
        focus_.abandon(claims_.extract(each++).mapped().id);
    }
    for (const hal::audio::Claim& claim : report.claims) add_claim(claim);
    for (const LiveZone& zone : cabin_->zones()) context().spawn(duck(zone.id()));
  }

  void add_claim(hal::audio::Claim claim) {
    const std::pair key(claim.zone, claim.usage);
    claim.state = Focus::DELAYED;
    if (!claims_.emplace(key, DriverClaim{claim}).second) return;
    const auto answer = [this, key](std::optional<Focus> state) {
      claims_.at(key).claim.state = state == Focus::FAILED ? Focus::LOSS : state.value_or(Focus::LOSS);
    };
    if (!cabin_->find(claim.zone) || !check_request(claim.usage, claim.gain)) {
      log().warning("the driver's claim of ", claim.usage, " in zone ", claim.zone, " is not valid");
      return answer(Focus::LOSS);
    }
    const FocusEntry entry{0, "the driver", claim.usage, claim.gain};
    claims_.at(key).id =
        focus_.request({entry, 0, cat(claim.zone, '/', claim.usage), claim.zone, claim.zone}, answer);
  }

  void send_mix_soon() {
    if (!mix_timer_) mix_timer_ = context().after({}, [this] { send_mix(); });
  }

  void send_mix() {
    mix_timer_.reset();
    hal::audio::Mix mix = cabin_->mix();
    for (const auto& each : claims_) mix.claims.push_back(each.second.claim);
    if (mix == sent_) return;
    sent_ = mix;
    context().spawn(driver_.apply(mix), [this](const Status& applied) {
      if (applied) return;
      sent_.reset();
      log().warning("the driver did not take the mix: ", applied.error());
    });
  }

  const Settings settings_ = Settings::read(context());
  hal::audio::Proxy driver_{context()};
  Policy policy_{context(), std::chrono::milliseconds(settings_.policy_timeout_ms)};
  Broadcast<VolumeEvent> volume_watchers_;
  Broadcast<ZoneFocus> focus_watchers_;
  std::unique_ptr<Cabin> cabin_;
  std::unique_ptr<Sharing> sharing_;
  FocusDesk focus_{context(),
                   [this](audio_policy::FocusQuestion question) { return judge(std::move(question)); },
                   [this](int zone) { context().spawn(duck(zone)); }};
  std::map<std::pair<int, Usage>, DriverClaim> claims_;
  std::optional<hal::audio::Mix> sent_;
  Turns ducking_turns_;
  Turns key_turns_;
  Handle mix_timer_;
};

}  // namespace carhost::audio

CARHOST_PLUGIN(carhost::audio::AudioService)
