#pragma once

#include "daemon/database.hpp"
#include "runtime/loop.hpp"

#include <condition_variable>
#include <thread>

namespace carhost::daemon {

/// Locks a file for as long as the descriptor lives. `what` names what a second host would share.
Result<Fd> lock_against_second_host(const std::string& lock_path, std::string_view what);

/// The host's folder of durable state: a store and a data folder for each plugin. A car must start on a bad
/// disk, so most faults are only noted.
class StateFolder : Pinned {
 public:
  /// Fails if another host uses the folder.
  static Result<std::unique_ptr<StateFolder>> open(runtime::Loop& loop, const std::string& path);
  ~StateFolder();

  std::string crash_record_path() const { return path_ + "/crash"; }
  Result<std::string> make_data_dir(const std::string& id) const;

  /// Read from disk at the first use. Fails only if its format is above `newest_format` or the host's own.
  Result<std::shared_ptr<runtime::Storage>> store_of(const std::string& id, std::int64_t newest_format);
  /// Removes the store and the data folder of a plugin that is not running.
  Async<void> erase(std::string id);
  Async<void> flush();

  /// Logs and keeps an error, until a success with the same subject.
  void note(const std::string& subject, const Status& status, std::string_view consequence);
  std::vector<std::string> problems() const;

 private:
  struct Open {
    std::shared_ptr<Database> database;
    std::shared_ptr<runtime::Storage> storage;
  };

  StateFolder(runtime::Loop& loop, std::string path, Fd lock)
      : loop_(loop), path_(std::move(path)), lock_(std::move(lock)) {}
  std::string store_path(const std::string& id) const { return cat(path_, "/store/", id, ".db"); }
  Result<runtime::Storage::Entries> read_or_set_aside(const std::string& id, Database& database);
  /// Writes have a thread of their own, so that no plugin's work on the pool can hold them up.
  void write_later(Callback<Status()> write, runtime::Storage::Done done);
  void write_until_closed();

  runtime::Loop& loop_;
  std::string path_;
  Fd lock_;
  std::map<std::string, Open> stores_;
  std::map<std::string, std::string> problems_;  ///< By subject.

  std::mutex mutex_;
  std::condition_variable has_work_;
  std::deque<Callback<Status()>> writes_;
  bool is_closed_ = false;
  std::deque<runtime::Storage::Done> waiting_;  ///< On the loop, in the order of `writes_`.
  std::thread writer_;
};

}  // namespace carhost::daemon
