#include "daemon/state_folder.hpp"

#include "config/files.hpp"

#include <fcntl.h>
#include <ftw.h>
#include <sys/file.h>

#include <cerrno>
#include <cstdio>

namespace carhost::daemon {
namespace {

Status remove_tree(const std::string& path) {
  const auto remove_one = [](const char* entry, const struct stat*, int, FTW*) { return std::remove(entry); };
  return !config::exists(path) || ::nftw(path.c_str(), remove_one, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) == 0
             ? Status()
             : errno_error(path);
}

}  // namespace

Result<Fd> lock_against_second_host(const std::string& lock_path, std::string_view what) {
  Fd lock(::open(lock_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600));
  if (lock && ::flock(lock.get(), LOCK_EX | LOCK_NB) == 0) return lock;
  return errno == EWOULDBLOCK ? unavailable("another host is using ", what) : errno_error(lock_path);
}

Result<std::unique_ptr<StateFolder>> StateFolder::open(runtime::Loop& loop, const std::string& path) {
  // A plugin under another user must get through to its own data folder, and to nothing else.
  CARHOST_TRY(config::make_folders(path, 0711));
  Fd lock = CARHOST_TRY(lock_against_second_host(path + "/lock", "the state folder " + path));
  CARHOST_TRY(config::make_folders(path + "/store", 0700));
  return std::unique_ptr<StateFolder>(new StateFolder(loop, config::real_path(path), std::move(lock)));
}

StateFolder::~StateFolder() {
  {
    const std::lock_guard lock(mutex_);
    is_closed_ = true;
  }
  has_work_.notify_one();
  if (writer_.joinable()) writer_.join();
}

Result<std::string> StateFolder::make_data_dir(const std::string& id) const {
  std::string folder = cat(path_, "/data/", id);
  CARHOST_TRY(config::make_folders(path_ + "/data", 0711));
  CARHOST_TRY(config::make_folders(folder, 0700));
  return folder;
}

Result<std::shared_ptr<runtime::Storage>> StateFolder::store_of(const std::string& id) {
  if (const auto open = stores_.find(id); open != stores_.end()) return open->second.storage;
  const auto database = std::make_shared<Database>(store_path(id));
  const auto write = [this, database](const runtime::Storage::Changes& changes,
                                      const runtime::Storage::Done& done) {
    write_later([database, changes] { return database->write(changes); }, done);
  };
  const auto storage = std::make_shared<runtime::Storage>(CARHOST_TRY(database->read()), write);
  stores_[id] = {database, storage};
  return storage;
}

Status StateFolder::set_store_aside(const std::string& id, const std::string& suffix) const {
  return Database(store_path(id)).discard(suffix);
}

Async<void> StateFolder::erase(std::string id) {
  CO_TRY(flush());
  const auto open = stores_.extract(id);
  const auto database = open ? open.mapped().database : std::make_shared<Database>(store_path(id));
  const Promise<void> erased;
  write_later(
      [database, data = cat(path_, "/data/", id)] {
        const Status status = database->discard("");
        return status ? remove_tree(data) : status;
      },
      [erased](const Status& status) { erased.resolve(status); });
  co_return CO_AWAIT(erased.async());
}

Async<void> StateFolder::flush() {
  std::vector<Async<void>> flushes;
  for (const auto& open : stores_) flushes.push_back(open.second.storage->flush());
  for (Async<void>& each : flushes) CO_TRY(std::move(each));
  co_return {};
}

void StateFolder::write_later(Callback<Status()> write, runtime::Storage::Done done) {
  waiting_.push_back(std::move(done));
  if (!writer_.joinable()) writer_ = std::thread([this] { write_until_closed(); });
  const std::lock_guard lock(mutex_);
  writes_.push_back(std::move(write));
  has_work_.notify_one();
}

void StateFolder::write_until_closed() {
  while (true) {
    std::unique_lock lock(mutex_);
    has_work_.wait(lock, [this] { return is_closed_ || !writes_.empty(); });
    if (writes_.empty()) return;
    const Callback<Status()> write = std::move(writes_.front());
    writes_.pop_front();
    lock.unlock();
    loop_.post([this, status = write()] {
      const runtime::Storage::Done done = std::move(waiting_.front());
      waiting_.pop_front();
      done(status);
    });
  }
}

}  // namespace carhost::daemon
