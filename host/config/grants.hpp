#pragma once

#include "config/manifest.hpp"

namespace carhost::config {

struct Account {
  std::uint32_t uid = 0;
  std::vector<std::uint32_t> groups;  ///< The main one first.
};

/// By name or number. A number needs no entry in the user database.
Result<Account> find_account(const std::string& user);

/// A manifest's grants, with their names turned into numbers once, so that a connection costs no look-up.
class Grants {
 public:
  Grants() = default;
  Grants(const std::vector<Grant>& grants, std::uint32_t own_uid);

  /// Root and the host's own user.
  bool holds_all(std::uint32_t uid) const { return uid == 0 || uid == own_uid_; }
  std::vector<const Grant*> reaching(const Account& account) const;
  /// As `permits` takes them.
  std::string permissions_of(const Account& account) const;
  std::vector<std::string> permissions_of_plugin(const std::string& id) const;
  /// A line for each grant to a user or group that does not exist.
  std::vector<std::string> warnings() const;

 private:
  struct Resolved {
    Grant grant;
    std::optional<std::uint32_t> number;
  };

  std::vector<Resolved> grants_;
  std::uint32_t own_uid_ = 0;
};

/// Such as "group hvac".
std::string holder_text(const Grant& grant);

}  // namespace carhost::config
