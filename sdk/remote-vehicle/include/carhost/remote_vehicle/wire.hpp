// Between the SDK's vehicle types and the messages of Android's remote vehicle HAL. Any thread.
#pragma once

#include <remote_vehicle.pb.h>

#include <carhost/interfaces/vehicle.types.hpp>

namespace carhost::remote_vehicle {

/// A method's full name is this, and one of those below.
inline constexpr std::string_view kService = "/android.hardware.automotive.vehicle.proto.VehicleServer/";
inline constexpr std::string_view kGetConfigs = "GetAllPropertyConfig";
inline constexpr std::string_view kGetValues = "GetValues";
inline constexpr std::string_view kSetValues = "SetValues";
inline constexpr std::string_view kUpdateSampleRate = "UpdateSampleRate";
inline constexpr std::string_view kCheckHealth = "CheckHealth";
inline constexpr std::string_view kDump = "Dump";
inline constexpr std::string_view kStreamValues = "StartPropertyValuesStream";
/// These two came with Android 15.
inline constexpr std::string_view kSubscribe = "Subscribe";
inline constexpr std::string_view kUnsubscribe = "Unsubscribe";

/// Metadata by which a server tells apart clients at one address.
inline constexpr const char* kClientIdKey = "carhost-client";

wire::Value to_wire(const vehicle::Value& value);
wire::Config to_wire(const vehicle::Config& config);
/// A status that this version does not know becomes ERROR.
vehicle::Value from_wire(const wire::Value& value);
/// An access that this version does not know becomes NONE, and such a change mode ON_CHANGE.
vehicle::Config from_wire(const wire::Config& config);

/// Fails with INVALID_ARGUMENT.
template <class Parsed>
Result<Parsed> parse(const std::string& bytes) {
  Parsed message;
  if (!message.ParseFromString(bytes)) return invalid_argument("not a valid ", message.GetTypeName());
  return message;
}

}  // namespace carhost::remote_vehicle
