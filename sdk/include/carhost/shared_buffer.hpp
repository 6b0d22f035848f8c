// Large payloads in shared memory that receivers can only read. Link carhost::buffers.
#pragma once

#include <carhost/fd.hpp>
#include <carhost/handle.hpp>
#include <carhost/result.hpp>

#include <mutex>
#include <span>

namespace carhost {

/// Memory that only its maker can write, and nobody can resize. Any thread.
class SharedBuffer : Pinned {
 public:
  /// `name` shows in /proc. Fails if the size is 0 or the kernel refuses.
  static Result<std::shared_ptr<SharedBuffer>> create(const std::string& name, std::size_t size);
  ~SharedBuffer();

  std::span<std::uint8_t> bytes() const { return bytes_; }
  /// For an `fd` field. It keeps the memory alive without this object.
  const Fd& fd() const { return fd_; }

 private:
  SharedBuffer() = default;

  Fd fd_;
  std::span<std::uint8_t> bytes_;
};

/// Success if `size` bytes of a received descriptor are safe to map and to pass on: it is memory that
/// cannot shrink, and that no receiver can write. Otherwise INVALID_ARGUMENT. Any thread.
Status check_shared(const Fd& fd, std::size_t size);

/// Lends buffers and uses them again, since making one costs several times as much as filling it. Any thread.
class BufferPool : Pinned {
 public:
  struct Loan {
    std::uint32_t id = 0;  ///< Counts up, in 24 bits, and is never 0.
    std::shared_ptr<SharedBuffer> buffer;
  };

  /// At most `limit` buffers exist at a time. None is made before it is needed.
  BufferPool(std::string name, std::size_t limit) : name_(std::move(name)), limit_(limit) {}

  /// A buffer of at least `size` bytes, with an earlier loan's content. TRY_AGAIN if all are lent.
  Result<Loan> lend(std::size_t size);
  /// With `abandon` the buffer is left, unchanged, to whoever still reads it. An unknown id is ignored.
  void take_back(std::uint32_t id, bool abandon = false);
  /// Abandons every buffer, lent or not.
  void clear();

  bool is_lent(std::uint32_t id) const;
  /// The ids that are out, the oldest first.
  std::vector<std::uint32_t> lent() const;

 private:
  const std::string name_;
  const std::size_t limit_;
  mutable std::mutex mutex_;
  std::vector<Loan> lent_;
  std::vector<std::shared_ptr<SharedBuffer>> free_;
  std::uint32_t last_id_ = 0;
};

/// Received bytes, which stay mapped while a copy of this lives. Any thread.
struct SharedBytes {
  std::span<const std::uint8_t> bytes;
  std::shared_ptr<const void> mapping;
};

/// Maps received buffers, and keeps the latest 32, up to 128 MiB, for when they come again. One thread at a
/// time.
class BufferReader {
 public:
  /// Fails as `check_shared` does, or if the kernel refuses.
  Result<SharedBytes> read(const Fd& fd, std::size_t size);
  void clear() { kept_.clear(); }

 private:
  struct Kept {
    std::uint64_t device = 0;
    std::uint64_t inode = 0;
    SharedBytes whole;
  };
  std::vector<Kept> kept_;  ///< The latest first.
};

}  // namespace carhost
