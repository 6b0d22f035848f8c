// Android's audio rules, for `audio-policy`, for `audio` when its policy does not answer, and for a
// replacement that changes only some of them. Plain values, for any thread; nothing here fails.
#pragma once

#include <carhost/interfaces/audio_policy.hpp>

#include <algorithm>
#include <array>

namespace carhost::audio {

/// Android's audio contexts: the classes of usages that the rules tell apart.
enum class Sound : std::uint8_t {
  INVALID,
  MUSIC,
  NAVIGATION,
  VOICE_COMMAND,
  CALL_RING,
  CALL,
  ALARM,
  NOTIFICATION,
  SYSTEM_SOUND,
  EMERGENCY,
  SAFETY,
  VEHICLE_STATUS,
  ANNOUNCEMENT
};

/// Every usage that has a context. The first of each context is its usual one.
inline constexpr std::array<std::pair<Usage, Sound>, 18> kUsages{{
    {Usage::MEDIA, Sound::MUSIC},
    {Usage::UNKNOWN, Sound::MUSIC},
    {Usage::GAME, Sound::MUSIC},
    {Usage::ASSISTANCE_NAVIGATION_GUIDANCE, Sound::NAVIGATION},
    {Usage::ASSISTANT, Sound::VOICE_COMMAND},
    {Usage::ASSISTANCE_ACCESSIBILITY, Sound::VOICE_COMMAND},
    {Usage::NOTIFICATION_RINGTONE, Sound::CALL_RING},
    {Usage::VOICE_COMMUNICATION, Sound::CALL},
    {Usage::VOICE_COMMUNICATION_SIGNALLING, Sound::CALL},
    {Usage::CALL_ASSISTANT, Sound::CALL},
    {Usage::ALARM, Sound::ALARM},
    {Usage::NOTIFICATION, Sound::NOTIFICATION},
    {Usage::NOTIFICATION_EVENT, Sound::NOTIFICATION},
    {Usage::ASSISTANCE_SONIFICATION, Sound::SYSTEM_SOUND},
    {Usage::EMERGENCY, Sound::EMERGENCY},
    {Usage::SAFETY, Sound::SAFETY},
    {Usage::VEHICLE_STATUS, Sound::VEHICLE_STATUS},
    {Usage::ANNOUNCEMENT, Sound::ANNOUNCEMENT},
}};

constexpr Sound sound_of(Usage usage) {
  for (const auto& each : kUsages) {
    if (each.first == usage) return each.second;
  }
  return Sound::INVALID;
}

inline std::vector<Usage> usages_of(Sound sound) {
  std::vector<Usage> usages;
  for (const auto& each : kUsages) {
    if (each.second == sound) usages.push_back(each.first);
  }
  return usages;
}

constexpr bool is_critical(Usage usage) { return usage == Usage::EMERGENCY || usage == Usage::SAFETY; }

enum class Interaction : char { REJECT = 'R', EXCLUSIVE = 'E', CONCURRENT = 'C' };

constexpr Interaction interaction(Sound present, Sound requested) {
  // A row for what is present and a column for what is requested, both in the order of `Sound`.
  constexpr std::array<std::string_view, 13> kRows{
      "RRRRRRRRREERR",  // INVALID
      "RECEEEECCECCE",  // MUSIC
      "RCCECECCCECCC",  // NAVIGATION
      "RCRCEERRRECCR",  // VOICE_COMMAND
      "RRCCCCRRCECCR",  // CALL_RING
      "RRCRCCCCRCCCR",  // CALL
      "RCCEEECCCECCR",  // ALARM
      "RCCEEECCCECCC",  // NOTIFICATION
      "RCCEEECCCECCC",  // SYSTEM_SOUND
      "RRRRRCRRRCCRR",  // EMERGENCY
      "RCCCCCCCCCCCC",  // SAFETY
      "RCCCCCCCCECCC",  // VEHICLE_STATUS
      "RECEEEECCECCE",  // ANNOUNCEMENT
  };
  return static_cast<Interaction>(
      kRows.at(static_cast<std::size_t>(present))[static_cast<std::size_t>(requested)]);
}

inline audio_policy::FocusVerdict standard_focus(const audio_policy::FocusQuestion& question) {
  const Sound requested = sound_of(question.request.usage);
  audio_policy::FocusVerdict verdict;
  for (const FocusEntry& entry : question.entries) {
    const Sound present = sound_of(entry.usage);
    const Interaction cell = interaction(present, requested);
    const bool mixes =
        question.request.gain == Gain::TRANSIENT_MAY_DUCK && !entry.pauses_when_ducked && !entry.ducks_itself;
    if (cell == Interaction::REJECT ||
        (question.no_navigation_during_call && present == Sound::CALL && requested == Sound::NAVIGATION)) {
      verdict.rejected = true;
    } else if (cell == Interaction::EXCLUSIVE || !mixes) {
      verdict.affected.push_back(entry.id);
    }
  }
  return verdict;
}

inline bool ducks(Sound over, Sound under) {
  using enum Sound;
  const auto is = [under](std::initializer_list<Sound> sounds) { return contains(sounds, under); };
  switch (over) {
    case NAVIGATION:
      return is({MUSIC, CALL_RING, CALL, ALARM, NOTIFICATION, SYSTEM_SOUND, VEHICLE_STATUS, ANNOUNCEMENT});
    case VOICE_COMMAND:
      return is({CALL_RING});
    case CALL:
      return is({CALL_RING, ALARM, NOTIFICATION, VEHICLE_STATUS});
    case ALARM:
      return is({MUSIC});
    case NOTIFICATION:
    case SYSTEM_SOUND:
      return is({MUSIC, ALARM, ANNOUNCEMENT});
    case EMERGENCY:
      return is({CALL});
    case SAFETY:
      return !is({EMERGENCY, SAFETY});
    case VEHICLE_STATUS:
      return is({MUSIC, CALL_RING, ANNOUNCEMENT});
    default:
      return false;
  }
}

inline audio_policy::Ducking standard_ducking(const audio_policy::DuckingQuestion& question) {
  audio_policy::Ducking ducking;
  for (const Usage under : question.active) {
    const auto covers = [under](Usage over) { return ducks(sound_of(over), sound_of(under)); };
    if (std::any_of(question.active.begin(), question.active.end(), covers)) ducking.usages.push_back(under);
  }
  return ducking;
}

/// Chooses the group that a volume key acts on, and stays with it while presses follow each other.
class VolumeKeys {
 public:
  /// `version` is Android's audioVolumeAdjustmentContextsVersion, 1 or 2.
  explicit VolumeKeys(std::int64_t version = 1, Duration timeout = 3s) : timeout_(timeout) {
    using enum Sound;
    ranking_ = version == 2
                   ? std::vector{CALL, MUSIC, ANNOUNCEMENT, VOICE_COMMAND}
                   : std::vector{NAVIGATION,   CALL,   MUSIC, ANNOUNCEMENT, VOICE_COMMAND,  CALL_RING,
                                 SYSTEM_SOUND, SAFETY, ALARM, NOTIFICATION, VEHICLE_STATUS, EMERGENCY};
  }

  audio_policy::VolumeVerdict judge(const audio_policy::VolumeQuestion& question, Duration now) {
    Choice& choice = choices_[question.zone];
    if (!choice.pressed || now - *choice.pressed > timeout_) choice.usage = foremost(question.active);
    choice.pressed = now;
    for (const Group& group : question.groups) {
      if (!contains(group.usages, choice.usage)) continue;
      if (question.key == VolumeKey::MUTE) return {group.id, std::nullopt, !group.muted};
      const int next = group.index + (question.key == VolumeKey::UP ? 1 : -1);
      return {group.id, group.muted ? 0 : std::clamp(next, 0, group.max_index)};
    }
    return {};
  }

 private:
  struct Choice {
    Usage usage = Usage::MEDIA;
    std::optional<Duration> pressed;
  };

  Usage foremost(const std::vector<Usage>& active) const {
    for (const Sound sound : ranking_) {
      for (const Usage usage : active) {
        if (sound_of(usage) == sound) return usage;
      }
    }
    return Usage::MEDIA;
  }

  Duration timeout_;
  std::vector<Sound> ranking_;
  std::map<std::int32_t, Choice> choices_;
};

}  // namespace carhost::audio
