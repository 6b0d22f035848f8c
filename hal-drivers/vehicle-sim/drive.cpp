#include "drive.hpp"

#include <carhost/vehicle/text.hpp>

#include <algorithm>
#include <cmath>

namespace carhost::vehicle::sim {
namespace {

constexpr Duration kRampStep = 100ms;
constexpr double kLongestDriveSeconds = 1e6;

Result<Duration> parse_seconds(const std::string& word) {
  const auto seconds = parse_number(word);
  if (!seconds || *seconds < 0 || *seconds > kLongestDriveSeconds) {
    return invalid_argument("expected a time in seconds, such as 2.5, not '", word, "'");
  }
  return Duration(std::llround(*seconds * 1e9));
}

/// `words` are those after the time.
Result<Drive::Step> parse_step(Duration time, std::vector<std::string> words,
                               const std::vector<Config>& car) {
  if (words.size() < 2)
    return invalid_argument("expected a property and a value, or 'repeat', after the time");
  const std::int32_t property = CARHOST_TRY(parse_property(words.front(), car));
  const Config* config = find_config(car, property);
  if (config == nullptr) return unknown_property(property, car);
  words.erase(words.begin());

  std::int32_t area = 0;
  if (words.size() > 2 && words.front() == "in") {
    area = CARHOST_TRY(parse_area(property, words[1]));
    words.erase(words.begin(), words.begin() + 2);
  }
  if (find_area(*config, area) == nullptr) {
    std::vector<std::string> areas;
    for (const AreaConfig& each : config->areas) areas.push_back(area_name(property, each.area));
    return invalid_argument(property_name(*config), " needs 'in' and one of ", join(areas));
  }

  Drive::Step step{time};
  if (words.size() == 3 && words[1] == "over") {
    if (type_of(property) != Type::FLOAT)
      return invalid_argument("only a FLOAT property can change 'over' a time");
    step.ramp = CARHOST_TRY(parse_seconds(words[2]));
    words.resize(1);
  }
  step.value = CARHOST_TRY(parse_value(property, area, words));
  return step;
}

Status add_line(Drive& drive, std::string line, const std::vector<Config>& car) {
  std::replace(line.begin(), line.end(), '\t', ' ');
  std::vector<std::string> words = split(line.substr(0, line.find('#')), ' ');
  if (words.empty()) return {};
  if (drive.repeat_after) return invalid_argument("nothing can follow 'repeat'");
  const Duration time = CARHOST_TRY(parse_seconds(words.front()));
  if (!drive.steps.empty() && time < drive.steps.back().time)
    return invalid_argument("the time goes backwards");
  words.erase(words.begin());
  if (words != std::vector<std::string>{"repeat"}) {
    drive.steps.push_back(CARHOST_TRY(parse_step(time, std::move(words), car)));
    return {};
  }
  if (time < kRampStep || drive.steps.empty())
    return invalid_argument("a drive that repeats needs a step, and 0.1 s");
  drive.repeat_after = time;
  return {};
}

}  // namespace

Result<Drive> parse_drive(std::string_view text, const std::string& path, const std::vector<Config>& car) {
  Drive drive;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    const Status added = add_line(drive, std::string(line), car);
    if (!added) return added.error().within(cat(path, ':', number));
  }
  if (drive.steps.empty()) return invalid_argument(path, ":1: the drive has no step");
  return drive;
}

DrivePlayer::DrivePlayer(Driver& car, Drive drive, Callback<void(const Value&)> send)
    : car_(car), drive_(std::move(drive)), send_(std::move(send)), lap_begin_(car.context().now()) {
  play();
}

void DrivePlayer::play() {
  const Duration now = car_.context().now();
  move_ramps(now);
  const std::vector<Drive::Step>& steps = drive_.steps;
  while (next_ < steps.size() && lap_begin_ + steps[next_].time <= now) begin(steps[next_++]);

  std::optional<Duration> wake;
  if (next_ == steps.size() && drive_.repeat_after) {
    // After a suspend, the laps that were missed are not played.
    lap_begin_ = std::max(lap_begin_ + *drive_.repeat_after, now);
    next_ = 0;
  }
  if (next_ < steps.size()) wake = lap_begin_ + steps[next_].time;
  if (!ramps_.empty()) wake = std::min(wake.value_or(Duration::max()), now + kRampStep);
  if (wake) timer_ = car_.context().after(*wake - now, [this] { play(); });
}

void DrivePlayer::begin(const Drive::Step& step) {
  const std::uint64_t key = key_of(step.value.property, step.value.area);
  ramps_.erase(key);
  if (step.ramp == Duration::zero()) return send_(step.value);
  const Value* present = car_.stored(step.value.property, step.value.area);
  const float from = present == nullptr || present->floats.empty() ? 0 : present->floats.front();
  ramps_[key] = {step.value, from, lap_begin_ + step.time, step.ramp};
}

void DrivePlayer::move_ramps(Duration now) {
  for (const auto& [key, ramp] : ramps_) {
    const double part =
        static_cast<double>((now - ramp.begin).count()) / static_cast<double>(ramp.length.count());
    Value value = ramp.target;
    value.floats.front() =
        std::lerp(ramp.from, value.floats.front(), static_cast<float>(std::min(part, 1.0)));
    send_(value);
  }
  std::erase_if(ramps_, [now](const auto& each) { return now >= each.second.begin + each.second.length; });
}

}  // namespace carhost::vehicle::sim
