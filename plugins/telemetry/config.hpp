#pragma once

#include <carhost/interfaces/telemetry.hpp>
#include <carhost/interfaces/vehicle.types.hpp>

namespace carhost::telemetry {

Result<Config> decode_android_config(const AndroidConfig& encoded);

/// Its name and size.
Status check_form(const Config& config);
Status check_subscriber(const Subscriber& subscriber, const vehicle::Configs& properties);

int count_subscribers(const Config& config, Publisher publisher);

}  // namespace carhost::telemetry
