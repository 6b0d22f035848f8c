// Property ids, and what their bits say. Plain values, for any thread.
#pragma once

#include <cstdint>

namespace carhost::vehicle {

enum class Group : std::uint8_t { SYSTEM = 1, VENDOR = 2, BACKPORTED = 3 };
enum class AreaType : std::uint8_t {
  GLOBAL = 1,
  WINDOW = 3,
  MIRROR = 4,
  SEAT = 5,
  DOOR = 6,
  WHEEL = 7,
  VENDOR = 8
};
enum class Type : std::uint8_t {
  STRING = 0x10,
  BOOLEAN = 0x20,
  INT32 = 0x40,
  INT32_VEC = 0x41,
  INT64 = 0x50,
  INT64_VEC = 0x51,
  FLOAT = 0x60,
  FLOAT_VEC = 0x61,
  BYTES = 0x70,
  MIXED = 0xE0,
};

constexpr Group group_of(std::int32_t property) { return static_cast<Group>(property >> 28 & 0xF); }
constexpr AreaType area_type_of(std::int32_t property) { return static_cast<AreaType>(property >> 24 & 0xF); }
constexpr Type type_of(std::int32_t property) { return static_cast<Type>(property >> 16 & 0xFF); }
constexpr bool is_global(std::int32_t property) { return area_type_of(property) == AreaType::GLOBAL; }

constexpr std::int32_t make_id(Group group, AreaType area_type, Type type, std::uint16_t serial) {
  return static_cast<int>(group) << 28 | static_cast<int>(area_type) << 24 | static_cast<int>(type) << 16 |
         serial;
}

/// One number for a property and an area, as a key in maps.
constexpr std::uint64_t key_of(std::int32_t property, std::int32_t area) {
  return std::uint64_t{static_cast<std::uint32_t>(property)} << 32 | static_cast<std::uint32_t>(area);
}

/// An id with its C++ type. The standard ones are in `prop`; declare a vendor's the same way:
/// `constexpr Property<float> kCabinCo2{make_id(Group::VENDOR, AreaType::GLOBAL, Type::FLOAT, 1)};`.
/// A MIXED property has the type `Value`.
template <class T>
struct Property {
  std::int32_t id;
  constexpr operator std::int32_t() const { return id; }
};

}  // namespace carhost::vehicle
