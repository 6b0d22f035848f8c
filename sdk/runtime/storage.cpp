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

Storage::Storage(Entries entries, Writer writer, Pace pace)
    : entries_(std::move(entries)), writer_(std::move(writer)), pace_(pace) {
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
  if (commits_.size() == 1 || pace_ == Pace::AT_ONCE) write(1);
}

Async<void> Storage::flush() {
  const Promise<void> promise;
  commit({}, [promise](const Status& status) { promise.resolve(status); });
  return promise.async();
}

void Storage::write(std::size_t count) {
  Changes changes;
  for (std::size_t i = commits_.size() - count; i < commits_.size(); ++i) {
    changes.insert(changes.end(), commits_[i].changes.begin(), commits_[i].changes.end());
  }
  writer_(changes,
          [self = shared_from_this(), count](const Status& status) { self->written(count, status); });
}

void Storage::written(std::size_t count, const Status& status) {
  if (!status) {
    // Later commits stand on these in memory, so they are taken off and put back.
    for (auto commit = commits_.rbegin(); commit != commits_.rend(); ++commit) apply(commit->undo);
    for (std::size_t i = count; i < commits_.size(); ++i) commits_[i].undo = apply(commits_[i].changes);
  }
  std::vector<Done> ended;
  for (std::size_t i = 0; i < count; ++i) {
    waiting_bytes_ -= weight(commits_.front().changes);
    ended.push_back(std::move(commits_.front().done));
    commits_.pop_front();
  }
  if (!commits_.empty() && pace_ == Pace::BATCHED) write(commits_.size());
  for (const Done& done : ended) done(status);
}

}  // namespace carhost::runtime
