// The rules that configs and requests must meet. Any thread. Every error's `detail` is a `StatusCode`.
#pragma once

#include <carhost/vehicle/catalog.hpp>

namespace carhost::vehicle {

/// The error with which a driver refuses. TRY_AGAIN keeps that code; INVALID_ARG and ACCESS_DENIED are
/// INVALID_ARGUMENT; every NOT_AVAILABLE is UNAVAILABLE; the rest is INTERNAL.
Error refusal(StatusCode status, std::string message, std::uint16_t vendor_code = 0);
/// From the error's `detail`, or else from its code.
StatusCode status_of(const Error& error);
/// Whether it is NOT_AVAILABLE, with or without a reason.
bool is_not_available(StatusCode status);

constexpr bool can_read(Access access) { return access == Access::READ || access == Access::READ_WRITE; }
constexpr bool can_write(Access access) { return access == Access::WRITE || access == Access::READ_WRITE; }

/// Fills in what a driver may leave out: area 0, each area's access, and a standard property's name.
/// The functions below take configs that went through it.
void normalize(Config& config);
/// Refuses what cannot be served: an id with undefined bits, no access, a repeated area, a range or rates
/// that are upside down.
Status check_config(const Config& config);

/// Null if the property has no area with exactly that id.
const AreaConfig* find_area(const Config& config, std::int32_t area);
/// In a list that is sorted by id; null if it is not there.
const Config* find_config(const std::vector<Config>& sorted, std::int32_t property);

/// The area exists (else INVALID_ARG) and has the access, READ or WRITE (else ACCESS_DENIED).
Status check_access(const Config& config, std::int32_t area, Access wanted);
/// `check_access` for reading each of a subscription's areas; with none given, at least one must be readable.
Status check_readable(const Config& config, const std::vector<std::int32_t>& areas);
/// The payload has the property's type: one item for a scalar, at least one for a vector, finite numbers,
/// and for a vendor's MIXED property the layout of its config array.
Status check_type(const Config& config, const Value& value);
/// `check_access`, `check_type`, and the area's range.
Status check_set(const Config& config, const Value& value);

/// Whether one read is enough: a standard STATIC property that cannot be written.
bool never_changes(const Config& config);

/// 0 unless the property is CONTINUOUS; then clamped to its range.
float clamp_rate(const Config& config, float rate_hz);
/// The rate is not negative, and the resolution is 0 or a power of ten.
Status check_sampling(float rate_hz, float resolution);

}  // namespace carhost::vehicle
