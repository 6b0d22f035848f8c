#include <carhost/vehicle/catalog.hpp>

#include <algorithm>

namespace carhost::vehicle {
namespace {

// Texts are offsets into `kTexts`.
struct PropertyRow {
  std::int32_t id;
  Access access;
  bool may_be_read_only;
  ChangeMode change_mode;
  std::uint16_t name, unit, value_enum, error_enum, read_permission, write_permission;
};
struct EnumeratorRow {
  std::uint16_t enum_name, name;
  std::int32_t value;
};

#include "standard_tables.inc"

std::string_view text_at(std::uint16_t offset) { return &kTexts[offset]; }

StandardProperty expand(const PropertyRow& row) {
  return {row.id,
          text_at(row.name),
          row.access,
          row.may_be_read_only,
          row.change_mode,
          text_at(row.unit),
          text_at(row.value_enum),
          text_at(row.error_enum),
          text_at(row.read_permission),
          text_at(row.write_permission)};
}

std::span<const EnumeratorRow> rows_of(std::string_view enum_name) {
  const auto* first =
      std::partition_point(std::begin(kEnumeratorRows), std::end(kEnumeratorRows),
                           [&](const auto& row) { return text_at(row.enum_name) < enum_name; });
  const auto* last = std::partition_point(
      first, std::end(kEnumeratorRows), [&](const auto& row) { return text_at(row.enum_name) == enum_name; });
  return {first, last};
}

}  // namespace

std::vector<StandardProperty> standard_properties() {
  std::vector<StandardProperty> all;
  for (const PropertyRow& row : kPropertyRows) all.push_back(expand(row));
  return all;
}

std::optional<StandardProperty> find_standard(std::int32_t property) {
  const auto* found = std::partition_point(std::begin(kPropertyRows), std::end(kPropertyRows),
                                           [&](const PropertyRow& row) { return row.id < property; });
  if (found == std::end(kPropertyRows) || found->id != property) return {};
  return expand(*found);
}

std::optional<StandardProperty> find_standard(std::string_view name) {
  for (const PropertyRow& row : kPropertyRows) {
    if (equal_ignoring_case(text_at(row.name), name)) return expand(row);
  }
  return {};
}

std::vector<Enumerator> enumerators(std::string_view enum_name) {
  std::vector<Enumerator> all;
  for (const EnumeratorRow& row : rows_of(enum_name)) all.push_back({text_at(row.name), row.value});
  return all;
}

std::string_view enumerator_name(std::string_view enum_name, std::int32_t value) {
  for (const EnumeratorRow& row : rows_of(enum_name)) {
    if (row.value == value) return text_at(row.name);
  }
  return {};
}

std::optional<std::int32_t> enumerator_value(std::string_view enum_name, std::string_view name) {
  for (const EnumeratorRow& row : rows_of(enum_name)) {
    if (equal_ignoring_case(text_at(row.name), name)) return row.value;
  }
  return {};
}

std::vector<Enumerator> enumerators_of(std::int32_t property) {
  const auto standard = find_standard(property);
  if (!standard) return {};
  std::vector<Enumerator> all = enumerators(standard->value_enum);
  for (const Enumerator& each : enumerators(standard->error_enum)) all.push_back(each);
  return all;
}

Config default_config(std::int32_t property, const std::vector<std::int32_t>& areas) {
  Config config{property, Access::READ_WRITE, ChangeMode::ON_CHANGE};
  if (const auto standard = find_standard(property)) {
    config.access = standard->access;
    config.change_mode = standard->change_mode;
  }
  if (config.change_mode == ChangeMode::CONTINUOUS) {
    config.min_rate_hz = 1;
    config.max_rate_hz = 100;
  }
  for (const std::int32_t area : areas) config.areas.push_back({area});
  if (areas.empty()) config.areas.emplace_back();
  for (AreaConfig& area : config.areas) area.variable_rate = config.change_mode == ChangeMode::CONTINUOUS;
  if (const auto standard = find_standard(property)) config.name = standard->name;
  return config;
}

}  // namespace carhost::vehicle
