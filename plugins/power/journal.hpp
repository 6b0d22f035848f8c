#pragma once

#include <carhost/interfaces/power.hpp>

#include <deque>

namespace carhost::power {

/// The latest events, for `carctl power history`.
class Journal {
 public:
  explicit Journal(Context& context) : context_(context) {}

  template <class... Parts>
  void add(const char* kind, const Parts&... parts) {
    // The postponements of a long garage mode must not push out all else.
    HistoryEntry entry{context_.now() / 1ms, kind, cat(parts...)};
    if (!entries_.empty() && entries_.back().kind == entry.kind && entries_.back().text == entry.text) {
      entries_.pop_back();
    }
    if (entries_.size() == kLength) entries_.pop_front();
    entries_.push_back(std::move(entry));
  }

  template <class... Parts>
  void warn(const Parts&... parts) {
    context_.log().warning(parts...);
    add("note", parts...);
  }

  History history() const { return {{entries_.begin(), entries_.end()}}; }

 private:
  static constexpr std::size_t kLength = 200;

  Context& context_;
  std::deque<HistoryEntry> entries_;
};

}  // namespace carhost::power
