#include "mapping/entries.hpp"

namespace carhost::can {
namespace {
Status read_integrity(const Node& entry, const Layout& layout, const Database& database,
                      MessageRules& rules) {
  const bool allow_overlap = CARHOST_TRY(entry.flag("allow_overlap"));
  const auto signal_at = [&](const Node& node) -> Result<const Signal*> {
    const std::string name = CARHOST_TRY(node.text());
    const Signal* signal = CARHOST_TRY(node.here(sound_signal(database, layout, name, allow_overlap)));
    if (signal->multiplexer)
      return node.error("the ", node.key(), " must be in every frame, but is multiplexed");
    return signal;
  };
  const std::pair<const char*, const char*> companions[] = {
      {"counter_max", "counter"}, {"algorithm", "checksum"}, {"data_id", "checksum"}};
  for (const auto& [key, needed] : companions) {
    if (entry.find(key) != nullptr) CARHOST_TRY(entry.require(needed));
  }

  std::optional<BitField> counter_field;
  if (const Node* counter = entry.find("counter")) {
    rules.counter = CARHOST_TRY(signal_at(*counter));
    counter_field = rules.counter->field;
    rules.counter_max = std::min<std::uint64_t>(counter_field->mask(), INT64_MAX);
    if (const Node* highest = entry.find("counter_max")) {
      rules.counter_max = CARHOST_TRY(highest->integer(1, static_cast<std::int64_t>(rules.counter_max)));
    }
  }
  if (const Node* checksum = entry.find("checksum")) {
    rules.checksum_signal = CARHOST_TRY(signal_at(*checksum));
    const Node& algorithm = *CARHOST_TRY(entry.require("algorithm"));
    std::vector<std::int64_t> data_ids;
    for (const Node* id : entry.items("data_id")) data_ids.push_back(CARHOST_TRY(id->integer(0, 0xFFFF)));
    const std::string name = CARHOST_TRY(algorithm.text());
    rules.checksum = CARHOST_TRY(
        algorithm.here(Checksum::make(name, rules.checksum_signal->field, data_ids, counter_field)));
  }
  return {};
}

Status read_filling(const Node& entry, const Layout& layout, const Database& database, MessageRules& rules) {
  for (const Node* fill : CARHOST_TRY(entry.members("fill"))) {
    const Signal* signal = CARHOST_TRY(fill->here(sound_signal(database, layout, fill->key(), true)));
    const auto bits =
        fill->is_text() ? bits_named(*signal, *fill->text()) : signal->bits_for(CARHOST_TRY(fill->number()));
    rules.fill.push_back({signal, CARHOST_TRY(fill->here(bits))});
  }
  if (const Node* others = entry.find("others")) {
    const std::string source = CARHOST_TRY(others->text());
    if (source != "start" && source != "received")
      return others->error("'others' must be \"start\" or \"received\"");
    rules.others = source == "start" ? MessageRules::Others::START : MessageRules::Others::RECEIVED;
  }
  if (const Node* padding = entry.find("padding")) {
    rules.padding = static_cast<std::uint8_t>(CARHOST_TRY(padding->integer(0, 0xFF)));
  }
  rules.hold = CARHOST_TRY(entry.flag("hold"));
  if (const Node* period = entry.find("period_ms")) rules.period = CARHOST_TRY(read_milliseconds(*period));
  if (rules.others == MessageRules::Others::RECEIVED && (rules.hold || rules.period > 0s)) {
    return entry.error("hold and period_ms would repeat old values of the node that sends ", layout.name,
                       ", and do not go with others = \"received\"");
  }
  return {};
}
}  // namespace

Result<const Signal*> sound_signal(const Database& database, const Layout& layout, std::string_view name,
                                   bool allow_overlap) {
  const bool qualified = name.find('.') != std::string_view::npos;
  const SignalRef ref =
      CARHOST_TRY(database.find_signal(qualified ? std::string(name) : cat(layout.name, '.', name)));
  if (ref.layout != &layout) return invalid_argument(ref, " is not a signal of ", layout.name);
  if (!layout.fault.empty()) return invalid_argument(ref, " cannot be used: ", layout.fault);
  for (const Signal* each = ref.signal;; each = &layout.signals[*each->multiplexer]) {
    if (!each->fault.empty()) return invalid_argument(ref, " cannot be used: ", each->fault);
    if (each->overlapped && !allow_overlap) {
      return invalid_argument(ref, " is in doubt: ", database.path, ':', each->line, ": ", each->name,
                              " overlaps ", layout.signals[*each->overlapped].name, "; if ", each->name,
                              " is right, add allow_overlap = true");
    }
    if (!each->multiplexer) return ref.signal;
  }
}

Result<std::uint64_t> bits_named(const Signal& signal, std::string_view word) {
  if (!signal.is_integer()) return invalid_argument(signal.name, " is a float, and has no raw values");
  std::optional<std::int64_t> raw = parse_integer(word);
  if (!raw) {
    std::vector<std::string> labels;
    for (const auto& [value, label] : signal.labels) {
      labels.push_back(label);
      if (trim(label) != word) continue;
      if (raw) return invalid_argument("'", word, "' is ambiguous: it labels both ", *raw, " and ", value);
      raw = value;
    }
    if (!raw)
      return not_found(signal.name, " has no value labelled '", word, "'", did_you_mean(word, labels));
  }
  // A signed signal takes its bit pattern too, as in invalid = 0x8000.
  const std::uint64_t bits = static_cast<std::uint64_t>(*raw) & signal.field.mask();
  if (signal.raw(bits) != *raw && bits != static_cast<std::uint64_t>(*raw)) {
    return invalid_argument(*raw, " does not fit the ", signal.field.length(), " bits of ", signal.name);
  }
  return bits;
}

Result<Duration> read_milliseconds(const Node& node) {
  constexpr std::int64_t kDay = 86'400'000;
  return std::chrono::milliseconds(CARHOST_TRY(node.integer(0, kDay)));
}

Result<MessageRules> read_message_rules(const Node& entry, const Layout& layout, const Database& database) {
  CARHOST_TRY(entry.allow_only({"counter", "counter_max", "checksum", "algorithm", "data_id", "fill",
                                "others", "padding", "hold", "period_ms", "allow_overlap"}));
  MessageRules rules;
  CARHOST_TRY(read_integrity(entry, layout, database, rules));
  CARHOST_TRY(read_filling(entry, layout, database, rules));
  return rules;
}

}  // namespace carhost::can
