#pragma once

#include "loans.hpp"
#include "setup.hpp"

#include <carhost/interfaces/hal.camera.hpp>

namespace carhost::evs {

/// What a frame's id has above the driver's 24 bits.
constexpr std::uint32_t tag_of(Type type) { return static_cast<std::uint32_t>(type) << 24; }
inline constexpr std::uint32_t kDriverBits = 0xFFFFFF;

/// One camera's frames on their way from the driver to the clients, and the watch for a freeze.
class Feed : Pinned {
 public:
  struct Handlers {
    Callback<void()> on_frozen_changed;
    Callback<void(const Error&)> on_failed;
    /// A client has had no room for a frame for `viewer_stall_ms`.
    Callback<void(std::uint64_t client)> on_stalled;
  };

  Feed(Context& context, const Settings& settings, const CameraSetup& setup, Handlers handlers);

  /// Does nothing if it is open.
  void open(const std::string& driver);
  void close();
  /// Goes on with new buffers, which no earlier client has mapped.
  void renew();
  bool frozen() const { return frozen_; }

  void add(std::uint64_t connection, Stream<Update> stream);
  /// Tells the client, if it is still there, and ends its stream.
  void remove(std::uint64_t client, const Status& why = {});
  void release(std::uint64_t connection, std::uint32_t frame);
  /// All, or those of one connection.
  std::vector<std::uint64_t> clients(std::optional<std::uint64_t> connection = {}) const;
  std::string describe() const;

 private:
  struct Client {
    std::uint64_t connection = 0;
    Stream<Update> stream;
    std::optional<Duration> behind_since = {};
  };

  void take(const hal::camera::Capture& capture);
  void deliver(camera::Frame frame);
  void announce(camera::Event event) const;
  void set_frozen(bool frozen);
  void give_back(std::uint32_t frame, bool abandon);

  Context& context_;
  const Settings& settings_;
  const CameraSetup& setup_;
  Handlers handlers_;
  std::string driver_;
  std::map<std::uint64_t, Client> clients_;
  Loans loans_{[this](std::uint32_t frame, bool abandon) { give_back(frame, abandon); }};
  bool frozen_ = false;
  std::string last_fault_;
  std::uint64_t frames_ = 0;
  std::uint64_t late_frames_ = 0;
  Tasks returns_;
  Handle capture_;
  Handle freeze_timer_;
};

}  // namespace carhost::evs
