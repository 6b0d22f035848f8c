#include "daemon/secrets.hpp"

#include <algorithm>
#include <mutex>

namespace carhost::daemon {
namespace {

constexpr std::size_t kShortestSecret = 4;

struct KnownSecrets {
  std::mutex mutex;
  std::vector<std::string> values;  ///< The longest first, since one may contain another.
};

/// Never freed: a plugin's thread may log while the process ends.
KnownSecrets& known_secrets() {
  static auto* const known = new KnownSecrets();
  return *known;
}

void remember_secret(const std::string& value) {
  KnownSecrets& known = known_secrets();
  const std::lock_guard lock(known.mutex);
  if (value.size() < kShortestSecret || contains(known.values, value)) return;
  const auto is_shorter = [&](const std::string& other) { return other.size() < value.size(); };
  known.values.insert(std::find_if(known.values.begin(), known.values.end(), is_shorter), value);
}

void remember_below(const std::string& prefix, bool all_are_secret,
                    const std::vector<runtime::SettingSpec>& specs, const runtime::SettingValues& values) {
  for (const runtime::SettingSpec& spec : specs) {
    const bool is_secret = all_are_secret || spec.is_secret;
    const std::string name = prefix + spec.name;
    for (std::size_t i = 0; i == 0 || spec.is_list; ++i) {
      const auto item = values.find(spec.is_list ? cat(name, '.', i) : name);
      if (item == values.end()) break;
      remember_below(item->first + ".", is_secret, spec.fields, values);
      if (!is_secret || spec.type == "bool" || spec.type == "table") continue;
      // By line, since a key may be printed a line at a time.
      for (const std::string& line : split(item->second, '\n')) remember_secret(line);
    }
  }
}

}  // namespace

void remember_secrets(const std::vector<runtime::SettingSpec>& specs, const runtime::SettingValues& values) {
  remember_below("", false, specs, values);
}

std::string without_secrets(std::string text) {
  KnownSecrets& known = known_secrets();
  const std::lock_guard lock(known.mutex);
  for (const std::string& secret : known.values) {
    for (std::size_t at = 0; (at = text.find(secret, at)) != std::string::npos; at += kMasked.size())
      text.replace(at, secret.size(), kMasked);
  }
  return text;
}

}  // namespace carhost::daemon
