#include "blocker.hpp"

#include <algorithm>

namespace carhost::package {
namespace {

namespace apps = hal::apps;

/// In place of a port.
constexpr std::int32_t kDriversMain = -1;
constexpr Duration kNoticePatience = 1s;
constexpr Duration kResendDelay = 100ms;

}  // namespace

void Blocker::start() {
  scene_stream_ = apps::follow_scene(context_, [this](const apps::Scene& scene) {
    scene_ = scene;
    if (!scene.connected) {
      sent_.reset();
      notices_.clear();
    }
    for (const apps::Display& display : scene.displays) follow_restrictions(display.port);
    enforce();
  });
  if (!scene_stream_) return;
  follow_restrictions(kDriversMain);
  if (settings_.blocking) guard_ = driver_.guard([](const Empty& /*none*/) {});
}

void Blocker::follow_restrictions(std::int32_t port) {
  if (restrictions_.contains(port)) return;
  const auto take = [this, port](const uxrestriction::Restrictions& value) {
    restrictions_[port].value = value;
    enforce();
  };
  restrictions_[port].stream = uxrestriction::Proxy(context_).watch(
      port == kDriversMain ? uxrestriction::Display{} : uxrestriction::Display{port}, take,
      {.on_interrupted = [take] { take({}); }, .on_end = [take](const Status& /*why*/) { take({}); }});
}

bool Blocker::is_restricted(std::int32_t port) const {
  if (!settings_.blocking || port < 0) return false;
  auto found = restrictions_.find(port);
  if (found == restrictions_.end() || found->second.value.unmapped) found = restrictions_.find(kDriversMain);
  return found == restrictions_.end() || found->second.value.requires_distraction_optimization;
}

void Blocker::enforce() {
  apps::Covers covers;
  Blocks now;
  // Windows in the background are covered too, or each would show for a moment when the one above it goes.
  for (const apps::Window& window : scene_.windows) {
    const Verdict verdict = rules_.judge(window, scene_);
    if (verdict.optimised) covers.optimised.push_back(window.id);
    if (verdict.optimised || !is_restricted(window.port)) continue;
    covers.covered.push_back(window.id);
    const auto name = rules_.catalog.match(window.app_id);
    now.blocks.push_back({window.id, window.port, window.app_id, name ? cat(*name) : "", verdict.reason});
  }
  blocks.set(std::move(now));
  if (!scene_.connected) return;
  send_covers(covers);
  for (const apps::Display& display : scene_.displays) tend_notice(display.port, covers.covered);
}

void Blocker::send_covers(const apps::Covers& covers) {
  if (std::exchange(sent_, covers) == covers) return;
  context_.spawn(driver_.cover(covers), [this](const Status& status) {
    if (status) return;
    context_.log().error("cannot cover windows: ", status.error());
    sent_.reset();
    resend_ = context_.after(kResendDelay, [this] { enforce(); });
  });
}

void Blocker::tend_notice(std::int32_t port, const std::vector<std::int64_t>& covered) {
  Notice& notice = notices_[port];
  const std::string app_id = notice_app_id();
  const apps::Window* showing = nullptr;
  const apps::Window* target = nullptr;
  for (const apps::Window& window : scene_.windows) {
    if (window.port != port) continue;
    if (window.app_id == app_id) showing = &window;
    if (!contains(covered, window.id)) continue;
    if (window.visible || (target == nullptr && window.id == notice.target)) target = &window;
  }
  if (target == nullptr) {
    const auto other = std::ranges::find_if(scene_.windows, [&](const apps::Window& window) {
      return window.port == port && contains(covered, window.id);
    });
    if (other != scene_.windows.end()) return;
    return lift_notice(notice, showing);
  }
  if (target->id != notice.target) {
    notice = {.target = target->id};
    if (showing != nullptr && !showing->visible) context_.spawn(driver_.place({showing->id, port}));
  }
  // Once it has appeared the user may close it: the app stays covered all the same.
  notice.appeared = notice.appeared || showing != nullptr;
  if (notice.appeared || apps::is_starting(scene_, app_id, port)) return;
  if (notice.launched && context_.now() - *notice.launched < kNoticePatience) return;
  notice.launched = context_.now();
  context_.spawn(driver_.launch(notice_for(*target)));
}

/// The app that the notice stood for takes its place again, unless the user has turned to another.
void Blocker::lift_notice(Notice& notice, const apps::Window* showing) {
  const apps::Window* freed = apps::find_window(scene_, notice.target);
  if (freed != nullptr && freed->covered) return;
  notice = {};
  if (showing == nullptr) return;
  // Either window may be gone by now.
  if (freed != nullptr && showing->visible)
    context_.spawn(driver_.place({freed->id, freed->port}), ignore_outcome);
  context_.spawn(driver_.close({showing->id}), ignore_outcome);
}

std::string Blocker::notice_app_id() const {
  const auto name = rules_.blocking_activity();
  return name ? rules_.catalog.find(*name)->app_id : apps::kCoverAppId;
}

apps::Launch Blocker::notice_for(const apps::Window& blocked) const {
  const auto name_of_window = [this](const apps::Window& window) {
    const auto name = rules_.catalog.match(window.app_id);
    return name ? cat(*name) : window.app_id;
  };
  const apps::Window& root = root_of(blocked);
  apps::Launch launch{.app_id = notice_app_id(), .port = blocked.port, .text = settings_.blocking_text};
  launch.environment = {
      cat("CARHOST_DISPLAY=", blocked.port), cat("CARHOST_BLOCKED_ACTIVITY=", name_of_window(blocked)),
      cat("CARHOST_BLOCKED_TASK=", blocked.id), cat("CARHOST_ROOT_ACTIVITY=", name_of_window(root)),
      cat("CARHOST_ROOT_OPTIMIZED=", rules_.judge(root, scene_).optimised)};
  if (const auto name = rules_.blocking_activity()) launch.command = rules_.catalog.find(*name)->command;
  return launch;
}

const apps::Window& Blocker::root_of(const apps::Window& window) const {
  return window.pid <= 0 ? window : *std::ranges::find(scene_.windows, window.pid, &apps::Window::pid);
}

Verdict Blocker::backing_of(std::int64_t window) const {
  const apps::Window* found = apps::find_window(scene_, window);
  if (found == nullptr) return {true, "there is no such window"};
  if (!is_restricted(found->port)) return {true, "its display is not restricted"};
  if (&root_of(*found) == found) return {false, "it is the first window of its process"};
  return rules_.judge(root_of(*found), scene_);
}

}  // namespace carhost::package
