#include "common/backlog.hpp"

namespace carhost::common {

void Backlog::push(const wire::Frame& frame, std::uint64_t merge_key) {
  if (frame.kind == wire::Kind::NOTICE && wire::notice_of(frame) == CARHOST_LOST &&
      lost_.contains(frame.id)) {
    lost_[frame.id] += wire::count_of(frame);
    return;
  }
  const Key key{frame.id, merge_key};
  if (const auto older = merge_key == 0 ? mergeable_.end() : mergeable_.find(key);
      older != mergeable_.end()) {
    uncount(*older->second);
    older->second->message.assign(frame.message);
    frames_.splice(frames_.end(), frames_, older->second);
    ++lost_[frame.id];
    ++total_lost_;
  } else {
    frames_.push_back({frame, merge_key, std::string(frame.text), wire::OwnedMessage(frame.message)});
    if (merge_key != 0) mergeable_.emplace(key, std::prev(frames_.end()));
  }
  // Descriptors are scarcer than memory, so one limit covers both if they weigh a lot.
  constexpr std::size_t kFdWeight = 65536;
  Waiting& newest = frames_.back();
  newest.weight = sizeof(Waiting) + newest.text.size() + frame.message.bytes.size() +
                  kFdWeight * frame.message.fds.size();
  bytes_ += newest.weight;
  if (frame.kind == wire::Kind::EVENT) event_bytes_ += newest.weight;
}

void Backlog::uncount(const Waiting& waiting) {
  bytes_ -= waiting.weight;
  if (waiting.frame.kind == wire::Kind::EVENT) event_bytes_ -= waiting.weight;
}

std::list<Backlog::Waiting>::iterator Backlog::erase(std::list<Waiting>::iterator waiting) {
  uncount(*waiting);
  if (waiting->merge_key != 0) mergeable_.erase({waiting->frame.id, waiting->merge_key});
  return frames_.erase(waiting);
}

void Backlog::pop(const Callback<void(const wire::Frame&)>& send) {
  const Waiting& oldest = frames_.front();
  wire::Frame frame = oldest.frame;
  frame.text = oldest.text;
  frame.message = oldest.message.view();
  if (frame.kind == wire::Kind::EVENT) {
    if (const auto lost = lost_.extract(frame.id))
      send(wire::notice_frame(frame.id, CARHOST_LOST, lost.mapped()));
  }
  send(frame);
  erase(frames_.begin());
}

void Backlog::drop_events(std::uint64_t id) {
  lost_.erase(id);
  for (auto waiting = frames_.begin(); waiting != frames_.end();) {
    waiting = waiting->frame.kind == wire::Kind::EVENT && waiting->frame.id == id ? erase(waiting)
                                                                                  : std::next(waiting);
  }
}

}  // namespace carhost::common
