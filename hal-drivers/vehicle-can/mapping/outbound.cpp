#include "mapping/outbound.hpp"

#include <carhost/vehicle/checks.hpp>

#include <algorithm>

namespace carhost::can {
namespace {
constexpr Duration kFreshWithoutCycle = 2s;
constexpr int kFreshCycles = 5;

/// Fills a frame signal by signal, and never overwrites what it has set before.
class Filler {
 public:
  Filler(const Layout& layout, Frame& frame) : layout_(layout), frame_(frame) {}

  void reserve(const Signal* signal) {
    if (signal != nullptr) done_.push_back(signal);
  }
  void set(const Setting& setting) {
    setting.signal->field.write(frame_, setting.bits);
    reserve(setting.signal);
  }
  void select(const Signal& signal) {
    layout_.select(frame_, signal);
    for (auto above = signal.multiplexer; above; above = layout_.signals[*above].multiplexer) {
      reserve(&layout_.signals[*above]);
    }
  }

  /// A signal that the frame carries and that has no value yet; multiplexers first, since they decide the
  /// rest.
  const Signal* next_open() const {
    const Signal* plain = nullptr;
    for (const Signal& signal : layout_.signals) {
      if (!layout_.carries(frame_, signal) || is_covered(signal)) continue;
      if (signal.is_multiplexer)
        return is_open(signal.multiplexer) ? &layout_.signals[*signal.multiplexer] : &signal;
      if (plain == nullptr) plain = &signal;
    }
    return plain;
  }

 private:
  bool is_covered(const Signal& signal) const {
    return std::any_of(done_.begin(), done_.end(),
                       [&](const Signal* done) { return done->field.overlaps(signal.field); });
  }
  bool is_open(std::optional<std::size_t> index) const {
    return index && !is_covered(layout_.signals[*index]);
  }

  const Layout& layout_;
  Frame& frame_;
  std::vector<const Signal*> done_;
};

/// Gives the signals for which the rules have no value.
Result<std::vector<std::string>> fill_frame(Frame& frame, const Binding& write, const MessageRules& rules) {
  Filler filler(*write.ref.layout, frame);
  for (const Setting& condition : write.when) filler.set(condition);
  for (const Setting& condition : write.when) filler.select(*condition.signal);
  filler.select(*write.ref.signal);
  for (const Signal* signal : {write.ref.signal, rules.counter, rules.checksum_signal})
    filler.reserve(signal);
  std::vector<std::string> unfilled;
  while (const Signal* signal = filler.next_open()) {
    const auto named = std::find_if(rules.fill.begin(), rules.fill.end(),
                                    [signal](const Setting& each) { return each.signal == signal; });
    if (named != rules.fill.end()) {
      filler.set(*named);
    } else if (rules.others == MessageRules::Others::START && signal->start_value) {
      filler.set({signal, CARHOST_TRY(signal->bits_for_raw(*signal->start_value))});
    } else {
      filler.reserve(signal);
      unfilled.push_back(signal->name);
    }
  }
  return unfilled;
}

Result<std::uint64_t> bits_to_send(const Binding& write, double value) {
  if (write.table.empty()) return write.ref.signal->bits_for(write.linear.inverse().apply(value));
  for (const Binding::Entry& entry : write.table) {
    if (entry.value == value) return entry.bits;
  }
  return invalid_argument(write.ref, " has no raw value for ", value);
}
}  // namespace

Result<Frame> prototype_of(const Binding& write, const MessageRules& rules) {
  const Layout& layout = *write.ref.layout;
  if (write.ref.signal == rules.counter || write.ref.signal == rules.checksum_signal) {
    return invalid_argument(write.ref, " is the message's counter or checksum");
  }
  if (write.ref.signal->is_multiplexer)
    return invalid_argument(write.ref, " is a multiplexer, and cannot be set alone");
  const bool from_bus = rules.others == MessageRules::Others::RECEIVED;
  for (const Signal& signal : layout.signals) {
    if (signal.unreadable && !from_bus) {
      return invalid_argument(layout.name, " cannot be filled, because of ", signal.name, ": ", signal.fault);
    }
  }
  Frame frame = layout.blank_frame(rules.padding);
  const std::vector<std::string> unfilled = CARHOST_TRY(fill_frame(frame, write, rules));
  if (!write.applies_to(frame))
    return invalid_argument("no frame has both ", write.ref, " and what 'when' asks for");
  if (unfilled.empty() || from_bus) return frame;
  return invalid_argument(
      "nothing fills ", join(unfilled), "; under [message.", layout.name, "] give each a value in 'fill'",
      rules.others == MessageRules::Others::START ? ", since the DBC has no start value"
                                                  : ", or set others = \"start\" or \"received\"");
}

Outbound::Outbound(const Mapping& mapping) : mapping_(mapping) {
  for (const Binding& write : mapping.writes) writes_by_id_[write.ref.layout->id].push_back(&write);
}

const Binding* Outbound::find(std::int32_t property, std::int32_t area) const {
  for (const Binding& write : mapping_.writes) {
    if (write.property == property && write.area == area) return &write;
  }
  return nullptr;
}

Result<Frame> Outbound::compose(const Binding& write, double value, Duration now) const {
  const Layout& layout = *write.ref.layout;
  const MessageRules& rules = mapping_.rules_of(layout);
  const Result<std::uint64_t> bits = bits_to_send(write, value);
  if (!bits) return vehicle::refusal(vehicle::StatusCode::INVALID_ARG, bits.error().message);

  const auto base = bases_.find(&write);
  Frame frame = base != bases_.end() ? base->second.frame : write.prototype;
  if (rules.others == MessageRules::Others::RECEIVED) {
    if (base == bases_.end() ||
        now - base->second.received > std::max(layout.cycle * kFreshCycles, kFreshWithoutCycle)) {
      return vehicle::refusal(
          vehicle::StatusCode::NOT_AVAILABLE,
          cat("no recent ", layout.name, " has been received to take the other signals from"));
    }
    CARHOST_TRY(fill_frame(frame, write, rules));
  }
  write.ref.signal->field.write(frame, *bits);
  seal(layout, frame);
  return frame;
}

void Outbound::seal(const Layout& layout, Frame& frame) const {
  const MessageRules& rules = mapping_.rules_of(layout);
  if (rules.counter != nullptr) {
    const auto last = last_counts_.find(layout.id);
    rules.counter->field.write(
        frame, last == last_counts_.end() || last->second >= rules.counter_max ? 0 : last->second + 1);
  }
  if (rules.checksum) rules.checksum->apply(frame);
}

void Outbound::note(const Frame& frame, std::optional<Duration> received) {
  const auto found = writes_by_id_.find(frame.id);
  if (found == writes_by_id_.end()) return;
  const Layout& layout = *found->second.front()->ref.layout;
  const MessageRules& rules = mapping_.rules_of(layout);
  if (frame.size < layout.size || (rules.checksum && !rules.checksum->holds(frame))) return;
  if (rules.counter != nullptr) last_counts_[frame.id] = rules.counter->field.read(frame);
  if (rules.others != MessageRules::Others::RECEIVED && (received || !rules.hold)) return;
  for (const Binding* write : found->second) {
    if (!write->applies_to(frame)) continue;
    Base& base = bases_[write];
    base.frame = frame;
    if (received) base.received = *received;
  }
}

}  // namespace carhost::can
