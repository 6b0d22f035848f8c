#include "mapping/inbound.hpp"

#include "mapping/scalar.hpp"

namespace carhost::can {
namespace {
std::optional<double> converted(const Binding& binding, std::uint64_t bits) {
  if (binding.table.empty()) return binding.linear.apply(binding.ref.signal->physical(bits));
  for (const Binding::Entry& entry : binding.table) {
    if (entry.bits == bits) return entry.value;
  }
  return binding.otherwise;
}

bool is_static(const Mapping& mapping, std::int32_t property) {
  for (const vehicle::Config& config : mapping.vendor) {
    if (config.property == property) return config.change_mode == vehicle::ChangeMode::STATIC;
  }
  return vehicle::default_config(property).change_mode == vehicle::ChangeMode::STATIC;
}
}  // namespace

Inbound::Inbound(const Mapping& mapping, Callback<void(const vehicle::Value&)> publish)
    : publish_(std::move(publish)) {
  for (const Binding& binding : mapping.reads) {
    Cell& cell = cells_[vehicle::key_of(binding.property, binding.area)];
    cell.value = {binding.property, binding.area, vehicle::ValueStatus::UNAVAILABLE};
    cell.is_static = is_static(mapping, binding.property);
    Source& source = sources_[binding.ref.layout->id];
    source.rules = &mapping.rules_of(*binding.ref.layout);
    source.bindings.emplace_back(&binding, &cell);
  }
}

bool Inbound::is_intact(Source& source, const Frame& frame) {
  const MessageRules& rules = *source.rules;
  if (rules.checksum && !rules.checksum->holds(frame)) return false;
  if (rules.counter == nullptr) return true;
  if (rules.counter->field.end_byte() > frame.size) return false;
  const std::uint64_t count = rules.counter->field.read(frame);
  return std::exchange(source.last_count, count) != count;
}

bool Inbound::receive(const Frame& frame, Duration now) {
  const auto found = sources_.find(frame.id);
  if (found == sources_.end()) return true;
  if (!is_intact(found->second, frame)) return false;
  ++frames_;
  for (const auto& [binding, cell] : found->second.bindings) {
    // Of the alternatives for one area, the first that applies counts.
    if (cell->last_frame == frames_ || !binding->applies_to(frame)) continue;
    cell->last_frame = frames_;
    update(*cell, *binding, binding->ref.signal->field.read(frame), now);
  }
  return true;
}

void Inbound::update(Cell& cell, const Binding& binding, std::uint64_t bits, Duration now) {
  if (contains(binding.invalid, bits)) return withdraw(cell, now);
  const std::optional<double> number = converted(binding, bits);
  cell.value.status = number && put_number(cell.value, *number) ? vehicle::ValueStatus::AVAILABLE
                                                                : vehicle::ValueStatus::ERROR;
  cell.value.timestamp_ns = now.count();
  cell.deadline = binding.timeout > 0s && !cell.is_static ? now + binding.timeout : Duration::max();
  next_expiry_ = std::min(next_expiry_, cell.deadline);
  publish_(cell.value);
}

void Inbound::withdraw(Cell& cell, Duration now) {
  if (cell.is_static || cell.value.status == vehicle::ValueStatus::UNAVAILABLE) return;
  cell.value = {cell.value.property, cell.value.area, vehicle::ValueStatus::UNAVAILABLE, now.count()};
  cell.deadline = Duration::max();
  publish_(cell.value);
}

void Inbound::expire(Duration now) {
  next_expiry_ = Duration::max();
  for (auto& [key, cell] : cells_) {
    if (cell.deadline <= now) withdraw(cell, now);
    next_expiry_ = std::min(next_expiry_, cell.deadline);
  }
}

void Inbound::withdraw(Duration now, bool only_unexpiring) {
  for (auto& [key, cell] : cells_) {
    if (!only_unexpiring || cell.deadline == Duration::max()) withdraw(cell, now);
  }
  for (auto& [id, source] : sources_) source.last_count.reset();
}

}  // namespace carhost::can
