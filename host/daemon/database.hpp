#pragma once

#include "runtime/storage.hpp"

struct sqlite3;

namespace carhost::daemon {

/// One store's SQLite file. It blocks, and belongs to one thread at a time. Errors name the file.
class Database : Pinned {
 public:
  explicit Database(std::string path) : path_(std::move(path)) {}
  ~Database() { close(); }

  /// A file that does not exist is an empty store, and is not made.
  Result<runtime::Storage::Entries> read();
  /// One transaction, on disk when this returns.
  Status write(const runtime::Storage::Changes& changes);
  /// Renames the file and its journal, or removes them if `suffix` is empty.
  Status discard(const std::string& suffix);

 private:
  Status open();
  void close();
  Status execute(const char* sql);
  Error failure() const;

  std::string path_;
  sqlite3* handle_ = nullptr;
};

}  // namespace carhost::daemon
