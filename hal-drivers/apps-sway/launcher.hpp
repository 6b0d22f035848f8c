// The driver's end of carhost-launch; see launch.c.
#pragma once

#include <carhost/apps.hpp>

namespace carhost::sway {

/// An abstract socket with a random name, for one launch.
struct Rendezvous {
  std::string name;
  Fd listener;

  static Result<Rendezvous> open();
};

struct Child {
  std::int32_t pid = 0;
  Fd pidfd;
};

Result<std::string> packet_of(const hal::apps::Launch& launch);

/// Waits for a helper of that account, and hands it the packet. It ends when the command runs, or cannot.
Async<Child> hand_over(Context& context, Fd listener, std::uint32_t uid, std::string packet);

}  // namespace carhost::sway
