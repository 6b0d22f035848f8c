#include <carhost/bus.hpp>

namespace carhost {

Bus::Bus() : self_(std::make_shared<Bus*>(this)) {}
Bus::~Bus() { close_bus(); }

void Bus::close_bus() {
  *self_ = nullptr;
  while (!outgoing_.empty()) outgoing_.extract(outgoing_.begin());
}

Handle Bus::handle_for(std::uint64_t id) {
  return Handle([self = self_, id] {
    Bus* bus = *self;
    if (bus == nullptr) return;
    if (const auto ended = bus->outgoing_.extract(id)) bus->send_cancel(id);
  });
}

Handle Bus::call(const Method& method, Message request, CallOptions options, ReplyHandler on_reply) {
  const std::uint64_t id = next_id_++;
  outgoing_[id].on_reply = std::move(on_reply);
  send_request(id, CARHOST_CALL, method, request, std::max(options.timeout, Duration(1)));
  return handle_for(id);
}

Handle Bus::open(const Method& method, Message request, Callback<bool(Message)> on_event,
                 StreamOptions options) {
  const std::uint64_t id = next_id_++;
  outgoing_[id] = {{}, std::move(on_event), std::move(options), cat(method.interface, '.', method.name)};
  send_request(id, CARHOST_STREAM, method, request, {});
  return handle_for(id);
}

void Bus::deliver_event(std::uint64_t id, Message event) {
  const auto found = outgoing_.find(id);
  if (found == outgoing_.end() || found->second.on_event(event)) return;
  send_cancel(id);
  deliver_finish(id, invalid_argument("the provider sent a malformed event"), {});
}

void Bus::deliver_notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) {
  const auto found = outgoing_.find(id);
  if (found == outgoing_.end()) return;
  const StreamOptions& options = found->second.options;
  if (notice == CARHOST_OPENED) return options.on_open();
  if (notice == CARHOST_INTERRUPTED) return options.on_interrupted();
  if (notice == CARHOST_LOST) options.on_lost(count);
}

void Bus::deliver_finish(std::uint64_t id, const Status& status, Message reply) {
  const auto ended = outgoing_.extract(id);
  if (!ended) return;
  const Outgoing& request = ended.mapped();
  if (request.on_reply) return request.on_reply(status, reply);
  if (request.options.on_end) return request.options.on_end(status);
  if (!status) on_unhandled(status.error().within(cat("the stream ", request.name, " ended")));
}

}  // namespace carhost
