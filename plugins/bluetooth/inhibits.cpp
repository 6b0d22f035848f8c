#include "inhibits.hpp"

#include <algorithm>

namespace carhost::bluetooth {
namespace {
std::string undo_key(const DeviceProfile& what) {
  return cat("undo/", what.address, '/', static_cast<int>(what.profile));
}
}  // namespace

const Device* find_device(const Adapter& adapter, const std::string& address) {
  for (const Device& device : adapter.devices) {
    if (device.address == address) return &device;
  }
  return nullptr;
}

void Inhibits::add(DeviceProfile what, Stream<Empty> stream) {
  stream.on_close([this, id = stream.id()] {
    holds_.erase(id);
    review();
  });
  holds_.emplace(stream.id(), Hold{std::move(what), stream});
  review();
}

void Inhibits::release_all(const Error& why) {
  for (const auto& each : std::exchange(holds_, {})) each.second.stream.end(why);
  review();
}

Async<void> Inhibits::enforce(DeviceProfile what) {
  const Device* device = find_device(adapter_, what.address);
  if (!device) co_return not_found(what.address, " is not bonded");
  if (!contains(device->profiles, what.profile))
    co_return invalid_argument(what.address, " does not have ", what.profile);
  if (contains(device->forbidden, what.profile)) co_return {};
  CO_TRY(context_.store().put(undo_key(what), "1"));
  co_return CO_AWAIT(hal::bluetooth::Proxy(context_).permit({what.address, what.profile, false}));
}

Async<void> Inhibits::undo(std::string key) {
  if (context_.now() < undo_from_) co_return unavailable("it is too early");
  const std::vector<std::string> parts = split(key, '/');
  if (parts.size() == 3 && find_device(adapter_, parts[1]))
    CO_TRY(hal::bluetooth::Proxy(context_).permit(
        {parts[1], static_cast<Profile>(parse_integer(parts[2]).value_or(0)), true}));
  co_return CO_AWAIT(context_.store().erase(key));
}

Async<void> Inhibits::reconcile() {
  const Handle turn = CO_TRY(turns_.take());
  bool failed = false;
  for (auto next = holds_.begin(); adapter_.available && next != holds_.end();) {
    const std::uint64_t id = next->first;
    const Status held = CO_AWAIT(enforce(next->second.what));
    if (const auto hold = holds_.find(id); hold != holds_.end()) {
      if (held && !std::exchange(hold->second.confirmed, true)) hold->second.stream.send(Empty{});
      if (held.code() == Code::NOT_FOUND || held.code() == Code::INVALID_ARGUMENT)
        holds_.extract(hold).mapped().stream.end(held);
      else
        failed = failed || !held;
    }
    next = holds_.upper_bound(id);
  }
  const std::vector<std::string> keys = context_.store().keys("undo/");
  for (const std::string& key : keys) {
    if (!adapter_.available || std::any_of(holds_.begin(), holds_.end(), [&](const auto& each) {
          return undo_key(each.second.what) == key;
        }))
      continue;
    const Status undone = CO_AWAIT(undo(key));
    failed = failed || !undone;
  }
  if (failed) retry_ = context_.after(1s, [this] { review(); });
  co_return {};
}

}  // namespace carhost::bluetooth
