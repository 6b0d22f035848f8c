// Between sd-bus's messages and errors, and ours.
#pragma once

#include <carhost/dbus.hpp>

#include <systemd/sd-bus.h>

namespace carhost::dbus {

/// For sd-bus's results, which are a negative errno on failure.
Status checked(int result, std::string_view what);

Status append(sd_bus_message* message, const Value& value);

/// All arguments as the items of one value, or the error that the message is.
Result<Value> read_arguments(sd_bus_message* message);

}  // namespace carhost::dbus
