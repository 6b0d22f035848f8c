// The publishers. Each feeds one subscriber until its handle is dropped, and never calls it before returning.
#pragma once

#include <carhost/context.hpp>
#include <carhost/interfaces/telemetry.hpp>

namespace carhost::telemetry {

struct Sink {
  Callback<void(std::vector<Record>)> take;
  /// How many of its tasks wait.
  Callback<int()> pending;
  Callback<void(const Error&)> fail;
};

/// Events in batches of 100 ms. One that is open when the handle is dropped is lost.
Handle feed_property(Context& context, const Subscriber& subscriber, Sink sink);

/// `taken` snapshots count as made.
Handle feed_memory(Context& context, const Subscriber& subscriber, int taken, Sink sink);

}  // namespace carhost::telemetry
