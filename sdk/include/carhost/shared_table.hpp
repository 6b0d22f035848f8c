// Current values in shared memory, which clients read without a system call. A service keeps one table for
// each set of permissions, and sends its descriptor (an `fd` field) and slot numbers to callers who hold that
// set.
#pragma once

#include <carhost/codec.hpp>
#include <carhost/handle.hpp>

namespace carhost {

/// The writing side. It belongs to the thread that made it, which must also destroy it.
///
/// Destroying it, or the death of that thread or its process, makes every read fail from that instant. A
/// descriptor cannot be taken back, so drop your tables in `on_grants_changed`, and hand out new ones.
class SharedTable : Pinned {
 public:
  /// `name` shows in /proc. Only the pages that slots use cost memory. Fails if the kernel refuses.
  static Result<std::unique_ptr<SharedTable>> create(const std::string& name, std::size_t size = 256 << 10);
  ~SharedTable();

  /// Sealed: no receiver can write or resize it.
  const Fd& fd() const { return fd_; }

  /// A new empty slot for up to `capacity` bytes, or nothing if the table is full. Slots are never reused.
  std::optional<std::uint32_t> add_slot(std::size_t capacity);
  /// Bytes that do not fit leave the slot empty, and give false.
  bool write(std::uint32_t slot, std::string_view bytes);
  void clear(std::uint32_t slot) { write(slot, {}); }

 private:
  SharedTable() = default;
  Status map(const std::string& name, std::size_t size);
  Status mark_alive();

  Fd fd_;
  char* memory_ = nullptr;
  std::size_t size_ = 0;
  std::size_t used_ = 0;
  bool locked_ = false;
};

/// The reading side. Any number of threads may read through one view.
class SharedView : Pinned {
 public:
  /// Maps a table; the descriptor is not needed afterwards. All views of one table in a program share one
  /// mapping. Fails with INVALID_ARGUMENT for anything that is not a sealed table.
  static Result<std::shared_ptr<const SharedView>> open(const Fd& fd);
  ~SharedView();

  /// Whether the writer still keeps the table up to date.
  bool alive() const;

  /// One whole write, copied into `buffer`, at which the result points. Nothing if the slot is empty or does
  /// not exist, the table is not alive, or the writer is held up in the middle of a write: ask the service
  /// then.
  std::optional<std::string_view> read(std::uint32_t slot, std::vector<std::uint64_t>& buffer) const;

 private:
  SharedView(const char* memory, std::size_t size) : memory_(memory), size_(size) {}

  const char* memory_;
  std::size_t size_;
};

}  // namespace carhost
