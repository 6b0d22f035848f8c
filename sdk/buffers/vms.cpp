#include <carhost/vms.hpp>

namespace carhost::vms {

Async<void> Sender::send(const Layer& layer, std::int32_t publisher, std::span<const std::uint8_t> payload) {
  if (payload.size() > kLargestPacket)
    return invalid_argument("a packet has at most ", kLargestPacket, " bytes, not ", payload.size());
  Packet packet{layer, publisher};
  std::uint32_t loan_id = 0;
  if (payload.size() < kSharedFrom) {
    packet.bytes.assign(payload.begin(), payload.end());
  } else {
    // Few sizes, so that a buffer fits the next packet too.
    const BufferPool::Loan loan = CARHOST_TRY(pool_.lend(std::bit_ceil(payload.size())));
    std::memcpy(loan.buffer->bytes().data(), payload.data(), payload.size());
    packet.buffer = loan.buffer->fd();
    packet.size = static_cast<std::uint32_t>(payload.size());
    loan_id = loan.id;
  }
  const Promise<void> done;
  calls_.add(proxy_.publish(packet), [this, loan_id, done](const Result<Receipt>& receipt) {
    pool_.take_back(loan_id, !receipt || !receipt->reusable);
    done.resolve(receipt ? Status() : Status(receipt.error()));
  });
  return done.async();
}

Handle receive(Bus& bus, const Subscriptions& wanted, Callback<void(const Received&)> callback,
               StreamOptions options) {
  struct Reading {
    BufferReader buffers;
    Tasks releases;
  };
  const auto take = [proxy = Proxy(bus), reading = std::make_shared<Reading>(),
                     callback = std::move(callback), on_lost = options.on_lost](const Packet& packet) {
    if (!packet.buffer) return callback({packet.layer, packet.publisher, packet.bytes});
    if (const auto shared = reading->buffers.read(packet.buffer, packet.size)) {
      callback({packet.layer, packet.publisher, shared->bytes});
    } else {
      on_lost(1);
    }
    reading->releases.add(proxy.release({packet.id}), ignore_outcome);
  };
  return Proxy(bus).subscribe(wanted, take, std::move(options));
}

}  // namespace carhost::vms
