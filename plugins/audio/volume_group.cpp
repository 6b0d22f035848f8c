#include "volume_group.hpp"

namespace carhost::audio {

VolumeGroup::VolumeGroup(GroupLayout layout) : layout_(std::move(layout)) {
  combine_ranges();
  own_ = default_index();
}

void VolumeGroup::combine_ranges() {
  range_ = layout_.devices.at(0).range;
  for (const Device& device : layout_.devices) {
    range_.min = std::min(range_.min, device.range.min);
    range_.max = std::max(range_.max, device.range.max);
    range_.normal = std::max(range_.normal, device.range.normal);
  }
}

bool VolumeGroup::has_address(std::string_view address) const {
  return std::any_of(devices().begin(), devices().end(),
                     [&](const Device& each) { return each.address == address; });
}

bool VolumeGroup::is_critical() const {
  return std::any_of(devices().begin(), devices().end(), [](const Device& each) {
    return std::any_of(each.usages.begin(), each.usages.end(), audio::is_critical);
  });
}

int VolumeGroup::applied_index() const {
  if (blocked_) return *blocked_;
  if (limit_ && own_ > *limit_) return *limit_;
  return attenuated_.value_or(own_);
}

int VolumeGroup::gain_mb(const Device& device) const {
  return std::clamp(range_.min + applied_index() * range_.step, device.range.min, device.range.max);
}

Group VolumeGroup::describe(int zone, int id) const {
  Group group{zone,
              id,
              layout_.name,
              muted() ? 0 : applied_index(),
              max_index(),
              default_index(),
              range_.min,
              range_.step,
              muted(),
              blocked_.has_value(),
              attenuated_ || limit_};
  for (const Device& device : devices()) {
    group.usages.insert(group.usages.end(), device.usages.begin(), device.usages.end());
    group.addresses.push_back(device.address);
  }
  return group;
}

void VolumeGroup::load(std::optional<std::int64_t> index, bool muted) {
  own_ = index && *index >= 0 && *index <= max_index() ? static_cast<int>(*index) : default_index();
  user_mute_ = muted;
}

Status VolumeGroup::check_index(int index) const {
  if (index >= 0 && index <= max_index()) return {};
  return invalid_argument("the index is from 0 to ", max_index(), ", not ", index);
}

Status VolumeGroup::set_index(int index) {
  CARHOST_TRY(check_index(index));
  if (blocked_) return {};
  own_ = std::min(index, limit_.value_or(index));
  attenuated_.reset();
  user_mute_ = false;
  return {};
}

void VolumeGroup::activate() {
  const auto at = [this](int percent) { return (max_index() * percent + 50) / 100; };
  own_ = std::clamp(own_, at(layout_.min_activation_percent), at(layout_.max_activation_percent));
}

void VolumeGroup::lift_restrictions() {
  blocked_ = limit_ = attenuated_ = std::nullopt;
  hal_mute_ = false;
}

Status VolumeGroup::restrict(const hal::audio::GainChange& change, bool group_muting) {
  CARHOST_TRY(check_index(change.index));
  lift_restrictions();
  for (const hal::audio::Reason reason : change.reasons) {
    using enum hal::audio::Reason;
    if (reason == REMOTE_MUTE || reason == TCU_MUTE) hal_mute_ = group_muting;
    if (reason == REMOTE_MUTE || reason == TCU_MUTE || reason == FORCED_MASTER_MUTE) blocked_ = change.index;
    if (reason == ADAS_DUCKING || reason == NAV_DUCKING) attenuated_ = change.index;
    if (reason == THERMAL_LIMITATION || reason == SUSPEND_EXIT_VOL_LIMITATION) limit_ = change.index;
    if (reason == EXTERNAL_AMP_VOL_FEEDBACK) own_ = change.index;
  }
  return {};
}

Status VolumeGroup::set_range(const std::string& address, const Range& range) {
  CARHOST_TRY(check(range));
  if (devices().size() > 1 && range.step != range_.step)
    return invalid_argument("the group's step is ", range_.step);
  const Range before = range_;
  for (Device& device : layout_.devices) {
    if (device.address == address) device.range = range;
  }
  combine_ranges();
  const auto gain_at = [&](int index) { return before.min + index * before.step; };
  const auto moved = [&](int index) {
    return (std::clamp(gain_at(index), range_.min, range_.max) - range_.min) / range_.step;
  };
  own_ = gain_at(own_) >= range_.min && gain_at(own_) <= range_.max ? moved(own_) : default_index();
  for (std::optional<int>* restriction : {&blocked_, &limit_, &attenuated_}) {
    if (*restriction) *restriction = moved(**restriction);
  }
  return {};
}

}  // namespace carhost::audio
