#include "uploader.hpp"

#include "record.hpp"

namespace carhost::telemetry {
namespace {

constexpr Duration kAcknowledgementLimit = 2min;
constexpr Duration kRetryAfter = 1min;

}  // namespace

Uploader::Uploader(Context& context, Shelf& shelf) : context_(context), shelf_(shelf) {
  watch_ = hal::uplink::Proxy(context).watch(
      [this](const hal::uplink::Link& link) {
        link_ = link;
        last_tried_ = 0;
        wake();
      },
      {.on_interrupted = [this] {
        link_ = {false, "the driver is away"};
      }});
}

void Uploader::wake() {
  if (!std::exchange(is_sending_, true)) context_.spawn(send_all());
}

Async<void> Uploader::send_all() {
  const Handle done([this] { is_sending_ = false; });
  while (link_.connected) {
    const auto next = shelf_.entries().upper_bound(last_tried_);
    if (next == shelf_.entries().end() || next->first > shelf_.last_durable()) break;
    const std::uint64_t number = last_tried_ = next->first;
    const Status sent = CO_AWAIT(send(number));
    // One that the back end refuses must not hold up the others.
    if (sent || retry_timer_) continue;
    context_.log().warning("cannot upload ", shelf_.id_of(number), ": ", sent.error());
    retry_timer_ = context_.after(kRetryAfter, [this] {
      retry_timer_.reset();
      last_tried_ = 0;
      wake();
    });
  }
  co_return {};
}

Async<void> Uploader::send(std::uint64_t number) {
  const Item item = CO_TRY(shelf_.load(number));
  const Json payload = Json::object(
      {{"id", shelf_.id_of(number)},
       {"config", item.name},
       {"version", item.version},
       {"time_ms", item.time_ms},
       {"final", item.is_final},
       {item.error ? "error" : "report", item.error ? json_of(*item.error) : json_of(item.report)}});
  CO_TRY(hal::uplink::Proxy(context_).send({item.name, to_text(payload)}, {kAcknowledgementLimit}));
  Changes changes;
  shelf_.erase(number, changes);
  // Not awaited, so that the store can write many erasures at once.
  context_.spawn(shelf_.commit(std::move(changes)));
  co_return {};
}

}  // namespace carhost::telemetry
