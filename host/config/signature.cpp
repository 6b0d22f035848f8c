#include "config/signature.hpp"

#include "config/files.hpp"

#include <carhost/file.hpp>

#include <sodium.h>

namespace carhost::config {
namespace {

constexpr std::string_view kPublicLabel = "carhost-public-key-1";
constexpr std::string_view kSecretLabel = "carhost-secret-key-1";
constexpr std::string_view kSignatureLabel = "carhost-signature-1";
constexpr std::size_t kMaxLibrarySize = std::size_t{1} << 30;

unsigned char* raw(std::string& bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }
const unsigned char* raw(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}
const unsigned char* raw(const std::string& bytes) { return raw(std::string_view(bytes)); }

Status start_sodium() {
  return ::sodium_init() < 0 ? make_error(Code::INTERNAL, "libsodium cannot start") : Status();
}

std::string to_base64(std::string_view bytes) {
  std::string text(sodium_base64_ENCODED_LEN(bytes.size(), sodium_base64_VARIANT_ORIGINAL), '\0');
  ::sodium_bin2base64(text.data(), text.size(), raw(bytes), bytes.size(), sodium_base64_VARIANT_ORIGINAL);
  text.pop_back();
  return text;
}

Status write_labelled(const std::string& path, std::string_view label, std::string_view bytes,
                      unsigned mode) {
  return write_file(path, cat(label, ' ', to_base64(bytes), '\n'), mode);
}

Result<std::string> read_labelled(const std::string& path, std::string_view label, std::size_t size) {
  const std::string file = CARHOST_TRY(read_text_file(path, 4096));
  const std::string_view text = trim(file);
  if (!text.starts_with(label))
    return invalid_argument(path, ":1: the file does not start with '", label, "'");
  const std::string_view encoded = text.substr(label.size());
  std::string bytes(size, '\0');
  std::size_t length = 0;
  if (::sodium_base642bin(raw(bytes), size, encoded.data(), encoded.size(), " \n", &length, nullptr,
                          sodium_base64_VARIANT_ORIGINAL) != 0 ||
      length != size) {
    return invalid_argument(path, ":1: what follows '", label, "' is damaged");
  }
  return bytes;
}

std::string signed_text(const SignedFiles& files) {
  std::string text = cat(kSignatureLabel, '\n');
  for (const auto& [name, bytes] : files) text += cat(name, ' ', to_base64(digest(bytes)), '\n');
  return text;
}

std::string signature_path(const Package& package) { return package.descriptor.folder + "/plugin.sig"; }

}  // namespace

std::string digest(std::string_view bytes) {
  std::string hash(crypto_generichash_BYTES, '\0');
  ::crypto_generichash(raw(hash), hash.size(), raw(bytes), bytes.size(), nullptr, 0);
  return hash;
}

Result<SignedFiles> read_signed_files(const Package& package, bool with_library) {
  const runtime::Descriptor& descriptor = package.descriptor;
  SignedFiles files;
  if (with_library)
    files[descriptor.library] = CARHOST_TRY(read_file(descriptor.library_path(), kMaxLibrarySize));
  for (const runtime::InterfaceRef& provided : descriptor.provides) {
    files[provided.name + ".bfbs"] = CARHOST_TRY(read_file(descriptor.schema_path(provided.name)));
  }
  files["plugin.toml"] = package.descriptor_bytes;
  return files;
}

Status generate_key_pair(const std::string& name) {
  CARHOST_TRY(start_sodium());
  for (const std::string& path : {name + ".key", name + ".pub"}) {
    if (exists(path)) return invalid_argument(path, " exists, and a key is never replaced");
  }
  std::string public_key(crypto_sign_PUBLICKEYBYTES, '\0');
  std::string secret_key(crypto_sign_SECRETKEYBYTES, '\0');
  ::crypto_sign_keypair(raw(public_key), raw(secret_key));
  CARHOST_TRY(write_labelled(name + ".key", kSecretLabel, secret_key, 0600));
  return write_labelled(name + ".pub", kPublicLabel, public_key, 0644);
}

Result<std::string> read_public_key(const std::string& path) {
  return read_labelled(path, kPublicLabel, crypto_sign_PUBLICKEYBYTES);
}

Status sign_package(const Package& package, const std::string& secret_key_path) {
  CARHOST_TRY(start_sodium());
  const std::string secret_key =
      CARHOST_TRY(read_labelled(secret_key_path, kSecretLabel, crypto_sign_SECRETKEYBYTES));
  const std::string text = signed_text(CARHOST_TRY(read_signed_files(package)));
  std::string key_and_signature(crypto_sign_PUBLICKEYBYTES + crypto_sign_BYTES, '\0');
  ::crypto_sign_ed25519_sk_to_pk(raw(key_and_signature), raw(secret_key));
  ::crypto_sign_detached(raw(key_and_signature) + crypto_sign_PUBLICKEYBYTES, nullptr, raw(text), text.size(),
                         raw(secret_key));
  return write_labelled(signature_path(package), kSignatureLabel, key_and_signature, 0644);
}

Result<std::string> verify_package(const Package& package, const SignedFiles& files,
                                   const std::vector<std::string>& trusted_keys) {
  CARHOST_TRY(start_sodium());
  const std::string path = signature_path(package);
  if (!exists(path))
    return make_error(Code::NOT_PERMITTED, package.descriptor.folder, ": the plugin is not signed");
  const std::string key_and_signature =
      CARHOST_TRY(read_labelled(path, kSignatureLabel, crypto_sign_PUBLICKEYBYTES + crypto_sign_BYTES));
  const std::string key = key_and_signature.substr(0, crypto_sign_PUBLICKEYBYTES);
  if (!trusted_keys.empty() && !contains(trusted_keys, key)) {
    return make_error(Code::NOT_PERMITTED, path,
                      ": the plugin is signed with a key that is not trusted: ", to_base64(key));
  }
  const std::string text = signed_text(files);
  if (::crypto_sign_verify_detached(raw(key_and_signature) + key.size(), raw(text), text.size(), raw(key)) !=
      0) {
    return make_error(Code::NOT_PERMITTED, path,
                      ": the signature does not match: the library, plugin.toml or a schema has changed");
  }
  return to_base64(key);
}

}  // namespace carhost::config
