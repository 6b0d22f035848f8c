#pragma once

#include "shelf.hpp"

#include <carhost/interfaces/hal.uplink.hpp>

namespace carhost::telemetry {

/// Sends what is on the shelf, oldest first, and erases each item when the back end has acknowledged it.
class Uploader : Pinned {
 public:
  Uploader(Context& context, Shelf& shelf);

  /// There may be something new.
  void wake();
  const hal::uplink::Link& link() const { return link_; }

 private:
  Async<void> send_all();
  Async<void> send(std::uint64_t number);

  Context& context_;
  Shelf& shelf_;
  hal::uplink::Link link_{false, "the driver has not started"};
  /// The items up to this one have been tried in this round.
  std::uint64_t last_tried_ = 0;
  bool is_sending_ = false;
  Handle watch_;
  Handle retry_timer_;
};

}  // namespace carhost::telemetry
