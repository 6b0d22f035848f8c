// For both sides of hal.apps. Loop thread only.
#pragma once

#include <carhost/context.hpp>
#include <carhost/interfaces/hal.apps.hpp>

namespace carhost::hal::apps {

inline constexpr std::int32_t kDefaultPort = 0;
/// The app ids of the driver's own windows: the one in place of a blocked app, and the empty screen.
inline constexpr const char* kCoverAppId = "carhost-cover";
inline constexpr const char* kBlankAppId = "carhost-blank";

/// These two borrow from the scene, and give null if there is no match.
inline const Display* find_display(const Scene& scene, std::int32_t port) {
  for (const Display& display : scene.displays) {
    if (display.port == port) return &display;
  }
  return nullptr;
}
inline const Window* find_window(const Scene& scene, std::int64_t id) {
  for (const Window& window : scene.windows) {
    if (window.id == id) return &window;
  }
  return nullptr;
}

inline bool is_starting(const Scene& scene, const std::string& app_id, std::int32_t port) {
  for (const Starting& each : scene.starting) {
    if (each.app_id == app_id && each.port == port) return true;
  }
  return false;
}

/// The scene now and at each change; an empty one while the driver is away. Where the manifest names no
/// driver, it stays silent.
inline Handle follow_scene(Context& context, const Callback<void(const Scene&)>& callback) {
  if (context.providers(Provider::kInterface).empty()) return {};
  return Proxy(context).watch([callback](const Scene& scene) { callback(scene); },
                              {.on_interrupted = [callback] { callback({}); }});
}

/// A driver's side of `cover` and `guard`.
class CoverRules : Pinned {
 public:
  /// `on_change` runs whenever `wants_covered` may answer differently.
  CoverRules(Context& context, Callback<void()> on_change)
      : on_change_(std::move(on_change)), patience_(context.after(kPatience, [this] { lose_guard(); })) {}

  Status cover(Covers covers) {
    covers_ = std::move(covers);
    unguarded_ = false;
    patience_.reset();
    on_change_();
    return {};
  }

  Status guard(Stream<Empty> stream) {
    patience_.reset();
    guards_.add(std::move(stream), [this] { lose_guard(); });
    return {};
  }

  /// Until the first `cover`, each window stays as an earlier run of the driver left it.
  bool wants_covered(const Window& window) const {
    if (unguarded_) return !covers_ || !contains(covers_->optimised, window.id);
    return covers_ ? contains(covers_->covered, window.id) : window.covered;
  }

 private:
  /// A guard that never comes counts as lost.
  static constexpr Duration kPatience = 5s;

  void lose_guard() {
    unguarded_ = guards_.empty();
    on_change_();
  }

  Callback<void()> on_change_;
  Handle patience_;
  std::optional<Covers> covers_;
  bool unguarded_ = false;
  Broadcast<Empty> guards_;
};

}  // namespace carhost::hal::apps
