// Keeps the values of secret settings out of what plugins print.
#pragma once

#include "runtime/setting_spec.hpp"

namespace carhost::daemon {

inline constexpr std::string_view kMasked = "(secret)";

/// Notes the values of the settings that are marked secret, for the rest of the run. Any thread.
void remember_secrets(const std::vector<runtime::SettingSpec>& specs, const runtime::SettingValues& values);

/// The text with each such value masked, unless it is so short that it would match ordinary words. Any
/// thread.
std::string without_secrets(std::string text);

}  // namespace carhost::daemon
