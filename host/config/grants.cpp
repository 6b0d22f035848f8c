#include "config/grants.hpp"

#include <grp.h>
#include <pwd.h>

#include <array>
#include <set>

namespace carhost::config {
namespace {

using LookupBuffer = std::array<char, 65536>;

std::optional<std::uint32_t> as_id(const std::string& text) {
  const auto number = parse_integer(text);
  if (!number || *number < 0 || *number >= UINT32_MAX) return std::nullopt;
  return static_cast<std::uint32_t>(*number);
}

std::optional<std::uint32_t> find_id(const Grant& grant) {
  if (grant.to == Grant::To::PLUGIN) return std::nullopt;
  if (const auto number = as_id(grant.holder.name)) return number;
  if (grant.to == Grant::To::USER) {
    const auto account = find_account(grant.holder.name);
    return account ? std::optional(account->uid) : std::nullopt;
  }
  LookupBuffer buffer{};
  group entry{};
  group* found = nullptr;
  ::getgrnam_r(grant.holder.name.c_str(), &entry, buffer.data(), buffer.size(), &found);
  return found != nullptr ? std::optional(found->gr_gid) : std::nullopt;
}

}  // namespace

Result<Account> find_account(const std::string& user) {
  LookupBuffer buffer{};
  passwd entry{};
  passwd* found = nullptr;
  const auto number = as_id(user);
  if (number) {
    ::getpwuid_r(*number, &entry, buffer.data(), buffer.size(), &found);
  } else {
    ::getpwnam_r(user.c_str(), &entry, buffer.data(), buffer.size(), &found);
  }
  if (found == nullptr && number) return Account{*number, {*number}};
  if (found == nullptr) return not_found("there is no user '", user, "'");

  int count = 1024;
  Account account{entry.pw_uid, std::vector<std::uint32_t>(static_cast<std::size_t>(count))};
  ::getgrouplist(entry.pw_name, entry.pw_gid, account.groups.data(), &count);
  account.groups.resize(std::min(account.groups.size(), static_cast<std::size_t>(count)));
  return account;
}

Grants::Grants(const std::vector<Grant>& grants, std::uint32_t own_uid) : own_uid_(own_uid) {
  for (const Grant& grant : grants) grants_.push_back({grant, find_id(grant)});
}

std::vector<const Grant*> Grants::reaching(const Account& account) const {
  std::vector<const Grant*> found;
  for (const auto& [grant, number] : grants_) {
    if (number && (grant.to == Grant::To::USER ? *number == account.uid : contains(account.groups, *number)))
      found.push_back(&grant);
  }
  return found;
}

std::string Grants::permissions_of(const Account& account) const {
  if (holds_all(account.uid)) return "*";
  std::set<std::string> names;
  for (const Grant* grant : reaching(account)) {
    for (const Named& permission : grant->permissions) names.insert(permission.name);
  }
  return join(names, " ");
}

std::vector<std::string> Grants::permissions_of_plugin(const std::string& id) const {
  std::vector<std::string> names;
  for (const Resolved& each : grants_) {
    if (each.grant.to != Grant::To::PLUGIN || each.grant.holder.name != id) continue;
    for (const Named& permission : each.grant.permissions) names.push_back(permission.name);
  }
  return names;
}

std::vector<std::string> Grants::warnings() const {
  std::vector<std::string> lines;
  for (const auto& [grant, number] : grants_) {
    if (!number && grant.to != Grant::To::PLUGIN)
      lines.push_back(
          cat(grant.holder.where, ": there is no ", holder_text(grant), ", so the grant reaches nobody"));
  }
  return lines;
}

std::string holder_text(const Grant& grant) {
  static constexpr std::array kKinds = {"user ", "group ", "plugin "};
  return kKinds[static_cast<std::size_t>(grant.to)] + grant.holder.name;
}

}  // namespace carhost::config
