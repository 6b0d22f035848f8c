#include "daemon/database.hpp"

#include "config/files.hpp"

#include <sqlite3.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>

namespace carhost::daemon {
namespace {

constexpr int kStoreFormat = 1;

class Statement : Pinned {
 public:
  Statement(sqlite3* database, const char* sql) {
    ::sqlite3_prepare_v2(database, sql, -1, &statement_, nullptr);
  }
  ~Statement() { ::sqlite3_finalize(statement_); }

  int step() { return statement_ != nullptr ? ::sqlite3_step(statement_) : SQLITE_ERROR; }
  int number(int column) { return ::sqlite3_column_int(statement_, column); }
  std::string bytes(int column) {
    const auto* data = static_cast<const char*>(::sqlite3_column_blob(statement_, column));
    return data != nullptr
               ? std::string(data, static_cast<std::size_t>(::sqlite3_column_bytes(statement_, column)))
               : "";
  }
  bool run(std::initializer_list<std::string_view> values) {
    if (statement_ == nullptr) return false;
    ::sqlite3_reset(statement_);
    int column = 0;
    for (const std::string_view value : values)
      ::sqlite3_bind_blob64(statement_, ++column, value.data(), value.size(), SQLITE_STATIC);
    return step() == SQLITE_DONE;
  }

 private:
  sqlite3_stmt* statement_ = nullptr;
};

std::string file_uri(const std::string& absolute_path) {
  std::string uri = "file://";
  for (const char letter : absolute_path) {
    const bool is_special = letter == '%' || letter == '?' || letter == '#';
    uri += is_special ? cat('%', hex(static_cast<unsigned char>(letter)).substr(2)) : cat(letter);
  }
  return uri;
}

}  // namespace

Error Database::failure() {
  // Every statement here is fixed, so SQLITE_ERROR means that the file lacks its table.
  const int code = ::sqlite3_errcode(handle_);
  is_damaged_ = code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR;
  return make_error(Code::INTERNAL, path_, ": ", ::sqlite3_errmsg(handle_));
}

Status Database::execute(const char* sql) {
  return ::sqlite3_exec(handle_, sql, nullptr, nullptr, nullptr) == SQLITE_OK ? Status() : failure();
}

void Database::close() { ::sqlite3_close(std::exchange(handle_, nullptr)); }

Status Database::open() {
  if (handle_ != nullptr) return {};
  if (::sqlite3_open_v2(path_.c_str(), &handle_, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, nullptr) !=
      SQLITE_OK)
    return failure();
  // A write-ahead log costs one sync a commit, which spares the flash. Reads never come here, so the cache is
  // small.
  CARHOST_TRY(
      execute("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA "
              "cache_size = 16; PRAGMA secure_delete = ON"));
  if (CARHOST_TRY(read_format()) != 0) return {};
  return execute(
      "BEGIN; CREATE TABLE entries (key BLOB PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID; PRAGMA "
      "user_version = 1; COMMIT");
}

Status Database::open_for_reading() {
  // SQLite would make a log that is missing, unless it is told that the file cannot change. The folder's lock
  // stands in for SQLite's own, which need write access.
  const std::string uri = cat(file_uri(path_), config::exists(path_ + "-wal") ? "" : "?immutable=1");
  if (::sqlite3_open_v2(uri.c_str(), &handle_, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, "unix-none") !=
      SQLITE_OK)
    return failure();
  ::sqlite3_db_config(handle_, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  return execute("PRAGMA locking_mode = EXCLUSIVE");
}

Result<int> Database::read_format() {
  Statement query(handle_, "PRAGMA user_version");
  if (query.step() != SQLITE_ROW) return failure();
  const int format = query.number(0);
  if (format <= kStoreFormat) return format;
  return make_error(Code::INCOMPATIBLE, path_, ": the store has format ", format,
                    ", from a newer carhost; this one reads ", kStoreFormat);
}

Result<runtime::Storage::Entries> Database::read_entries() {
  const Handle closer([this] { close(); });
  CARHOST_TRY(open_for_reading());
  runtime::Storage::Entries entries;
  if (CARHOST_TRY(read_format()) == 0) return entries;
  Statement query(handle_, "SELECT key, value FROM entries");
  int step = 0;
  while ((step = query.step()) == SQLITE_ROW) entries.emplace(query.bytes(0), query.bytes(1));
  if (step != SQLITE_DONE) return failure();
  return entries;
}

Result<runtime::Storage::Entries> Database::read() {
  if (!config::exists(path_)) return runtime::Storage::Entries();
  auto entries = read_entries();
  if (entries && config::exists(path_ + "-wal")) {
    // A killed host left its log, which may hold what was erased since. Closing folds it in, if the disk lets
    // it.
    static_cast<void>(open());
    close();
  }
  return entries;
}

Status Database::write(const runtime::Storage::Changes& changes) {
  if (changes.empty()) return {};
  Status status = [&]() -> Status {
    CARHOST_TRY(open());
    CARHOST_TRY(execute("BEGIN"));
    Statement put(handle_, "INSERT OR REPLACE INTO entries VALUES (?, ?)");
    Statement erase(handle_, "DELETE FROM entries WHERE key = ?");
    for (const Store::Change& change : changes) {
      if (!(change.value ? put.run({change.key, *change.value}) : erase.run({change.key}))) return failure();
    }
    return execute("COMMIT");
  }();
  // What is erased must not live on in the log. If this fails, closing does the same.
  const auto erases = [](const Store::Change& change) { return !change.value; };
  if (status && std::ranges::any_of(changes, erases) && !execute("PRAGMA wal_checkpoint(TRUNCATE)")) close();
  // Closing rolls back, and the next commit starts afresh.
  if (!status) close();
  return status;
}

Status Database::discard(const std::string& suffix) {
  close();
  for (const char* part : {"-wal", "-journal", ""}) {
    const std::string file = path_ + part;
    const int result = suffix.empty() ? std::remove(file.c_str())
                                      : std::rename(file.c_str(), cat(path_, suffix, part).c_str());
    if (result != 0 && errno != ENOENT) return errno_error(file);
  }
  return {};
}

}  // namespace carhost::daemon
