#include <carhost/vehicle/driver.hpp>
#include <carhost/vehicle/text.hpp>

#include <algorithm>

namespace carhost::vehicle {

/// One area of one property.
struct Driver::Cell {
  std::optional<Value> value;
  bool continuous = false;
  std::optional<hal::vehicle::AreaDemand> demand;
  bool sent = false;  ///< Whether the stored content went out under the present demand.

  float rate_hz() const { return demand && continuous ? demand->rate_hz : 0; }
};

struct Driver::Sampler {
  std::vector<Cell*> cells;
  Handle timer;
};

Driver::Driver(Context& context) : Plugin(context) {
  description_.offline = "it has declared no properties yet";
}
Driver::~Driver() = default;

Status Driver::declare(std::vector<Config> configs) {
  std::sort(configs.begin(), configs.end(),
            [](const Config& left, const Config& right) { return left.property < right.property; });
  for (Config& config : configs) {
    normalize(config);
    CARHOST_TRY(check_config(config));
    if (find_config(configs, config.property) != &config) {
      return invalid_argument(property_name(config), " is declared twice");
    }
  }

  drop_demands();
  auto old_cells = std::exchange(cells_, {});
  for (Config& config : configs) {
    config.reports_changes = config.change_mode == ChangeMode::CONTINUOUS;
    for (const AreaConfig& area : config.areas) {
      const std::uint64_t key = key_of(config.property, area.area);
      const auto kept = old_cells.find(key);
      auto cell = kept == old_cells.end() ? std::make_unique<Cell>() : std::move(kept->second);
      cell->continuous = config.change_mode == ChangeMode::CONTINUOUS;
      cells_[key] = std::move(cell);
    }
  }
  description_ = {std::move(configs)};
  describers_.send(description_);
  return {};
}

void Driver::go_offline(std::string reason) {
  if (reason.empty()) reason = "it is offline";
  if (reason == description_.offline) return;
  description_.offline = std::move(reason);
  drop_demands();
  describers_.send(description_);
}

void Driver::go_online() {
  if (!std::exchange(description_.offline, {}).empty()) describers_.send(description_);
}

bool Driver::publish(const Value& value) { return store(value, false); }
void Driver::emit(const Value& value) { store(value, true); }

bool Driver::set_status(std::int32_t property, std::int32_t area, ValueStatus status) {
  const Value* last = stored(property, area);
  Value value = last == nullptr ? Value{property, area} : *last;
  value.status = status;
  value.timestamp_ns = 0;
  return publish(value);
}

void Driver::report_set_error(std::int32_t property, std::int32_t area, StatusCode status) {
  error_listeners_.send({property, area, status});
}

Driver::Cell* Driver::find_cell(std::int32_t property, std::int32_t area) const {
  const auto found = cells_.find(key_of(property, area));
  return found == cells_.end() ? nullptr : found->second.get();
}

const Value* Driver::stored(std::int32_t property, std::int32_t area) const {
  const Cell* cell = find_cell(property, area);
  return cell != nullptr && cell->value ? &*cell->value : nullptr;
}

bool Driver::store(const Value& value, bool send_repeats) {
  Cell* cell = find_cell(value.property, value.area);
  if (cell == nullptr) return false;
  const bool new_status = !cell->value || cell->value->status != value.status;
  const bool changed = new_status || !same_content(*cell->value, value);
  cell->value = value;
  if (value.timestamp_ns == 0) cell->value->timestamp_ns = context().now().count();
  if (changed) cell->sent = false;
  if (!cell->demand) return changed;

  // A continuous value waits for its next sample, but the news that it came or went does not.
  if (cell->continuous ? cell->demand->every_change || new_status : changed || send_repeats) {
    listeners_.send(*cell->value);
    cell->sent = true;
  }
  return changed;
}

void Driver::sample(Cell& cell) {
  if (!cell.value || (cell.sent && cell.demand->variable_rate)) return;
  cell.value->timestamp_ns = context().now().count();
  listeners_.send(*cell.value);
  cell.sent = true;
}

void Driver::set_demand(Cell& cell, std::optional<hal::vehicle::AreaDemand> demand) {
  const float old_rate = cell.rate_hz();
  cell.demand = demand;
  cell.sent = false;
  const float rate = cell.rate_hz();
  if (rate == old_rate) return;

  if (old_rate > 0) {
    std::vector<Cell*>& cells = samplers_[old_rate]->cells;
    std::erase(cells, &cell);
    if (cells.empty()) samplers_.erase(old_rate);
  }
  if (rate <= 0) return;
  std::unique_ptr<Sampler>& sampler = samplers_[rate];
  if (!sampler) {
    sampler = std::make_unique<Sampler>();
    const Duration period(static_cast<std::int64_t>(1e9 / std::clamp<double>(rate, 1e-6, 1e6)));
    sampler->timer = context().every(period, [this, due = sampler.get()] {
      for (Cell* each : due->cells) sample(*each);
    });
  }
  sampler->cells.push_back(&cell);
}

void Driver::drop_demands() {
  samplers_.clear();
  for (auto& entry : cells_) entry.second->demand.reset();
}

std::string Driver::on_dump() const {
  std::string text = description_.offline.empty() ? "" : cat("offline: ", description_.offline, '\n');
  for (const Config& config : configs()) {
    for (const AreaConfig& area : config.areas) {
      const Value* value = stored(config.property, area.area);
      text += cat(property_name(config), area.area == 0 ? "" : " in " + area_name(config.property, area.area),
                  value == nullptr ? " has no value" : " = " + format_value(*value), '\n');
    }
  }
  return text;
}

Async<Value> Driver::on_get(Value request) {
  if (const Value* value = stored(request.property, request.area)) return *value;
  return refusal(StatusCode::NOT_AVAILABLE,
                 address_name(request.property, request.area) + " has no value yet");
}

Async<void> Driver::on_set(Value value) {
  const Value* last = stored(value.property, value.area);
  value.status = last == nullptr ? ValueStatus::AVAILABLE : last->status;
  publish(value);
  return {};
}

Async<void> Driver::on_inject(Value value) {
  emit(value);
  return {};
}

Async<std::string> Driver::on_debug(std::vector<std::string> arguments) {
  if (arguments.empty()) return on_dump();
  return invalid_argument("this driver has no command '", arguments[0], "'");
}

Result<const Config*> Driver::config_for_request(Value& request) const {
  if (!description_.offline.empty()) return refusal(StatusCode::NOT_AVAILABLE, description_.offline);
  const Config* found = config(request.property);
  if (found == nullptr) {
    return refusal(StatusCode::INVALID_ARG, "the driver has no property " + property_name(request.property));
  }
  if (is_global(request.property) && find_area(*found, request.area) == nullptr) request.area = 0;
  return found;
}

Async<void> Driver::describe(Caller /*caller*/, Stream<hal::vehicle::Description> stream) {
  stream.send(description_);
  describers_.add(std::move(stream));
  return {};
}

Async<void> Driver::events(Caller /*caller*/, Stream<Value> stream) {
  listeners_.add(std::move(stream), [this] {
    if (listeners_.empty()) drop_demands();
  });
  return {};
}

Async<Value> Driver::get(Caller /*caller*/, Value request) {
  const Config* found = CARHOST_TRY(config_for_request(request));
  CARHOST_TRY(check_access(*found, request.area, Access::READ));
  return on_get(std::move(request));
}

Async<void> Driver::set(Caller /*caller*/, Value request) {
  const Config* found = CARHOST_TRY(config_for_request(request));
  CARHOST_TRY(check_set(*found, request));
  request.status = ValueStatus::AVAILABLE;
  request.timestamp_ns = context().now().count();
  return on_set(std::move(request));
}

Async<void> Driver::subscribe(Caller /*caller*/, hal::vehicle::Demand request) {
  Value address{request.property};
  const Config& found = *CARHOST_TRY(config_for_request(address));
  if (found.change_mode == ChangeMode::STATIC && !request.areas.empty()) {
    return refusal(StatusCode::INVALID_ARG, property_name(found) + " is static, and has no events");
  }
  for (hal::vehicle::AreaDemand& demand : request.areas) {
    CARHOST_TRY(check_access(found, demand.area, Access::READ));
    CARHOST_TRY(check_sampling(demand.rate_hz, demand.resolution));
    if (demand.rate_hz > 0 || !demand.every_change) demand.rate_hz = clamp_rate(found, demand.rate_hz);
  }
  for (const AreaConfig& area : found.areas) {
    const auto demand =
        std::find_if(request.areas.begin(), request.areas.end(),
                     [&](const hal::vehicle::AreaDemand& each) { return each.area == area.area; });
    set_demand(*find_cell(found.property, area.area),
               demand == request.areas.end() ? std::nullopt : std::optional(*demand));
  }
  return {};
}

Async<void> Driver::set_errors(Caller /*caller*/, Stream<SetError> stream) {
  error_listeners_.add(std::move(stream));
  return {};
}

Async<void> Driver::inject(Caller /*caller*/, Value request) {
  const Config* found = CARHOST_TRY(config_for_request(request));
  if (find_area(*found, request.area) == nullptr) return check_access(*found, request.area, Access::READ);
  return on_inject(std::move(request));
}

Async<DebugReply> Driver::debug(Caller /*caller*/, DebugRequest request) {
  std::string text = CO_TRY(on_debug(std::move(request.arguments)));
  co_return DebugReply{std::move(text)};
}

}  // namespace carhost::vehicle
