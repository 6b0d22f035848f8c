// One connection to sway, as sway-ipc(7) describes it.
#pragma once

#include <carhost/context.hpp>

#include <deque>

namespace carhost::sway {

enum class Ask : std::uint32_t { RUN_COMMAND = 0, SUBSCRIBE = 2, GET_TREE = 4 };

class Ipc : Pinned {
 public:
  /// After `on_lost`, which may drop the pending requests' owners, it can connect again.
  Ipc(Context& context, Callback<void()> on_event, Callback<void(const Error&)> on_lost)
      : context_(context), on_event_(std::move(on_event)), on_lost_(std::move(on_lost)) {}

  /// To the first socket that matches the pattern and accepts.
  Status connect(const std::string& pattern);
  bool connected() const { return static_cast<bool>(socket_); }
  /// The account that sway runs as.
  std::uint32_t peer_uid() const { return peer_uid_; }
  /// The reply's JSON.
  Async<std::string> ask(Ask type, const std::string& payload = {});
  void drop(const Error& why);

 private:
  void receive();

  Context& context_;
  Callback<void()> on_event_;
  Callback<void(const Error&)> on_lost_;
  Fd socket_;
  std::uint32_t peer_uid_ = 0;
  std::string inbox_;
  std::deque<Promise<std::string>> replies_;
  Handle watch_;
};

}  // namespace carhost::sway
