#include "config.hpp"

#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>

#include <protozero/pbf_reader.hpp>

#include <algorithm>

namespace carhost::telemetry {
namespace {

constexpr std::size_t kLargestConfig = 10240;
constexpr std::size_t kLongestName = 128;
constexpr std::size_t kMostSubscribers = 64;

using protozero::pbf_reader;

// A field's number with its wire type. The numbers below are those of Android's telemetry.proto.
constexpr std::uint32_t varint(std::uint32_t tag) {
  return protozero::tag_and_type(tag, protozero::pbf_wire_type::varint);
}
constexpr std::uint32_t fixed32(std::uint32_t tag) {
  return protozero::tag_and_type(tag, protozero::pbf_wire_type::fixed32);
}
constexpr std::uint32_t delimited(std::uint32_t tag) {
  return protozero::tag_and_type(tag, protozero::pbf_wire_type::length_delimited);
}

void decode_parameters(pbf_reader message, Subscriber& to) {
  while (message.next()) {
    const auto is = [&](Publisher publisher, std::uint32_t field) {
      return to.publisher == publisher && message.tag_and_type() == field;
    };
    if (is(Publisher::VEHICLE_PROPERTY, varint(1))) {
      to.property = message.get_int32();
    } else if (is(Publisher::VEHICLE_PROPERTY, fixed32(2))) {
      to.rate_hz = message.get_float();
    } else if (is(Publisher::PUSHED, varint(1))) {
      to.pushed_id = message.get_int32();
    } else if (is(Publisher::MEMORY, varint(1))) {
      to.interval_s = message.get_int32();
    } else if (is(Publisher::MEMORY, varint(2))) {
      to.max_snapshots = message.get_int32();
    } else if (is(Publisher::MEMORY, varint(3))) {
      to.max_pending = message.get_int32();
    } else if (is(Publisher::MEMORY, delimited(4))) {
      to.programs.push_back(message.get_string());
    } else {
      message.skip();
    }
  }
}

void decode_publisher(pbf_reader message, Subscriber& to) {
  while (message.next()) {
    if (message.tag_and_type() != delimited(message.tag()) ||
        message.tag() > static_cast<unsigned>(Publisher::MEMORY)) {
      message.skip();
      continue;
    }
    to.publisher = static_cast<Publisher>(message.tag());
    decode_parameters(message.get_message(), to);
  }
}

Subscriber decode_subscriber(pbf_reader message) {
  Subscriber subscriber{.max_pending = 0};
  while (message.next()) {
    if (message.tag_and_type() == delimited(1)) {
      subscriber.handler = message.get_string();
    } else if (message.tag_and_type() == delimited(2)) {
      decode_publisher(message.get_message(), subscriber);
    } else if (message.tag_and_type() == varint(3)) {
      subscriber.priority = message.get_int32();
    } else {
      message.skip();
    }
  }
  return subscriber;
}

Config decode_config(pbf_reader message) {
  Config config{.version = 0};
  while (message.next()) {
    if (message.tag_and_type() == delimited(1)) {
      config.name = message.get_string();
    } else if (message.tag_and_type() == varint(2)) {
      config.version = message.get_int32();
    } else if (message.tag_and_type() == delimited(3)) {
      config.script = message.get_string();
    } else if (message.tag_and_type() == delimited(4)) {
      config.subscribers.push_back(decode_subscriber(message.get_message()));
    } else {
      message.skip();
    }
  }
  return config;
}

Status check_size(std::size_t size) {
  return size <= kLargestConfig
             ? Status()
             : invalid_argument("a config has at most ", kLargestConfig, " bytes, not ", size);
}

}  // namespace

Result<Config> decode_android_config(const AndroidConfig& encoded) {
  CARHOST_TRY(check_size(encoded.bytes.size()));
  const std::string bytes(encoded.bytes.begin(), encoded.bytes.end());
  try {
    Config config = decode_config(pbf_reader(bytes));
    if (config.name != encoded.name)
      return invalid_argument("the config is named '", config.name, "', not '", encoded.name, "'");
    return config;
  } catch (const protozero::exception& error) {
    return invalid_argument("not a binary MetricsConfig: ", error.what());
  }
}

Status check_form(const Config& config) {
  if (config.name.empty() || config.name.size() > kLongestName)
    return invalid_argument("a config's name has 1 to ", kLongestName, " bytes");
  if (config.subscribers.size() > kMostSubscribers)
    return invalid_argument("a config has at most ", kMostSubscribers, " subscribers");
  std::size_t size = config.name.size() + config.script.size();
  for (const Subscriber& each : config.subscribers)
    size += each.handler.size() + join(each.programs, ",").size();
  return check_size(size);
}

Status check_subscriber(const Subscriber& subscriber, const vehicle::Configs& properties) {
  if (subscriber.priority < 0) return invalid_argument("the priority ", subscriber.priority, " is below 0");
  switch (subscriber.publisher) {
    case Publisher::VEHICLE_PROPERTY: {
      const vehicle::Config* config = vehicle::find_config(properties.configs, subscriber.property);
      if (config == nullptr) return vehicle::unknown_property(subscriber.property, properties.configs);
      CARHOST_TRY(vehicle::check_sampling(subscriber.rate_hz, 0));
      return vehicle::check_readable(*config, {});
    }
    case Publisher::MEMORY:
      if (subscriber.interval_s > 0 && subscriber.max_pending > 0) return {};
      return invalid_argument("the memory publisher needs an interval and a number of pending tasks above 0");
    case Publisher::PUSHED:
      return {};
    default:
      return invalid_argument("the publisher is VEHICLE_PROPERTY, PUSHED or MEMORY, not ",
                              subscriber.publisher);
  }
}

int count_subscribers(const Config& config, Publisher publisher) {
  return static_cast<int>(std::count_if(config.subscribers.begin(), config.subscribers.end(),
                                        [&](const Subscriber& each) { return each.publisher == publisher; }));
}

}  // namespace carhost::telemetry
