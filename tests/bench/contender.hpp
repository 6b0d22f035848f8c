#pragma once

#include "process.hpp"

namespace carhost::bench {

/// One way for a vehicle's values to reach apps, with its server running.
class Contender : Pinned {
 public:
  virtual ~Contender() = default;

  /// Reads a current value.
  virtual void get() = 0;
  /// Changes a value, and waits for the acknowledgement.
  virtual void set() = 0;
  /// Runs in a process of its own, until that is killed: subscribes, says that it is ready, and counts
  /// events.
  virtual void consume(std::size_t index) = 0;
  /// Has events sent until the board says that it is over. The consumers are ready.
  virtual Handle produce(Play play) = 0;
};

/// `emit(timestamp)` at the pace that `play` asks for, for a peer's producer process.
void play_events(Board& board, Play play, const Callback<void(std::int64_t)>& emit);

/// `polls` makes its client wait for a reply in poll() and not in the read.
std::unique_ptr<Contender> make_socket_contender(Board& board, bool polls);
std::unique_ptr<Contender> make_dbus_contender(Board& board);
class HostProcess;
std::unique_ptr<Contender> make_carhost_contender(Board& board, HostProcess& host);

}  // namespace carhost::bench
