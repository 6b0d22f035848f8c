#include "noise.hpp"

#include <sodium.h>

#include <cstring>

namespace carhost::trusted_device {
namespace {

constexpr std::string_view kProtocol = "Noise_XX_25519_ChaChaPoly_SHA256";
constexpr std::size_t kTagSize = crypto_aead_chacha20poly1305_ietf_ABYTES;

const unsigned char* raw(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}
unsigned char* writable(std::string& text) { return reinterpret_cast<unsigned char*>(text.data()); }

std::string public_key(const Secret& secret) {
  std::string key(kKeySize, 0);
  crypto_scalarmult_base(writable(key), secret.bytes.data());
  return key;
}

Secret hmac(const Secret& key, const Secret* input, std::string_view more) {
  crypto_auth_hmacsha256_state state;
  crypto_auth_hmacsha256_init(&state, key.bytes.data(), kKeySize);
  if (input) crypto_auth_hmacsha256_update(&state, input->bytes.data(), kKeySize);
  crypto_auth_hmacsha256_update(&state, raw(more), more.size());
  Secret out;
  crypto_auth_hmacsha256_final(&state, out.bytes.data());
  return out;
}

std::pair<Secret, Secret> hkdf(const Secret& chain, const Secret* input) {
  const Secret extracted = hmac(chain, input, "");
  const Secret first = hmac(extracted, nullptr, "\x01");
  return {first, hmac(extracted, &first, "\x02")};
}

std::array<unsigned char, 12> nonce_bytes(std::uint64_t nonce) {
  std::array<unsigned char, 12> bytes{};
  for (std::size_t i = 0; i < 8; ++i) bytes.at(4 + i) = static_cast<unsigned char>(nonce >> (8 * i));
  return bytes;
}

Result<std::string_view> cut(std::string_view& message, std::size_t size) {
  if (message.size() < size) return invalid_argument("a message is too short");
  return std::exchange(message, message.substr(size)).substr(0, size);
}

}  // namespace

std::string random_bytes(std::size_t count) {
  std::string bytes(count, 0);
  randombytes_buf(bytes.data(), count);
  return bytes;
}

std::string sha256(std::string_view bytes) {
  std::string digest(crypto_hash_sha256_BYTES, 0);
  crypto_hash_sha256(writable(digest), raw(bytes), bytes.size());
  return digest;
}

std::string to_hex(std::string_view bytes) {
  std::string text;
  for (const char byte : bytes) text += hex(static_cast<unsigned char>(byte), 2).substr(2);
  return text;
}

Secret::Secret(std::string_view from) {
  std::memcpy(bytes.data(), from.data(), std::min(from.size(), kKeySize));
}
Secret::~Secret() { sodium_memzero(bytes.data(), bytes.size()); }

std::string Noise::Cipher::seal(std::string_view plain, std::string_view associated) {
  if (!key) return std::string(plain);
  std::string sealed(plain.size() + kTagSize, 0);
  crypto_aead_chacha20poly1305_ietf_encrypt(writable(sealed), nullptr, raw(plain), plain.size(),
                                            raw(associated), associated.size(), nullptr,
                                            nonce_bytes(nonce++).data(), key->bytes.data());
  return sealed;
}

Result<std::string> Noise::Cipher::open(std::string_view sealed, std::string_view associated) {
  if (!key) return std::string(sealed);
  if (sealed.size() < kTagSize) return invalid_argument("a message is too short");
  std::string plain(sealed.size() - kTagSize, 0);
  if (crypto_aead_chacha20poly1305_ietf_decrypt(writable(plain), nullptr, nullptr, raw(sealed), sealed.size(),
                                                raw(associated), associated.size(),
                                                nonce_bytes(nonce++).data(), key->bytes.data()) != 0)
    return invalid_argument("a message is not authentic");
  return plain;
}

// The protocol's name is as long as a hash, so it starts both the hash and the chain as it is.
Noise::Noise(bool is_initiator, const Secret& identity, std::string_view prologue)
    : is_initiator_(is_initiator), static_(identity), chain_(kProtocol), hash_(kProtocol) {
  randombytes_buf(ephemeral_.bytes.data(), kKeySize);
  mix_hash(prologue);
}

void Noise::mix_hash(std::string_view data) { hash_ = sha256(cat(hash_, data)); }

Status Noise::mix_key(const Secret& own, std::string_view remote) {
  Secret shared;
  if (crypto_scalarmult(shared.bytes.data(), own.bytes.data(), raw(remote)) != 0)
    return invalid_argument("a public key is not valid");
  const auto keys = hkdf(chain_, &shared);
  chain_ = keys.first;
  handshake_ = {keys.second};
  return {};
}

std::string Noise::seal_and_hash(std::string_view plain) {
  std::string sealed = handshake_.seal(plain, hash_);
  mix_hash(sealed);
  return sealed;
}

Result<std::string> Noise::open_and_hash(std::string_view sealed) {
  Result<std::string> plain = handshake_.open(sealed, hash_);
  mix_hash(sealed);
  return plain;
}

void Noise::advance() {
  if (++step_ < 3) return;
  const auto keys = hkdf(chain_, nullptr);
  sending_ = {is_initiator_ ? keys.first : keys.second};
  receiving_ = {is_initiator_ ? keys.second : keys.first};
}

//   -> e
//   <- e, ee, s, es
//   -> s, se
Result<std::string> Noise::write(std::string_view payload) {
  if (is_established()) return sending_.seal(payload, "");
  if (is_initiator_ == (step_ == 1)) return invalid_argument("it is the other end's turn");
  std::string message;
  if (step_ < 2) {
    message = public_key(ephemeral_);
    mix_hash(message);
  }
  if (step_ == 1) CARHOST_TRY(mix_key(ephemeral_, remote_ephemeral_));
  if (step_ > 0) {
    message += seal_and_hash(public_key(static_));
    CARHOST_TRY(mix_key(static_, remote_ephemeral_));
  }
  message += seal_and_hash(payload);
  advance();
  return message;
}

Result<std::string> Noise::read(std::string_view message) {
  if (is_established()) return receiving_.open(message, "");
  if (is_initiator_ != (step_ == 1)) return invalid_argument("a message came out of turn");
  if (step_ < 2) {
    remote_ephemeral_ = CARHOST_TRY(cut(message, kKeySize));
    mix_hash(remote_ephemeral_);
  }
  if (step_ == 1) CARHOST_TRY(mix_key(ephemeral_, remote_ephemeral_));
  if (step_ > 0) {
    const std::string_view sealed = CARHOST_TRY(cut(message, kKeySize + kTagSize));
    remote_static_ = CARHOST_TRY(open_and_hash(sealed));
    CARHOST_TRY(mix_key(ephemeral_, remote_static_));
  }
  std::string payload = CARHOST_TRY(open_and_hash(message));
  advance();
  return payload;
}

std::string comparison_code(const Noise& session, std::string_view phone_nonce, std::string_view car_nonce) {
  const std::string digest = sha256(cat(session.handshake_hash(), phone_nonce, car_nonce));
  std::uint64_t number = 0;
  for (std::size_t i = 0; i < 8; ++i) number = (number << 8) | static_cast<unsigned char>(digest[i]);
  return cat(1'000'000 + number % 1'000'000).substr(1);
}

}  // namespace carhost::trusted_device
