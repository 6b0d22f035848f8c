#pragma once

#include "layout.hpp"

#include <carhost/interfaces/hal.audio.hpp>

namespace carhost::audio {

/// Devices that share one volume: the user's choice, and the amplifier's restrictions of it.
class VolumeGroup {
 public:
  explicit VolumeGroup(GroupLayout layout);

  const std::vector<Device>& devices() const { return layout_.devices; }
  bool has_address(std::string_view address) const;
  bool is_critical() const;
  int max_index() const { return (range_.max - range_.min) / range_.step; }
  int own_index() const { return own_; }
  bool muted_by_user() const { return user_mute_; }
  bool muted() const { return user_mute_ || hal_mute_; }
  int gain_mb(const Device& device) const;
  Group describe(int zone, int id) const;

  /// An index that is absent or out of range gives the default.
  void load(std::optional<std::int64_t> index, bool muted);
  Status set_index(int index);
  void set_muted(bool muted) { user_mute_ = muted; }
  /// Brings the volume within the activation range.
  void activate();
  Status restrict(const hal::audio::GainChange& change, bool group_muting);
  void lift_restrictions();
  Status set_range(const std::string& address, const Range& range);

 private:
  void combine_ranges();
  Status check_index(int index) const;
  int default_index() const { return (range_.normal - range_.min) / range_.step; }
  int applied_index() const;

  GroupLayout layout_;
  Range range_;
  int own_ = 0;
  bool user_mute_ = false;
  bool hal_mute_ = false;
  std::optional<int> blocked_;
  std::optional<int> limit_;
  std::optional<int> attenuated_;
};

}  // namespace carhost::audio
