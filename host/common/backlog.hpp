#pragma once

#include "wire/frame.hpp"

#include <list>

namespace carhost::common {

/// The frames that wait for a slow reader, in order. An event with a merge key replaces the stream's older
/// one.
class Backlog {
 public:
  bool empty() const { return frames_.empty(); }
  std::size_t bytes() const { return bytes_; }
  std::size_t event_bytes() const { return event_bytes_; }
  std::uint64_t total_lost() const { return total_lost_; }

  /// `merge_key` is 0 for a frame that must arrive.
  void push(const wire::Frame& frame, std::uint64_t merge_key);
  /// Hands over the oldest frame, after a notice of what its stream has lost, if anything.
  void pop(const Callback<void(const wire::Frame&)>& send);
  /// Forgets a stream's events.
  void drop_events(std::uint64_t id);

 private:
  using Key = std::pair<std::uint64_t, std::uint64_t>;
  struct Waiting {
    wire::Frame frame;
    std::uint64_t merge_key;
    std::string text;
    wire::OwnedMessage message;

    std::size_t weight = 0;
  };

  void uncount(const Waiting& waiting);
  std::list<Waiting>::iterator erase(std::list<Waiting>::iterator waiting);

  std::list<Waiting> frames_;
  std::map<Key, std::list<Waiting>::iterator> mergeable_;
  std::unordered_map<std::uint64_t, std::uint64_t> lost_;  ///< Not told yet, by stream.
  std::size_t bytes_ = 0;
  std::size_t event_bytes_ = 0;
  std::uint64_t total_lost_ = 0;
};

}  // namespace carhost::common
