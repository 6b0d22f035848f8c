#pragma once

#include "feed.hpp"

#include <carhost/caller.hpp>

namespace carhost::evs {

/// The state machine of one camera: who asks for it, and whether its viewer has come.
class Channel : Pinned {
 public:
  Channel(Context& context, const Settings& settings, CameraSetup setup,
          Callback<void(const CameraStatus&)> on_status);

  const CameraSetup& setup() const { return setup_; }
  const CameraStatus& status() const { return status_; }
  Feed& feed() { return feed_; }
  std::string describe() const;

  /// The plugin that has the camera now; empty for none.
  void set_driver(const std::string& driver);
  void set_trigger(bool on);
  void set_display(bool on);

  Status start_activity();
  void stop_activity();
  void serve(Stream<Order> stream);
  Result<Token> issue_token();
  Status start_stream(const Caller& caller, std::uint64_t token, Stream<Update> stream);
  void stop_streams(std::uint64_t connection);

 private:
  enum class Priority { LOW, NORMAL, HIGH };

  bool is_available() const { return !driver_.empty() && !failure_; }
  /// The vehicle's request has yet to be answered with its token.
  bool is_viewer_awaited() const { return static_cast<bool>(request_timer_); }
  Status require_available() const;

  void request(Priority priority);
  void relaunch();
  void on_request_timeout();
  void withdraw();
  void drop(std::uint64_t client);
  void on_death(std::uint64_t client);
  void on_stall(std::uint64_t client);
  void on_failure(const Error& error);
  void lose_camera(const Error& why);
  /// Opens or closes the camera, and tells the status. Every public entry ends with it.
  void settle();
  void publish();

  Context& context_;
  const Settings& settings_;
  const CameraSetup setup_;
  Callback<void(const CameraStatus&)> on_status_;
  CameraStatus status_{setup_.type};

  std::string driver_;
  std::optional<Error> failure_;
  bool triggered_ = false;
  bool display_on_ = true;
  bool requested_ = false;
  Priority last_priority_ = Priority::LOW;
  std::uint64_t token_ = 0;
  std::optional<std::uint64_t> privileged_;
  int timeouts_ = 0;
  Order order_{setup_.type};
  std::size_t viewer_count_ = 0;
  Broadcast<Order> viewers_;

  Feed feed_;
  Launcher launcher_{context_, cat("the viewer of ", setup_.type), setup_.viewer, [this] { relaunch(); }};
  Handle relaunch_timer_;
  Handle request_timer_;
  Handle reopen_timer_;
};

}  // namespace carhost::evs
