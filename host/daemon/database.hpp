#pragma once

#include "runtime/storage.hpp"

struct sqlite3;

namespace carhost::daemon {

/// One store's SQLite file. It blocks, and belongs to one thread at a time. Errors name the file.
class Database : Pinned {
 public:
  explicit Database(std::string path) : path_(std::move(path)) {}
  ~Database() { close(); }

  /// A file that does not exist is an empty store, and is not made. It needs no room and no right to write,
  /// and changes no file that it fails on. A newer format is INCOMPATIBLE.
  Result<runtime::Storage::Entries> read();
  /// Whether the last failure was in the file's content.
  bool is_damaged() const { return is_damaged_; }
  /// One transaction, on disk when this returns.
  Status write(const runtime::Storage::Changes& changes);
  /// Renames the file and its journal, or removes them if `suffix` is empty.
  Status discard(const std::string& suffix);

 private:
  Status open();
  Status open_for_reading();
  Result<int> read_format();
  Result<runtime::Storage::Entries> read_entries();
  void close();
  Status execute(const char* sql);
  Error failure();

  std::string path_;
  sqlite3* handle_ = nullptr;
  bool is_damaged_ = false;
};

}  // namespace carhost::daemon
