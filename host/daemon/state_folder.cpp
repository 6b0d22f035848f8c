#include "daemon/state_folder.hpp"

#include "config/files.hpp"
#include "daemon/logs.hpp"

#include <carhost/migration.hpp>

#include <fcntl.h>
#include <ftw.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <unistd.h>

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

Result<Fd> lock_or_refuse(const std::string& path, int flags, std::string_view what) {
  Fd lock(::open(path.c_str(), flags | O_CLOEXEC, 0600));
  if (lock && ::flock(lock.get(), LOCK_EX | LOCK_NB) == 0) return lock;
  return errno == EWOULDBLOCK ? unavailable("another host is using ", what) : errno_error(path);
}

Status check_has_room(const std::string& folder) {
  struct statvfs disk {};
  if (::access(folder.c_str(), W_OK) != 0 || ::statvfs(folder.c_str(), &disk) != 0)
    return errno_error(folder);
  const bool is_full = disk.f_blocks > 0 && (::geteuid() == 0 ? disk.f_bfree : disk.f_bavail) == 0;
  return is_full ? unavailable(folder, ": the disk is full") : Status();
}

}  // namespace

Result<Fd> lock_against_second_host(const std::string& lock_path, std::string_view what) {
  return lock_or_refuse(lock_path, O_RDWR | O_CREAT | O_NOFOLLOW, what);
}

Result<std::unique_ptr<StateFolder>> StateFolder::open(runtime::Loop& loop, const std::string& path) {
  // A plugin under another user must get through to its own data folder, and to nothing else.
  Status usable = config::make_folders(path, 0711);
  // The folder itself is locked, since that needs no write.
  const Result<Fd> lock = lock_or_refuse(path, O_RDONLY | O_DIRECTORY, "the state folder " + path);
  if (lock.code() == Code::UNAVAILABLE) return lock.error();
  if (usable) usable = lock ? config::make_folders(path + "/store", 0700) : lock.error();

  std::unique_ptr<StateFolder> folder(new StateFolder(loop, config::real_path(path), lock.value_or({})));
  folder->note("folder", usable ? check_has_room(path + "/store") : usable, "nothing can be stored");
  return folder;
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

Result<runtime::Storage::Entries> StateFolder::read_or_set_aside(const std::string& id, Database& database) {
  auto entries = database.read();
  if (entries || !database.is_damaged()) return entries;
  const std::string suffix = cat(".damaged-", loop_.wall_time() / 1ms);
  if (!database.discard(suffix)) return entries;
  note("read " + id, entries.error(),
       cat("it is kept as ", id, ".db", suffix, ", and ", id, " starts afresh"));
  return runtime::Storage::Entries();
}

Result<std::shared_ptr<runtime::Storage>> StateFolder::store_of(const std::string& id,
                                                                std::int64_t newest_format) {
  if (!stores_.contains(id)) {
    const auto database = std::make_shared<Database>(store_path(id));
    auto entries = read_or_set_aside(id, *database);
    if (entries.code() == Code::INCOMPATIBLE) return entries.error();
    const Status readable = entries ? Status() : entries.error();
    if (!readable) note("read " + id, readable, cat("it is left alone, and ", id, " can store nothing"));
    const auto write = [this, id, database, readable](const runtime::Storage::Changes& changes,
                                                      const runtime::Storage::Done& done) {
      if (changes.empty()) return write_later([] { return Status(); }, done);
      write_later([=] { return readable ? database->write(changes) : readable; },
                  [this, id, done](const Status& status) {
                    note("write " + id, status, "the last change was not stored");
                    if (status) note("folder", status, "");
                    done(status);
                  });
    };
    stores_[id] = {database, std::make_shared<runtime::Storage>(
                                 entries ? std::move(*entries) : runtime::Storage::Entries(), write)};
  }
  const std::shared_ptr<runtime::Storage>& storage = stores_.at(id).storage;
  const auto format = storage->entries().find(kStoreFormatKey);
  if (format == storage->entries().end() ||
      parse_integer(format->second).value_or(INT64_MAX) <= newest_format)
    return storage;
  return make_error(Code::INCOMPATIBLE, store_path(id), ": the store has format ", format->second,
                    ", from a newer ", id, "; this one reads ", newest_format);
}

void StateFolder::note(const std::string& subject, const Status& status, std::string_view consequence) {
  if (status) {
    problems_.erase(subject);
    return;
  }
  const std::string problem = cat(status.error(), "; ", consequence);
  if (std::exchange(problems_[subject], problem) != problem) log(CARHOST_ERROR, problem);
}

std::vector<std::string> StateFolder::problems() const {
  std::vector<std::string> lines;
  lines.reserve(problems_.size());
  for (const auto& problem : problems_) lines.push_back(problem.second);
  return lines;
}

Async<void> StateFolder::erase(std::string id) {
  CO_TRY(flush());
  for (const char* subject : {"read ", "write "}) problems_.erase(subject + id);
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
