#include "mirror.hpp"

#include <algorithm>

namespace carhost::property {
namespace {

constexpr std::size_t kTableSize = 256 << 10;
// With its header a slot fills two cache lines, or sixteen. A value that is too long for it is asked for.
constexpr std::size_t kScalarCapacity = 112;
constexpr std::size_t kListCapacity = 1008;

std::size_t capacity_for(std::int32_t property) {
  using vehicle::Type;
  const Type type = vehicle::type_of(property);
  const bool is_scalar =
      type == Type::BOOLEAN || type == Type::INT32 || type == Type::INT64 || type == Type::FLOAT;
  return is_scalar ? kScalarCapacity : kListCapacity;
}

/// Whether events keep a copy equal to what the driver would answer.
bool can_be_mirrored(const Config& config) {
  if (config.always_ask) return false;
  if (config.change_mode == vehicle::ChangeMode::STATIC) return vehicle::never_changes(config);
  return config.change_mode == vehicle::ChangeMode::ON_CHANGE || config.reports_changes;
}

}  // namespace

struct Mirror::Table {
  std::unique_ptr<SharedTable> memory;
  /// A slot stays with its property and area for good, because an app may remember it.
  std::unordered_map<std::uint64_t, std::uint32_t> slots = {};

  bool make_room(std::int32_t property, const std::vector<std::int32_t>& areas) {
    return std::all_of(areas.begin(), areas.end(), [&](std::int32_t area) {
      if (slots.contains(vehicle::key_of(property, area))) return true;
      const auto slot = memory->add_slot(capacity_for(property));
      if (slot) slots[vehicle::key_of(property, area)] = *slot;
      return slot.has_value();
    });
  }
};

struct Mirror::Slot {
  std::int32_t area = 0;
  std::uint32_t number = 0;
  Value value = {.status = vehicle::ValueStatus::UNAVAILABLE};
  Handle reading = {};
};

struct Mirror::Share : Pinned {
  Config config;
  SharedTable* memory = nullptr;  ///< Null if apps must ask each time.
  std::vector<Slot> slots;
  Broadcast<Shared> readers;
  Handle source;

  ~Share() {
    for (const Slot& slot : slots) memory->clear(slot.number);
  }

  Slot* find(std::int32_t area) {
    const auto found =
        std::find_if(slots.begin(), slots.end(), [&](const Slot& slot) { return slot.area == area; });
    return found == slots.end() ? nullptr : &*found;
  }
};

Mirror::Mirror(Context& context, const Directory& directory)
    : context_(context), directory_(directory), vehicle_(context) {}
Mirror::~Mirror() = default;

Result<Mirror::Table*> Mirror::table_for(const Config& config, const std::vector<std::int32_t>& areas) {
  const auto candidates = tables_.equal_range(config.read_permission);
  for (auto each = candidates.first; each != candidates.second; ++each) {
    if (each->second->make_room(config.property, areas)) return each->second.get();
  }
  const std::size_t size = std::max(kTableSize, 2 * (areas.size() + 1) * capacity_for(config.property));
  auto table = std::make_unique<Table>(
      Table{CARHOST_TRY(SharedTable::create("carhost " + config.read_permission, size))});
  if (!table->make_room(config.property, areas))
    return make_error(Code::INTERNAL, "a new table is too small");
  return tables_.emplace(config.read_permission, std::move(table))->second.get();
}

std::unique_ptr<Mirror::Share> Mirror::make_share(const Config& config) {
  auto share = std::make_unique<Share>();
  share->config = config;
  if (!can_be_mirrored(config)) return share;

  std::vector<std::int32_t> areas;
  for (const vehicle::AreaConfig& area : config.areas) {
    if (vehicle::can_read(area.access)) areas.push_back(area.area);
  }
  const Result<Table*> table = table_for(config, areas);
  if (!table) {
    context_.log().warning("apps must ask for each read of ", config.name, ": ", table.error());
    return share;
  }
  share->memory = (*table)->memory.get();
  for (const std::int32_t area : areas) {
    share->slots.push_back({area, (*table)->slots.at(vehicle::key_of(config.property, area))});
  }
  share->source = vehicle_.follow_values({.property = config.property, .areas = areas, .every_change = true},
                                         [this, &kept = *share](const Value& value) {
                                           if (Slot* slot = kept.find(value.area)) write(kept, *slot, value);
                                         });
  return share;
}

void Mirror::add(const Config& config, Stream<Shared> stream) {
  std::unique_ptr<Share>& share = shares_[config.property];
  if (!share) share = make_share(config);

  Shared places;
  if (share->memory != nullptr) places.memory = share->memory->fd();
  for (const Slot& slot : share->slots) {
    places.areas.push_back(slot.area);
    places.slots.push_back(slot.number);
  }
  stream.send(places);
  share->readers.add(std::move(stream), [this, property = config.property] {
    if (shares_.at(property)->readers.empty()) shares_.erase(property);
  });
}

void Mirror::write(const Share& share, Slot& slot, const Value& value) {
  slot.reading.reset();
  slot.value = value;
  if (value.status != vehicle::ValueStatus::AVAILABLE) return share.memory->clear(slot.number);
  share.memory->write(slot.number, encoder_.encode(value).message.bytes);
}

void Mirror::note_set(const Value& value) {
  const auto found = shares_.find(value.property);
  if (found == shares_.end()) return;
  Share& share = *found->second;
  Slot* slot = share.find(value.area);
  if (slot == nullptr || vehicle::same_content(slot->value, value)) return;

  // Its event is still to come, or the driver made something else of the value. Only the driver knows which.
  write(share, *slot, {value.property, value.area, vehicle::ValueStatus::UNAVAILABLE});
  slot->reading = vehicle_.proxy()
                      .get({value.property, value.area})
                      .then([this, &share, slot](const Result<Value>& read) {
                        if (read) write(share, *slot, *read);
                      });
}

void Mirror::check_again() {
  std::erase_if(shares_, [&](const auto& entry) {
    const Config* config = directory_.find(entry.first);
    return config == nullptr || *config != entry.second->config;
  });
}

void Mirror::retire() {
  shares_.clear();
  tables_.clear();
}

}  // namespace carhost::property
