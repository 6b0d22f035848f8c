#pragma once

#include <carhost/command.hpp>
#include <carhost/interfaces/host.hpp>

namespace carhost::carctl {

using command::Invocation;
using Verbs = std::vector<command::Verb>;
using Rows = std::vector<std::vector<std::string>>;

Verbs status_verbs();
Verbs config_verbs();
Verbs log_verbs();
Verbs feature_verbs();
Verbs plugin_verbs();
Verbs signing_verbs();
Verbs check_verbs();
Verbs interface_verbs();

/// A verb for each method of a service. Without a host they come from the installed schemas.
Result<Verbs> verbs_of_service(const std::string& service, const std::string& socket_path);

using Words = std::vector<std::string>;
/// The interfaces that apps can reach.
Result<Words> service_names(Car& car);
// For `Verb::suggest`.
Result<Words> suggest_plugins(Invocation& invocation, std::string_view placeholder);

inline host::Proxy host_of(Invocation& invocation) { return host::Proxy(invocation.car()); }

/// An operation may wait for others, and then stop and start several plugins.
inline constexpr CallOptions kOperation{120s};

/// Fails without a message, for a verb that has printed its own.
inline Error silent_failure() { return {Code::FAILED, ""}; }

/// Empty text is null.
inline Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

}  // namespace carhost::carctl
