#include "obd/session.hpp"

#include "obd/pids.hpp"

#include <algorithm>

namespace carhost::can::obd {
namespace {
namespace prop = vehicle::prop;
using vehicle::StatusCode;

/// Each multiple of it is the PID that lists which of the next ones are supported.
constexpr int kPidsPerList = 0x20;
constexpr int kLastList = 0x60;
constexpr std::uint8_t kCodeOfFreezeFrame = 0x02;
constexpr std::uint8_t kVin = 0x02;
constexpr std::size_t kVinLength = 17;
constexpr Duration kPauseWithoutEcus = 5s;
}  // namespace

Session::Session(vehicle::Driver& driver, const Options& options, Callback<Status(const Frame&)> send)
    : driver_(driver), options_(options), tester_(driver.context(), options.tester, std::move(send)) {}

std::vector<vehicle::Config> Session::configs() const {
  std::vector<vehicle::Config> configs = {vehicle::default_config(prop::INFO_VIN),
                                          vehicle::default_config(prop::OBD2_FREEZE_FRAME_INFO)};
  const auto add = [&configs](std::int32_t property, std::vector<std::int32_t> config_array) {
    vehicle::Config& config = configs.emplace_back(vehicle::default_config(property));
    config.config_array = std::move(config_array);
    config.always_ask = property == prop::OBD2_FREEZE_FRAME;
  };
  const std::vector<std::int32_t> no_vendor_sensors = {0, 0};
  add(prop::OBD2_LIVE_FRAME, no_vendor_sensors);
  add(prop::OBD2_FREEZE_FRAME, no_vendor_sensors);
  const std::vector<std::int32_t> not_selective = {0};
  if (options_.may_clear) add(prop::OBD2_FREEZE_FRAME_CLEAR, not_selective);
  return configs;
}

void Session::start() {
  polling_ = run().then(
      [this](const Status& status) { driver_.log().error("OBD-II polling ended: ", status.error()); });
}

void Session::stop() {
  polling_.reset();
  lose_contact();
}

Async<void> Session::run() {
  Context& context = driver_.context();
  while (true) {
    const Duration began = context.now();
    const Status polled = CO_AWAIT(poll());
    if (!polled) lose_contact();
    CO_TRY(context.sleep(ecus_.empty() ? kPauseWithoutEcus
                                       : std::max<Duration>(began + options_.period - context.now(), 0s)));
  }
}

Async<void> Session::poll() {
  std::set<FrameId> present = CO_TRY(call_roll());
  const auto all_present = [&] {
    return !present.empty() && std::includes(present.begin(), present.end(), ecus_.begin(), ecus_.end());
  };
  if (!all_present()) {
    std::set<FrameId> second_call = CO_TRY(call_roll());
    present.merge(second_call);
  }
  if (present.empty()) co_return unavailable("no ECU answers");

  const Duration now = driver_.context().now();
  const bool changed = present != ecus_;
  if (changed)
    driver_.log().info("OBD-II: ", present.size(), present.size() == 1 ? " ECU answers" : " ECUs answer");
  ecus_ = std::move(present);
  // Asking again from time to time makes up for a list that was lost.
  const bool thorough = changed || now >= codes_due_;
  if (thorough) live_support_ = CO_TRY(find_support(kLiveData, ecus_));
  const vehicle::Obd2Frame live = CO_TRY(read_sensors(kLiveData, live_support_));
  driver_.emit(live.to_value(prop::OBD2_LIVE_FRAME));
  if (!thorough) co_return {};
  codes_due_ = now + options_.codes_period;
  CO_TRY(read_vin());
  const Handle turn = CO_TRY(code_turns_.take());
  co_return CO_AWAIT(read_codes());
}

Async<std::set<FrameId>> Session::call_roll() {
  const Answers answers = CO_TRY(ask_pid(kLiveData, 0, {}));
  std::set<FrameId> present;
  for (const auto& answer : answers) present.insert(answer.first);
  co_return present;
}

Async<Answers> Session::ask_pid(Service service, std::uint8_t pid, std::set<FrameId> ecus) {
  Payload request = {service, pid};
  if (service == kFreezeFrame) request.push_back(0);  // the frame's number; only this one is standard
  return tester_.ask(std::move(request), std::move(ecus));
}

Async<Session::Support> Session::find_support(Service service, std::set<FrameId> ecus) {
  Support support;
  support[0] = std::move(ecus);
  for (int list = 0; list <= kLastList && support.contains(list); list += kPidsPerList) {
    const Answers answers = CO_TRY(ask_pid(service, list, support[list]));
    for (const auto& [ecu, answer] : answers) {
      if (!answer || answer->size() < kPidsPerList / 8 || !support[list].contains(ecu)) continue;
      for (int bit = 0; bit < kPidsPerList; ++bit) {
        if (((*answer)[bit / 8] & 0x80 >> bit % 8) != 0) support[list + bit + 1].insert(ecu);
      }
    }
  }
  std::erase_if(support, [](const auto& entry) { return !has_sensor(entry.first); });
  co_return support;
}

Async<vehicle::Obd2Frame> Session::read_sensors(Service service, Support support) {
  vehicle::Obd2Frame frame;
  for (const auto& entry : support) {
    const Answers answers = CO_TRY(ask_pid(service, entry.first, entry.second));
    // The engine's ECU has the lowest id, and so the last word.
    for (auto answer = answers.rbegin(); answer != answers.rend(); ++answer) {
      if (answer->second && entry.second.contains(answer->first))
        decode_pid(entry.first, *answer->second, frame);
    }
  }
  co_return frame;
}

Async<void> Session::read_codes() {
  const Answers answers = CO_TRY(tester_.ask({kStoredCodes}, ecus_));
  bool heard_any = false;
  for (const auto& answer : answers) {
    // An ECU that did not give its whole list keeps the codes that it had.
    if (!answer.second || answer.second->empty()) continue;
    const Payload& list = *answer.second;
    const std::size_t end = 1 + std::size_t{2} * list[0];
    if (list.size() < end) continue;
    heard_any = true;
    std::set<CodeKey> stored;
    for (std::size_t i = 1; i < end; i += 2) stored.emplace(answer.first, trouble_code(list[i], list[i + 1]));
    std::erase_if(freeze_frames_, [&](const auto& known) {
      return known.first.first == answer.first && !stored.contains(known.first);
    });
    for (const CodeKey& key : stored) {
      if (!key.second.empty() && !freeze_frames_.contains(key)) CO_TRY(add_code(key));
    }
  }
  if (heard_any) publish_code_list();
  co_return {};
}

/// Android knows a trouble code only as a freeze frame. An ECU keeps sensors for one of its codes at most.
Async<void> Session::add_code(CodeKey key) {
  const std::set<FrameId> ecu(&key.first, &key.first + 1);
  const Answers answers = CO_TRY(ask_pid(kFreezeFrame, kCodeOfFreezeFrame, ecu));
  const auto cause = answers.find(key.first);
  vehicle::Obd2Frame frame;
  if (cause != answers.end() && cause->second && cause->second->size() >= 2 &&
      trouble_code((*cause->second)[0], (*cause->second)[1]) == key.second) {
    const Support support = CO_TRY(find_support(kFreezeFrame, ecu));
    frame = CO_TRY(read_sensors(kFreezeFrame, support));
  }
  frame.trouble_code = key.second;
  vehicle::Value value = frame.to_value(prop::OBD2_FREEZE_FRAME);
  // The time is the frame's name, and so must be unique.
  last_freeze_time_ = std::max(driver_.context().now(), last_freeze_time_ + 1ns);
  value.timestamp_ns = last_freeze_time_.count();
  freeze_frames_[key] = value;
  driver_.emit(value);
  co_return {};
}

Async<void> Session::read_vin() {
  if (driver_.stored(prop::INFO_VIN) != nullptr) co_return {};
  const Answers answers = CO_TRY(tester_.ask({kInformation, kVin}, {}));
  for (const auto& [ecu, answer] : answers) {
    if (!answer || answer->size() < kVinLength) continue;
    const std::string vin(answer->end() - kVinLength, answer->end());
    // An ECU that was never programmed gives zeros or 0xFF.
    if (!std::all_of(vin.begin(), vin.end(),
                     [](char c) { return (c >= '0' && c <= '9') || (c >= 'A' && c <= 'Z'); }))
      continue;
    driver_.publish(prop::INFO_VIN, vin);
    break;
  }
  co_return {};
}

void Session::publish_code_list() {
  vehicle::Value list{prop::OBD2_FREEZE_FRAME_INFO};
  for (const auto& [key, frame] : freeze_frames_) list.int64s.push_back(frame.timestamp_ns);
  std::sort(list.int64s.begin(), list.int64s.end());
  driver_.publish(list);
}

void Session::lose_contact() {
  if (ecus_.empty()) return;
  ecus_.clear();
  driver_.log().info("OBD-II: no ECU answers");
  driver_.set_status(prop::OBD2_LIVE_FRAME, 0, vehicle::ValueStatus::UNAVAILABLE);
}

Result<vehicle::Value> Session::freeze_frame(const vehicle::Value& request) const {
  if (freeze_frames_.empty())
    return vehicle::refusal(StatusCode::NOT_AVAILABLE, "there are no freeze frames");
  for (const auto& [key, frame] : freeze_frames_) {
    if (request.int64s.size() == 1 && request.int64s[0] == frame.timestamp_ns) return frame;
  }
  return vehicle::refusal(StatusCode::INVALID_ARG,
                          "ask for a freeze frame by one time from OBD2_FREEZE_FRAME_INFO");
}

Async<void> Session::clear(vehicle::Value request) {
  if (!request.int64s.empty())
    co_return vehicle::refusal(StatusCode::INVALID_ARG, "OBD-II clears all codes or none");
  const Handle turn = CO_TRY(code_turns_.take());
  const std::set<FrameId> asked = ecus_;
  if (asked.empty()) co_return vehicle::refusal(StatusCode::NOT_AVAILABLE, "no ECU answers");
  const Answers answers = CO_TRY(tester_.ask({kClear}, asked));
  std::vector<std::string> failures;
  for (const FrameId ecu : asked) {
    const auto answer = answers.find(ecu);
    if (answer == answers.end()) {
      failures.push_back(cat("ECU ", hex_id(ecu), " did not answer"));
    } else if (!answer->second) {
      failures.push_back(answer->second.error().message);
    } else {
      std::erase_if(freeze_frames_, [ecu](const auto& known) { return known.first.first == ecu; });
    }
  }
  publish_code_list();
  if (!failures.empty()) co_return vehicle::refusal(StatusCode::NOT_AVAILABLE, join(failures, "; "));
  co_return {};
}

std::string Session::summary() const {
  std::string text = ecus_.empty() ? "no ECU answers" : "ECUs";
  for (const FrameId ecu : ecus_) text += cat(' ', hex_id(ecu));
  for (const auto& [key, frame] : freeze_frames_) text += cat(", ", key.second, " in ", hex_id(key.first));
  return text;
}

}  // namespace carhost::can::obd
