// Covers the windows that a display's restrictions forbid, and puts the blocking activity in their place.
#pragma once

#include "rules.hpp"

#include <carhost/apps.hpp>
#include <carhost/interfaces/uxrestriction.hpp>

namespace carhost::package {

class Blocker : Pinned {
 public:
  Blocker(Context& context, const Settings& settings, const Rules& rules)
      : context_(context), settings_(settings), rules_(rules) {}

  void start();
  /// Call it whenever the rules have changed.
  void enforce();

  const hal::apps::Scene& scene() const { return scene_; }
  bool is_restricted(std::int32_t port) const;
  Verdict backing_of(std::int64_t window) const;

  Published<Blocks> blocks;

 private:
  struct Restriction {
    /// Fully restricted while nothing is known.
    uxrestriction::Restrictions value;
    Handle stream;
  };
  /// The blocking activity of one display.
  struct Notice {
    std::int64_t target = 0;
    std::optional<Duration> launched;
    bool appeared = false;
  };

  void follow_restrictions(std::int32_t port);
  void send_covers(const hal::apps::Covers& covers);
  void tend_notice(std::int32_t port, const std::vector<std::int64_t>& covered);
  void lift_notice(Notice& notice, const hal::apps::Window* showing);
  hal::apps::Launch notice_for(const hal::apps::Window& blocked) const;
  std::string notice_app_id() const;
  const hal::apps::Window& root_of(const hal::apps::Window& window) const;

  Context& context_;
  const Settings& settings_;
  const Rules& rules_;
  hal::apps::Proxy driver_{context_};
  hal::apps::Scene scene_;
  std::map<std::int32_t, Restriction> restrictions_;
  std::map<std::int32_t, Notice> notices_;
  std::optional<hal::apps::Covers> sent_;
  Handle resend_;
  Handle guard_;
  Handle scene_stream_;
};

}  // namespace carhost::package
