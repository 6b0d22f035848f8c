#include "carctl/verbs.hpp"

#include "config/signature.hpp"

namespace carhost::carctl {
namespace {

Status make_keys(Invocation& invocation) {
  const std::string& name = invocation.arguments[0];
  CARHOST_TRY(config::generate_key_pair(name));
  invocation.print(
      Json::object({{"secret_key", name + ".key"}, {"public_key", name + ".pub"}}),
      cat("Wrote ", name, ".key, which signs, and ", name, ".pub, which a manifest lists in trusted_keys."));
  return {};
}

Status sign_plugins(Invocation& invocation) {
  std::vector<std::string> ids;
  for (const std::string& path : invocation.arguments) {
    const config::PackagePtr package = CARHOST_TRY(config::read_package(path));
    CARHOST_TRY(config::sign_package(*package, invocation.option("key").value_or("")));
    ids.push_back(package->descriptor.id);
  }
  invocation.print(Json::object({{"signed", ids}}), cat("Signed ", join(ids), "."));
  return {};
}

Status verify_plugins(Invocation& invocation) {
  std::vector<std::string> keys;
  for (const std::string& path : invocation.options["key"])
    keys.push_back(CARHOST_TRY(config::read_public_key(path)));
  std::vector<Json> verified;
  Rows rows;
  for (const std::string& path : invocation.arguments) {
    const config::PackagePtr package = CARHOST_TRY(config::read_package(path));
    const config::SignedFiles files = CARHOST_TRY(config::read_signed_files(*package));
    const std::string key = CARHOST_TRY(config::verify_package(*package, files, keys));
    verified.push_back(Json::object({{"id", package->descriptor.id}, {"key", key}}));
    rows.push_back({package->descriptor.id, "is unchanged since it was signed with " + key});
  }
  invocation.print(verified, command::align(rows));
  return {};
}

}  // namespace

Verbs signing_verbs() {
  return {{"plugin keygen NAME", "Makes the Ed25519 key pair NAME.key and NAME.pub.", make_keys},
          {"plugin sign PLUGIN_TOML... --key SECRET_KEY",
           "Signs each plugin's library, plugin.toml and schemas, into plugin.sig.", sign_plugins},
          {"plugin verify PLUGIN_TOML... --key PUBLIC_KEY",
           "Checks signatures as the host would. --key may be repeated.", verify_plugins}};
}

}  // namespace carhost::carctl
