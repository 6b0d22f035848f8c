// Between `Value` and C++ types. Plain values, for any thread.
#pragma once

#include <carhost/handle.hpp>
#include <carhost/vehicle/standard.hpp>

namespace carhost::vehicle {

namespace detail {

template <class T>
inline constexpr bool kIsList = false;
template <class T>
inline constexpr bool kIsList<std::vector<T>> = true;

/// The field of a `Value` that holds items of this type.
template <class Item, class AnyValue>
auto& list_for(AnyValue& value) {
  if constexpr (std::is_same_v<Item, float>) {
    return value.floats;
  } else if constexpr (std::is_same_v<Item, std::int64_t>) {
    return value.int64s;
  } else if constexpr (std::is_same_v<Item, std::uint8_t>) {
    return value.bytes;
  } else {
    return value.int32s;
  }
}

}  // namespace detail

/// `make_value(prop::HVAC_FAN_SPEED, 3, seat)`. Its timestamp is 0.
template <class T>
Value make_value(Property<T> property, const std::type_identity_t<T>& payload, std::int32_t area = 0) {
  Value value;
  if constexpr (std::is_same_v<T, Value>) {
    value = payload;
  } else if constexpr (std::is_same_v<T, std::string>) {
    value.text = payload;
  } else if constexpr (detail::kIsList<T>) {
    detail::list_for<typename T::value_type>(value) = payload;
  } else {
    auto& list = detail::list_for<T>(value);
    list.push_back(static_cast<std::decay_t<decltype(list[0])>>(payload));
  }
  value.property = property;
  value.area = area;
  return value;
}

/// Copies the payload over `out`, reusing its memory. False if the value is not AVAILABLE or lacks its
/// scalar.
template <class T>
bool extract(const Value& value, T& out) {
  if (value.status != ValueStatus::AVAILABLE) return false;
  if constexpr (std::is_same_v<T, Value>) {
    out = value;
  } else if constexpr (std::is_same_v<T, std::string>) {
    out = value.text;
  } else if constexpr (detail::kIsList<T>) {
    out = detail::list_for<typename T::value_type>(value);
  } else {
    const auto& list = detail::list_for<T>(value);
    if (list.empty()) return false;
    out = static_cast<T>(list[0]);
  }
  return true;
}

/// UNAVAILABLE for a value of that status, and else INTERNAL; it names the property.
Error no_payload_error(const Value& value);

/// The payload, or `no_payload_error`.
template <class T>
Result<T> payload_of(const Value& value) {
  T payload{};
  if (!extract(value, payload)) return no_payload_error(value);
  return payload;
}

/// Whether status and payload are equal, whatever the time.
bool same_content(const Value& left, const Value& right);

/// What a subscriber hears: `if (reading.value) show(*reading.value);`.
template <class T>
struct Reading {
  std::optional<T> value;  ///< Empty unless the status is AVAILABLE.
  ValueStatus status = ValueStatus::UNAVAILABLE;
  std::int32_t area = 0;
  Duration timestamp{};

  void assign(const Value& from) {
    if (!value) value.emplace();
    if (!extract(from, *value)) value.reset();
    status = value || from.status != ValueStatus::AVAILABLE ? from.status : ValueStatus::ERROR;
    area = from.area;
    timestamp = Duration(from.timestamp_ns);
  }
};

template <class T>
using OnReading = std::type_identity_t<Callback<void(const Reading<T>&)>>;

/// Turns a callback for readings into one for values. It does not allocate in the steady state.
template <class T>
Callback<void(const Value&)> as_readings(OnReading<T> callback) {
  return [callback = std::move(callback), reading = Reading<T>{}](const Value& value) mutable {
    reading.assign(value);
    callback(reading);
  };
}

/// See `Subscription`.
struct Sampling {
  float rate_hz = 0;
  float resolution = 0;
  bool variable_rate = false;
  bool every_change = false;
  std::vector<std::int32_t> areas = {};

  Subscription of(std::int32_t property) const {
    return {property, areas, rate_hz, resolution, variable_rate, every_change};
  }
};

}  // namespace carhost::vehicle
