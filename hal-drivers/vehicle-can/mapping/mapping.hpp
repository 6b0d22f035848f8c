// A mapping file, checked against its DBC. docs/can.md describes the format.
#pragma once

#include "can/checksum.hpp"
#include "can/database.hpp"
#include "mapping/units.hpp"

#include <carhost/vehicle/catalog.hpp>

namespace carhost::can {

/// A signal of the same message with a certain value.
struct Setting {
  const Signal* signal = nullptr;
  std::uint64_t bits = 0;
};

/// One signal, tied to one area of one property, in one direction.
struct Binding {
  struct Entry {
    std::uint64_t bits = 0;
    double value = 0;
  };

  std::string place;
  std::int32_t property = 0;
  std::int32_t area = 0;
  SignalRef ref;
  /// It applies only to frames with these values.
  std::vector<Setting> when;
  /// From the signal's bits to the property's value. Without a table, `linear` converts the physical value.
  std::vector<Entry> table;
  Linear linear;

  // Reading.
  std::optional<double> otherwise;
  std::vector<std::uint64_t> invalid;
  /// 0 is never.
  Duration timeout{};

  // Writing.
  /// In the property's unit. Both are 0 for no limit.
  double minimum = 0;
  double maximum = 0;
  /// The frame before the value, the counter and the checksum go in.
  Frame prototype;

  bool applies_to(const Frame& frame) const;
};

/// What a mapping says about a whole message.
struct MessageRules {
  enum class Others { NAMED, START, RECEIVED };

  const Signal* counter = nullptr;
  std::uint64_t counter_max = 0;
  const Signal* checksum_signal = nullptr;
  std::optional<Checksum> checksum;
  std::vector<Setting> fill;
  Others others = Others::NAMED;
  std::uint8_t padding = 0;
  bool hold = false;
  Duration period{};
};

struct Mapping {
  std::string path;
  /// The bindings point into it.
  std::shared_ptr<const Database> database;
  /// The vendor properties, without access and areas.
  std::vector<vehicle::Config> vendor;
  std::vector<Binding> reads;
  std::vector<Binding> writes;
  std::map<const Layout*, MessageRules> messages;

  const MessageRules& rules_of(const Layout& layout) const;
};

/// `dbc_path` overrides the file's own `dbc`. The error has a line for each faulty entry.
Result<Mapping> load_mapping(const std::string& path, const std::optional<std::string>& dbc_path = {});

/// Drops the writes to other messages. Fails for a name that no write uses.
Status allow_writes(Mapping& mapping, const std::vector<std::string>& messages);

/// The properties that the mappings of all buses make together. Fails where they contradict each other.
Result<std::vector<vehicle::Config>> configs_of(const std::vector<const Mapping*>& mappings);

}  // namespace carhost::can
