#include "proto.hpp"

#include <carhost/utf8.hpp>

#include <protozero/pbf_reader.hpp>
#include <protozero/pbf_writer.hpp>

#include <stdexcept>

namespace carhost::navigation {
namespace {

template <class Visit, class... Fields>
void numbered(Visit& visit, Fields&... fields) {
  protozero::pbf_tag_type number = 0;
  (visit(++number, fields), ...);
}

/// Calls `visit(field number, field)` for each field of a message, in the order of the numbers.
template <class Any, class Visit>
void visit_fields(Any& m, Visit visit) {
  using Type = std::remove_const_t<Any>;
  if constexpr (std::is_same_v<Type, State>) {
    numbered(visit, m.steps, m.destinations, m.road, m.status, m.authorizations);
  } else if constexpr (std::is_same_v<Type, Step>) {
    numbered(visit, m.distance, m.maneuver, m.lanes, m.lanes_image, m.cue, m.imminent);
    visit(8U, m.road);
    visit(9U, m.end_time);
  } else if constexpr (std::is_same_v<Type, Destination>) {
    numbered(visit, m.title, m.address, m.distance, m.arrival, m.time_zone, m.place, m.traffic,
             m.duration_text, m.arrival_text);
  } else if constexpr (std::is_same_v<Type, Maneuver>) {
    numbered(visit, m.turn, m.roundabout_exit, m.icon, m.detail, m.roundabout_exit_degrees);
  } else if constexpr (std::is_same_v<Type, Distance>) {
    numbered(visit, m.meters, m.display_value, m.display_unit);
  } else if constexpr (std::is_same_v<Type, Image>) {
    numbered(visit, m.uri, m.aspect_ratio, m.tintable);
  } else if constexpr (std::is_same_v<Type, Lane>) {
    numbered(visit, m.directions);
  } else if constexpr (std::is_same_v<Type, LaneDirection>) {
    numbered(visit, m.shape, m.highlighted);
  } else if constexpr (std::is_same_v<Type, Cue>) {
    numbered(visit, m.parts, m.text);
  } else if constexpr (std::is_same_v<Type, CuePart>) {
    numbered(visit, m.text, m.image);
  } else if constexpr (std::is_same_v<Type, Place>) {
    numbered(visit, m.latitude, m.longitude);
  } else if constexpr (std::is_same_v<Type, Road>) {
    numbered(visit, m.name);
  } else if constexpr (std::is_same_v<Type, Time>) {
    numbered(visit, m.seconds);
  } else {
    numbered(visit, m.id);
  }
}

template <class Table>
std::string encode_fields(const Table& table);

template <class Field>
void write_field(protozero::pbf_writer& out, protozero::pbf_tag_type number, const Field& field) {
  if constexpr (std::is_same_v<Field, std::string>) {
    if (!field.empty()) out.add_string(number, field);
  } else if constexpr (std::is_same_v<Field, double>) {
    if (field != 0) out.add_double(number, field);
  } else if constexpr (codec::Scalar<Field>) {
    if (field != Field{}) out.add_int64(number, static_cast<std::int64_t>(field));
  } else if constexpr (requires { field.has_value(); }) {
    if (field) out.add_message(number, encode_fields(*field));
  } else {
    for (const auto& item : field) out.add_message(number, encode_fields(item));
  }
}

template <class Table>
std::string encode_fields(const Table& table) {
  std::string bytes;
  protozero::pbf_writer out(bytes);
  visit_fields(table,
               [&](protozero::pbf_tag_type number, const auto& field) { write_field(out, number, field); });
  return bytes;
}

template <class Table>
void decode_fields(protozero::pbf_reader in, Table& table);

/// False if the wire type is another, which makes it an unknown field.
template <class Field>
bool read_field(protozero::pbf_reader& in, Field& field) {
  using Wire = protozero::pbf_wire_type;
  constexpr Wire kWire = std::is_same_v<Field, double> ? Wire::fixed64
                         : codec::Scalar<Field>        ? Wire::varint
                                                       : Wire::length_delimited;
  if (in.wire_type() != kWire) return false;
  if constexpr (std::is_same_v<Field, std::string>) {
    field = in.get_string();
    if (!is_utf8(field)) throw std::invalid_argument("a text is not UTF-8");
  } else if constexpr (std::is_same_v<Field, double>) {
    field = in.get_double();
  } else if constexpr (codec::Scalar<Field>) {
    field = static_cast<Field>(in.get_int64());
  } else if constexpr (requires { field.has_value(); }) {
    decode_fields(in.get_message(), field ? *field : field.emplace());
  } else {
    decode_fields(in.get_message(), field.emplace_back());
  }
  return true;
}

template <class Table>
void decode_fields(protozero::pbf_reader in, Table& table) {
  while (in.next()) {
    const protozero::pbf_tag_type found = in.tag();
    bool taken = false;
    visit_fields(table, [&](protozero::pbf_tag_type number, auto& field) {
      if (number == found) taken = read_field(in, field);
    });
    if (!taken) in.skip();
  }
}

}  // namespace

Proto to_proto(const State& state) {
  const std::string bytes = encode_fields(state);
  return {{bytes.begin(), bytes.end()}};
}

Result<State> from_proto(const Proto& proto) {
  State state;
  try {
    decode_fields({reinterpret_cast<const char*>(proto.bytes.data()), proto.bytes.size()}, state);
  } catch (const std::exception& fault) {
    return invalid_argument("it is not a valid NavigationStateProto: ", fault.what());
  }
  return state;
}

}  // namespace carhost::navigation
