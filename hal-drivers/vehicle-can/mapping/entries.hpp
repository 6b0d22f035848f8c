// The readers of a mapping file's tables. Each error names file and line.
#pragma once

#include "mapping/document.hpp"
#include "mapping/mapping.hpp"

namespace carhost::can {

enum class Direction { READ, WRITE };

/// What the entries of one file share.
struct MappingScope {
  const Mapping& mapping;
  std::map<std::int32_t, std::string> vendor_units;
  std::optional<Duration> default_timeout;
};

/// A [[read]] or [[write]] table. One with `area_signal` gives a binding for each area.
Result<std::vector<Binding>> read_bindings(const Node& entry, Direction direction, const MappingScope& scope);

/// A [message.NAME] table.
Result<MessageRules> read_message_rules(const Node& entry, const Layout& layout, const Database& database);

/// A signal of the message, unless the DBC is faulty where it matters to that signal.
Result<const Signal*> sound_signal(const Database& database, const Layout& layout, std::string_view name,
                                   bool allow_overlap);
/// The bits for a raw number, or for a label of the signal's value table.
Result<std::uint64_t> bits_named(const Signal& signal, std::string_view word);
Result<Duration> read_milliseconds(const Node& node);

}  // namespace carhost::can
