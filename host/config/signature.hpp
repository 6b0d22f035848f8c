// Ed25519 signatures of plugins. docs/isolation.md has the formats.
#pragma once

#include "config/catalog.hpp"

namespace carhost::config {

/// The bytes of every file that a signature covers, by name: plugin.toml, the library and the schemas.
using SignedFiles = std::map<std::string, std::string>;

/// `with_library` false leaves the library out, for a caller that needs only the schemas.
Result<SignedFiles> read_signed_files(const Package& package, bool with_library = true);

/// BLAKE2b, 32 bytes.
std::string digest(std::string_view bytes);

/// Writes NAME.key, for its owner only, and NAME.pub. It refuses to replace either.
Status generate_key_pair(const std::string& name);
/// The raw key.
Result<std::string> read_public_key(const std::string& path);

/// Writes plugin.sig beside the plugin.toml.
Status sign_package(const Package& package, const std::string& secret_key_path);
/// Holds `files` against the package's plugin.sig. With no keys it only checks that nothing has changed.
/// Gives the signer's key as text.
Result<std::string> verify_package(const Package& package, const SignedFiles& files,
                                   const std::vector<std::string>& trusted_keys);

}  // namespace carhost::config
