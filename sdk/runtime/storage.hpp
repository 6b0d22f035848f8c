#pragma once

#include <carhost/store.hpp>

#include <deque>

namespace carhost::runtime {

/// One plugin's store in memory. It hands commits to a writer, and undoes those that fail.
class Storage : public std::enable_shared_from_this<Storage> {
 public:
  static constexpr std::size_t kMaxBytes = std::size_t{64} << 20;
  /// A commit must fit one message, so that it works from a child too.
  static constexpr std::size_t kMaxCommitBytes = CARHOST_MAX_MESSAGE_SIZE - 65536;
  /// Well below what a child can queue for the host, so that a burst is refused before it breaks the link.
  static constexpr std::size_t kMaxWaitingBytes = std::size_t{6} << 20;

  using Entries = std::map<std::string, std::string, std::less<>>;
  using Changes = std::vector<Store::Change>;
  using Done = Callback<void(const Status&)>;
  /// Makes changes durable, and then calls back, but not before it has returned.
  using Writer = Callback<void(const Changes&, Done)>;

  enum class Pace {
    /// One write at a time, of all commits that are waiting, since a disk takes as long for many as for one.
    BATCHED,
    /// Each commit at once, to a writer that answers in order. A child must hold none back from the host,
    /// where
    /// a flush would miss it and the child's death would lose it.
    AT_ONCE,
  };

  Storage(Entries entries, Writer writer, Pace pace = Pace::BATCHED);

  const Entries& entries() const { return entries_; }
  /// `done` runs before this returns if the commit is refused, or if it is empty and nothing is being
  /// written.
  void commit(Changes changes, Done done);
  /// Comes when every earlier commit has ended.
  Async<void> flush();

 private:
  struct Commit {
    Changes changes;
    Changes undo;
    Done done;
  };

  /// Returns the changes that undo these.
  Changes apply(const Changes& changes);
  /// Writes the last `count` commits as one.
  void write(std::size_t count);
  /// Ends the first `count`.
  void written(std::size_t count, const Status& status);

  Entries entries_;
  Writer writer_;
  Pace pace_;
  std::deque<Commit> commits_;
  std::size_t bytes_ = 0;
  std::size_t waiting_bytes_ = 0;
};

}  // namespace carhost::runtime
