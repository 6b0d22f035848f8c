#include "daemon/memory.hpp"

#include "daemon/recent_log.hpp"
#include "daemon/secrets.hpp"

#include <algorithm>
#include <array>

namespace carhost::daemon {
namespace {

// These names are on disk in cars.
constexpr std::string_view kChoicePrefix = "feature/";
constexpr std::string_view kQuarantinePrefix = "quarantine/";
constexpr const char* kVetoKey = "veto";
constexpr const char* kCrashesKey = "crashes";
constexpr std::array<std::string_view, 4> kChoiceNames = {"", "off", "on", "forced"};

constexpr std::size_t kCrashesKept = 32;
constexpr std::size_t kLongestCause = 1024;

}  // namespace

std::map<std::string, std::string> Memory::entries_under(std::string_view prefix) const {
  std::map<std::string, std::string> entries;
  for (const std::string& key : store_.keys(prefix))
    entries[key.substr(prefix.size())] = store_.get(key).value_or("");
  return entries;
}

config::Choices Memory::choices() const {
  config::Choices choices;
  for (const auto& [feature, name] : entries_under(kChoicePrefix)) {
    const auto* found = std::find(kChoiceNames.begin(), kChoiceNames.end(), name);
    if (found != kChoiceNames.end())
      choices[feature] = static_cast<config::Choice>(found - kChoiceNames.begin());
  }
  return choices;
}

Async<void> Memory::set_choice(const std::string& feature, config::Choice choice) const {
  std::string key = cat(kChoicePrefix, feature);
  if (choice == config::Choice::NONE) return store_.erase(std::move(key));
  return store_.put(std::move(key), std::string(kChoiceNames[static_cast<std::size_t>(choice)]));
}

feature_veto::Veto Memory::last_veto() const {
  return store_.load<feature_veto::Veto>(kVetoKey).value_or({});
}

Async<void> Memory::set_last_veto(const feature_veto::Veto& veto) const {
  const feature_veto::Veto last = last_veto();
  if (veto == last || (veto.features.empty() && last.features.empty())) return {};
  return store_.save(kVetoKey, veto);
}

std::map<std::string, std::string> Memory::quarantine() const { return entries_under(kQuarantinePrefix); }

Async<void> Memory::set_quarantine(const std::string& id, const std::string& reason) const {
  return reason.empty() ? store_.erase(cat(kQuarantinePrefix, id))
                        : store_.put(cat(kQuarantinePrefix, id), reason);
}

host::CrashList Memory::crashes() const { return store_.load<host::CrashList>(kCrashesKey).value_or({}); }

Async<void> Memory::add_crash(host::Crash crash) const {
  host::CrashList list = crashes();
  if (list.crashes.size() >= kCrashesKept) list.crashes.erase(list.crashes.begin());
  crash.cause = cut_to(without_secrets(std::move(crash.cause)), kLongestCause);
  list.crashes.push_back(std::move(crash));
  return store_.save(kCrashesKey, list);
}

}  // namespace carhost::daemon
