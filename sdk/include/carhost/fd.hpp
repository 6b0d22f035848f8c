#pragma once

#include <memory>

namespace carhost {

/// An owned file descriptor. Copies share it, and the last one closes it. Any thread.
class Fd {
 public:
  Fd() = default;
  /// Takes ownership. A negative number gives an empty one, and leaves `errno` alone.
  explicit Fd(int fd);
  /// A close-on-exec duplicate of a borrowed descriptor; empty if the process has none left.
  static Fd duplicate(int fd);

  /// -1 if empty.
  int get() const { return fd_ ? *fd_ : -1; }
  explicit operator bool() const { return fd_ != nullptr; }
  void reset() { fd_.reset(); }
  bool operator==(const Fd&) const = default;

 private:
  std::shared_ptr<const int> fd_;
};

}  // namespace carhost
