#include "feeds.hpp"

#include "record.hpp"

#include <carhost/file.hpp>
#include <carhost/procfs.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::telemetry {
namespace {

constexpr Duration kBatchSpan = 100ms;
constexpr std::size_t kLargestBatch = 200;
constexpr Duration kBackOff = 60s;

/// Android's key for one item is `stem` and "Val", and for several `stem` and "ArrayVal".
template <class Item>
void put_items(Record& record, const std::string& stem, const std::vector<Item>& items, bool is_list) {
  if (items.empty() && !is_list) return;
  Field field{cat("vp.", stem, is_list ? "ArrayVal" : "Val"), stem == "bool" ? Kind::BOOLEAN : Kind::INTEGER,
              is_list};
  const auto end = is_list ? items.end() : items.begin() + 1;
  if constexpr (std::is_floating_point_v<Item>) {
    field.kind = Kind::NUMBER;
    field.numbers.assign(items.begin(), end);
  } else {
    field.integers.assign(items.begin(), end);
  }
  put(record, std::move(field));
}

/// A MIXED value's vectors hold its single items first, as its config array tells.
template <class Item>
void put_mixed(Record& record, std::vector<Item> items, const std::vector<std::string>& singles,
               const char* stem) {
  for (const std::string& single : singles) {
    put_items(record, single, items, false);
    if (!items.empty()) items.erase(items.begin());
  }
  if (!items.empty()) put_items(record, stem, items, true);
}

Record record_of(const vehicle::Value& value, const std::vector<std::int32_t>& layout) {
  using vehicle::Type;
  Record record;
  put_integer(record, "vp.timestamp", value.timestamp_ns);
  put_integer(record, "vp.propertyId", value.property);
  put_integer(record, "vp.areaId", value.area);
  put_integer(record, "vp.status", static_cast<int>(value.status));
  if (value.status != vehicle::ValueStatus::AVAILABLE) return record;

  const Type type = vehicle::type_of(value.property);
  if (type == Type::BOOLEAN) put_items(record, "bool", value.int32s, false);
  if (type == Type::INT32 || type == Type::INT32_VEC)
    put_items(record, "int", value.int32s, type == Type::INT32_VEC);
  if (type == Type::INT64 || type == Type::INT64_VEC)
    put_items(record, "long", value.int64s, type == Type::INT64_VEC);
  if (type == Type::FLOAT || type == Type::FLOAT_VEC)
    put_items(record, "float", value.floats, type == Type::FLOAT_VEC);
  if (type == Type::STRING || !value.text.empty()) put_text(record, "vp.stringVal", value.text);
  if (type == Type::BYTES || !value.bytes.empty())
    put_text(record, "vp.byteArrayVal", {value.bytes.begin(), value.bytes.end()});
  if (type != Type::MIXED) return record;

  const auto singles = [&](const std::vector<std::pair<std::size_t, std::string>>& flags) {
    std::vector<std::string> stems;
    for (const auto& [index, stem] : flags) {
      if (layout.size() == 9 && layout[index] == 1) stems.push_back(stem);
    }
    return stems;
  };
  put_mixed(record, value.int32s, singles({{1, "bool"}, {2, "int"}}), "int");
  put_mixed(record, value.int64s, singles({{4, "long"}}), "long");
  put_mixed(record, value.floats, singles({{6, "float"}}), "float");
  return record;
}

class PropertyFeed : Pinned {
 public:
  PropertyFeed(Context& context, const Subscriber& subscriber, Sink sink)
      : context_(context), sink_(std::move(sink)) {
    const vehicle::Vehicle car(context);
    config_ = car.follow_config(subscriber.property, [this](const vehicle::Config* config) {
      if (config != nullptr) layout_ = config->config_array;
    });
    values_ = car.follow_values({subscriber.property, {}, subscriber.rate_hz},
                                [this](const vehicle::Value& value) { add(value); });
  }

 private:
  void add(const vehicle::Value& value) {
    if (batch_.empty()) timer_ = context_.after(kBatchSpan, [this] { flush(); });
    batch_.push_back(record_of(value, layout_));
    if (batch_.size() == kLargestBatch) flush();
  }

  void flush() {
    timer_.reset();
    sink_.take(std::exchange(batch_, {}));
  }

  Context& context_;
  Sink sink_;
  std::vector<std::int32_t> layout_;
  std::vector<Record> batch_;
  Handle config_;
  Handle values_;
  Handle timer_;
};

Result<Record> read_memory(const std::vector<std::string>& programs) {
  Record record;
  put_text(record, "mem.meminfo", CARHOST_TRY(read_file("/proc/meminfo")));
  if (programs.empty()) return record;
  std::map<std::string, std::int64_t> pss_kib;
  for (const procfs::ProcessInfo& process : procfs::read_processes()) {
    const std::string name = process.program.substr(process.program.rfind('/') + 1);
    if (!contains(programs, name)) continue;
    const std::string rollup = read_file(cat("/proc/", process.pid, "/smaps_rollup")).value_or("");
    const std::string_view pss = procfs::value_of(rollup, "Pss:");
    pss_kib[name] += parse_integer(pss.substr(0, pss.find(' '))).value_or(0);
  }
  for (const auto& [name, kib] : pss_kib) put_integer(record, cat("mem.", name, ".pss_kib"), kib);
  return record;
}

Async<void> take_snapshots(Context& context, Subscriber subscriber, int taken, Sink sink) {
  for (; subscriber.max_snapshots <= 0 || taken < subscriber.max_snapshots; ++taken) {
    Record record =
        CO_TRY(context.offload([programs = subscriber.programs] { return read_memory(programs); }));
    put_integer(record, "mem.timestamp_millis", context.wall_time() / 1ms);
    sink.take({std::move(record)});
    CO_TRY(context.sleep(subscriber.interval_s * 1s));
    while (sink.pending() >= subscriber.max_pending) CO_TRY(context.sleep(kBackOff));
  }
  co_return {};
}

}  // namespace

Handle feed_property(Context& context, const Subscriber& subscriber, Sink sink) {
  return Handle([feed = std::make_unique<PropertyFeed>(context, subscriber, std::move(sink))] {});
}

Handle feed_memory(Context& context, const Subscriber& subscriber, int taken, Sink sink) {
  return take_snapshots(context, subscriber, taken, sink).then([fail = sink.fail](const Status& outcome) {
    if (!outcome) fail(outcome.error());
  });
}

}  // namespace carhost::telemetry
