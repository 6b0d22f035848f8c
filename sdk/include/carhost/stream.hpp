// The providing side of streams. All of it belongs to the loop's thread, and nothing here can fail: what is
// sent to a closed stream is dropped.
#pragma once

#include <carhost/codec.hpp>
#include <carhost/handle.hpp>

#include <list>

namespace carhost {

class Context;

namespace detail {
class StreamState : Pinned {
 public:
  StreamState(Context& context, std::uint64_t id) : context_(&context), id_(id) {}
  ~StreamState() { end({}); }

  std::uint64_t id() const { return id_; }
  bool is_open() const { return open_; }
  Encoder& encoder();
  void accept();
  void send(Message event, std::uint64_t merge_key);
  void report_lost(std::uint64_t count);
  void end(const Status& status);
  void on_close(Callback<void()> callback);
  void closed_by_client();

 private:
  Context* context_;
  std::uint64_t id_;
  bool open_ = true;
  bool accepted_ = false;
  Callback<void()> on_close_;
  Handle late_close_;
};
}  // namespace detail

/// One client's open stream. Copies share it, and it ends when the last is dropped. It must not outlive the
/// plugin. When the plugin stops, the host keeps the client's end open for the next provider.
template <class T>
class Stream {
 public:
  explicit Stream(std::shared_ptr<detail::StreamState> state) : state_(std::move(state)) {}

  /// Never reused, and larger for a stream that was opened later.
  std::uint64_t id() const { return state_->id(); }
  bool is_open() const { return state_->is_open(); }

  void send(const T& event) const { send(encode(event)); }
  void send(Encoded<T> event) const { state_->send(event.message, event.merge_key); }
  /// Encodes once for several streams. The result lives until the plugin next encodes an event.
  Encoded<T> encode(const T& event) const { return state_->encoder().encode(event); }
  /// Tells the client of events that were lost before they reached this plugin.
  void report_lost(std::uint64_t count) const { state_->report_lost(count); }
  /// Ends it for good, with an error or without.
  void end(const Status& status = {}) const { state_->end(status); }

  /// Runs once when the client closes the stream or dies, and never from within another call of the plugin's.
  /// It replaces an earlier callback, and may drop the stream.
  void on_close(Callback<void()> callback) const { state_->on_close(std::move(callback)); }

 private:
  std::shared_ptr<detail::StreamState> state_;
};

/// Streams that all get the same events. It forgets each when its client leaves.
template <class T>
class Broadcast : Pinned {
 public:
  ~Broadcast() {
    for (const Stream<T>& stream : streams_) stream.on_close({});
  }

  /// Takes over the stream's `on_close`; `on_leave` runs after the stream has been forgotten.
  void add(Stream<T> stream, Callback<void()> on_leave = {}) {
    stream.on_close([this, id = stream.id(), on_leave = std::move(on_leave)] {
      std::erase_if(streams_, [id](const Stream<T>& each) { return each.id() == id; });
      on_leave();
    });
    streams_.push_back(std::move(stream));
  }

  void send(const T& event) const {
    if (!streams_.empty()) send(streams_.front().encode(event));
  }
  void send(Encoded<T> event) const {
    for (const Stream<T>& stream : streams_) stream.send(event);
  }

  std::size_t size() const { return streams_.size(); }
  bool empty() const { return streams_.empty(); }

 private:
  std::vector<Stream<T>> streams_;
};

/// Streams that each have data of their own, such as a filter or what the client holds, oldest first. It
/// forgets both when the client leaves.
template <class T, class Data>
class StreamTable : Pinned {
 public:
  struct Entry {
    Stream<T> stream;
    Data data;
  };

  ~StreamTable() {
    for (const Entry& entry : entries_) entry.stream.on_close({});
  }

  /// Takes over the stream's `on_close`; `on_leave` runs after the entry has been forgotten. The entry stays
  /// where it is until then.
  Entry& add(Stream<T> stream, Data data, Callback<void()> on_leave = {}) {
    const auto entry = entries_.insert(entries_.end(), Entry{std::move(stream), std::move(data)});
    entry->stream.on_close([this, entry, on_leave = std::move(on_leave)] {
      entries_.erase(entry);
      on_leave();
    });
    return *entry;
  }

  /// Ends the stream with that id, if it is here, and forgets it. Its `on_leave` does not run.
  void finish(std::uint64_t id, const Status& status = {}) {
    for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
      if (entry->stream.id() != id) continue;
      entry->stream.on_close({});
      entry->stream.end(status);
      entries_.erase(entry);
      return;
    }
  }

  /// Null if there is none.
  const Entry* newest() const { return entries_.empty() ? nullptr : &entries_.back(); }
  auto begin() { return entries_.begin(); }
  auto end() { return entries_.end(); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }
  std::size_t size() const { return entries_.size(); }
  bool empty() const { return entries_.empty(); }

 private:
  std::list<Entry> entries_;
};

/// A value and its watchers. Each gets the value at once, and then every change.
template <class T>
class Published {
 public:
  explicit Published(T initial = {}) : value_(std::move(initial)) {}

  const T& get() const { return value_; }
  /// Returns whether that was a change.
  bool set(T value) {
    if (value == value_) return false;
    value_ = std::move(value);
    watchers_.send(value_);
    return true;
  }

  /// Always succeeds; a stream method can return its result.
  Status add(Stream<T> stream) {
    stream.send(value_);
    watchers_.add(std::move(stream));
    return {};
  }
  std::size_t watcher_count() const { return watchers_.size(); }

 private:
  T value_;
  Broadcast<T> watchers_;
};

}  // namespace carhost
