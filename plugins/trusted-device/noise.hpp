// Noise_XX_25519_ChaChaPoly_SHA256, as revision 34 of the Noise Protocol Framework defines it, on libsodium's
// primitives. Strings hold bytes. Call sodium_init first.
#pragma once

#include <carhost/result.hpp>

#include <array>

namespace carhost::trusted_device {

inline constexpr std::size_t kKeySize = 32;

std::string random_bytes(std::size_t count);
std::string sha256(std::string_view bytes);
std::string to_hex(std::string_view bytes);

/// A key that is wiped when it is dropped.
struct Secret {
  std::array<unsigned char, kKeySize> bytes{};

  Secret() = default;
  explicit Secret(std::string_view from);
  Secret(const Secret&) = default;
  Secret& operator=(const Secret&) = default;
  ~Secret();
};

/// One end of a session: three handshake messages, and then transport messages. After an error it must be
/// dropped.
class Noise {
 public:
  Noise(bool is_initiator, const Secret& identity, std::string_view prologue);

  Result<std::string> write(std::string_view payload);
  Result<std::string> read(std::string_view message);

  bool is_established() const { return step_ == 3; }
  /// Both are final once it is established.
  const std::string& peer_key() const { return remote_static_; }
  const std::string& handshake_hash() const { return hash_; }

 private:
  struct Cipher {
    std::optional<Secret> key;
    std::uint64_t nonce = 0;

    std::string seal(std::string_view plain, std::string_view associated);
    Result<std::string> open(std::string_view sealed, std::string_view associated);
  };

  void mix_hash(std::string_view data);
  Status mix_key(const Secret& own, std::string_view remote);
  std::string seal_and_hash(std::string_view plain);
  Result<std::string> open_and_hash(std::string_view sealed);
  void advance();

  bool is_initiator_;
  int step_ = 0;
  Secret static_;
  Secret ephemeral_;
  Secret chain_;
  std::string remote_static_;
  std::string remote_ephemeral_;
  std::string hash_;
  Cipher handshake_;
  Cipher sending_;
  Cipher receiving_;
};

/// The six digits that both ends show. The car commits to its nonce before it sees the phone's, as in
/// Bluetooth's numeric comparison, so nobody in the middle can search for keys that make two sessions' codes
/// agree.
std::string comparison_code(const Noise& session, std::string_view phone_nonce, std::string_view car_nonce);

}  // namespace carhost::trusted_device
