#include "layout.hpp"

namespace carhost::audio {

Status check(const Range& range) {
  constexpr int kLimit = 1'000'000;
  if (range.min < -kLimit || range.max > kLimit)
    return invalid_argument("the range is beyond ", kLimit, " mB");
  if (range.step <= 0) return invalid_argument("the step must be above 0, not ", range.step);
  if (range.normal < range.min || range.normal > range.max)
    return invalid_argument("the default, ", range.normal, ", is outside ", range.min, " to ", range.max);
  if ((range.max - range.min) % range.step != 0 || (range.normal - range.min) % range.step != 0)
    return invalid_argument("the maximum and the default must be whole steps of ", range.step,
                            " from the minimum");
  return {};
}

Layout default_layout() {
  const auto bus = [](std::string address, std::initializer_list<Sound> sounds) {
    Device device{std::move(address), {}, {}};
    for (const Sound sound : sounds) {
      for (const Usage usage : usages_of(sound)) device.usages.push_back(usage);
    }
    return device;
  };
  using enum Sound;
  ConfigLayout config{"default", {}};
  config.groups = {
      {"media", {bus("bus0_media_out", {MUSIC, ANNOUNCEMENT}), bus("bus6_notification_out", {NOTIFICATION})}},
      {"guidance",
       {bus("bus1_navigation_out", {NAVIGATION}), bus("bus2_voice_command_out", {VOICE_COMMAND})}},
      {"phone", {bus("bus4_call_out", {CALL}), bus("bus3_call_ring_out", {CALL_RING})}},
      {"system",
       {bus("bus5_alarm_out", {ALARM}),
        bus("bus7_system_sound_out", {SYSTEM_SOUND, EMERGENCY, SAFETY, VEHICLE_STATUS})}}};
  Layout layout;
  layout.zones.push_back({0, "primary zone", {}, {config}, 0, {}});
  return layout;
}

}  // namespace carhost::audio
