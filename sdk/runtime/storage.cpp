#include "runtime/storage.hpp"

#include <algorithm>

namespace carhost::runtime {
namespace {

constexpr std::size_t kEntryOverhead = 64;

std::size_t weight(const std::string& key, const std::string& value) {
  return kEntryOverhead + key.size() + value.size();
}

std::size_t weight(const Storage::Changes& changes) {
  std::size_t total = kEntryOverhead;
  for (const Store::Change& change : changes)
    total += kEntryOverhead + change.key.size() + (change.value ? change.value->size() : 0);
  return total;
}

}  // namespace

Storage::Storage(Entries entries, Writer writer) : entries_(std::move(entries)), writer_(std::move(writer)) {
  for (const auto& [key, value] : entries_) bytes_ += weight(key, value);
}

Storage::Changes Storage::apply(const Changes& changes) {
  Changes undo;
  for (const Store::Change& change : changes) {
    Store::Change& old = undo.emplace_back(Store::Change{change.key, std::nullopt});
    if (auto entry = entries_.extract(change.key)) {
      bytes_ -= weight(change.key, entry.mapped());
      old.value = std::move(entry.mapped());
    }
    if (!change.value) continue;
    entries_.emplace(change.key, *change.value);
    bytes_ += weight(change.key, *change.value);
  }
  std::reverse(undo.begin(), undo.end());
  return undo;
}

void Storage::commit(Changes changes, Done done) {
  if (changes.empty() && commits_.empty()) return done({});
  const std::size_t size = weight(changes);
  if (size > kMaxCommitBytes)
    return done(invalid_argument("a commit of ", size, " bytes is above the limit of ", kMaxCommitBytes));
  if (!changes.empty() && waiting_bytes_ > kMaxWaitingBytes)
    return done(make_error(Code::TRY_AGAIN, "the disk is behind with the store"));
  for (const Store::Change& change : changes) {
    if (change.key.empty()) return done(invalid_argument("a key of the store must not be empty"));
  }
  const std::size_t before = bytes_;
  Changes undo = apply(changes);
  if (bytes_ > kMaxBytes && bytes_ > before) {
    apply(undo);
    return done(invalid_argument("the store would grow above its limit of ", kMaxBytes, " bytes"));
  }
  waiting_bytes_ += size;
  commits_.push_back({std::move(changes), std::move(undo), std::move(done)});
  if (commits_.size() == 1) write_next();
}

Async<void> Storage::flush() {
  const Promise<void> promise;
  commit({}, [promise](const Status& status) { promise.resolve(status); });
  return promise.async();
}

void Storage::write_next() {
  writer_(commits_.front().changes,
          [self = shared_from_this()](const Status& status) { self->written(status); });
}

void Storage::written(const Status& status) {
  if (!status) {
    // Later commits stand on this one in memory, so they are taken off and put back.
    for (auto commit = commits_.rbegin(); commit != commits_.rend(); ++commit) apply(commit->undo);
    for (auto commit = commits_.begin() + 1; commit != commits_.end(); ++commit)
      commit->undo = apply(commit->changes);
  }
  const Commit ended = std::move(commits_.front());
  commits_.pop_front();
  waiting_bytes_ -= weight(ended.changes);
  if (!commits_.empty()) write_next();
  ended.done(status);
}

}  // namespace carhost::runtime
