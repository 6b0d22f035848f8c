// Map data packets of any size, for publishers and subscribers. Link carhost::buffers. All of it belongs to
// its bus's thread, and must not outlive the bus.
#pragma once

#include <carhost/interfaces/vms.hpp>
#include <carhost/shared_buffer.hpp>

namespace carhost::vms {

/// From this size on, a payload travels as shared memory.
inline constexpr std::size_t kSharedFrom = std::size_t{16} << 10;
inline constexpr std::size_t kLargestPacket = std::size_t{64} << 20;

/// Keep one for as long as you publish, so that its buffers are used again. Whoever got a buffer once can see
/// the later packets in it.
class Sender : Pinned {
 public:
  explicit Sender(Bus& bus) : proxy_(bus) {}

  /// Copies the payload, once, before it returns. The result comes when the subscribers are done with a large
  /// packet, so a publisher that awaits it goes at their pace. Dropping it does not stop the packet. Fails as
  /// `Proxy::publish` does, or with TRY_AGAIN while 64 large packets are under way.
  Async<void> send(const Layer& layer, std::int32_t publisher, std::span<const std::uint8_t> payload);

 private:
  Proxy proxy_;
  BufferPool pool_{"carhost-vms", 64};
  Tasks calls_;
};

/// Borrowed for the callback. A publisher that is hostile can change a large payload while you read it.
struct Received {
  Layer layer;
  std::int32_t publisher = 0;
  std::span<const std::uint8_t> payload;
};

/// `Proxy::subscribe`, which also maps and releases large packets. One that cannot be mapped counts as lost.
Handle receive(Bus& bus, const Subscriptions& wanted, Callback<void(const Received&)> callback,
               StreamOptions options = {});

}  // namespace carhost::vms
