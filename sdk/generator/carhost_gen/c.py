"""Writes the C header of a schema: a struct to encode each table from, and accessors to read it in place."""

import math

from .cpp import layout
from .model import SCALAR_SIZES, Enum, Field, Schema, Service, Table, in_dependency_order

_SCALARS = {
    "bool": "bool", "byte": "int8_t", "ubyte": "uint8_t", "short": "int16_t", "ushort": "uint16_t", "int": "int32_t",
    "uint": "uint32_t", "long": "int64_t", "ulong": "uint64_t", "float": "float", "double": "double",
    "string": "carhost_text",
}


def _name(qualified: str) -> str:
    return qualified.replace(".", "_")


def _comment(lines: list[str], indent: str = "") -> list[str]:
    return [f"{indent}/* {line.replace('*/', '* /').replace('/*', '/ *')} */" for line in lines]


def _item(field: Field) -> str:
    return _name(field.type.name) if field.type.name else _SCALARS[field.type.base]


def _item_size(field: Field) -> int:
    return SCALAR_SIZES.get(field.type.base, 4)


def _has_presence(field: Field) -> bool:
    return field.is_scalar and (field.is_optional or "fd" in field.attributes)


def _default(field: Field) -> str:
    if not field.is_scalar or field.is_optional:
        return "0"
    if math.isfinite(field.default):
        return repr(field.default)
    return '__builtin_nanf("")' if math.isnan(field.default) else f"{'-' if field.default < 0 else ''}__builtin_inff()"


def _enum(enum: Enum) -> list[str]:
    name = _name(enum.name)
    lines = [*_comment(enum.doc), f"typedef {_SCALARS[enum.base]} {name};"]
    for value in enum.values:
        lines += [*_comment(value.doc), f"#define {name}_{value.name} (({name}){value.value})"]
    return lines


def _member(field: Field) -> str:
    if field.type.is_vector:
        return f"struct {{ const {_item(field)}* items; size_t count; }}"
    if _has_presence(field):
        return f"struct {{ bool present; {_item(field)} value; }}"
    return f"const {_item(field)}*" if field.is_optional else _item(field)


def _struct(table: Table) -> list[str]:
    name = _name(table.name)
    lines = [*_comment(table.doc), f"typedef struct {name} {{"]
    for each in table.live_fields:
        lines += [*_comment(each.doc, "  "), f"  {_member(each)} {each.name};"]
    if not table.live_fields:
        lines.append("  char unused;")
    lines += [f"}} {name};", "/* The schema's defaults, which need not be zero. */",
              f"static inline {name} {name}_defaults(void) {{", f"  {name} value;",
              "  memset(&value, 0, sizeof value);"]
    for each in table.live_fields:
        if each.type.base == "table" and not each.type.is_vector and not each.is_optional:
            lines.append(f"  value.{each.name} = {_item(each)}_defaults();")
        elif each.is_scalar and not _has_presence(each) and each.default != 0:
            lines.append(f"  value.{each.name} = ({_item(each)}){_default(each)};")
    return lines + ["  return value;", "}"]


def _put(field: Field, offset: int) -> str:
    """The statement that writes one field."""
    value = f"value->{field.name}"
    place = f"carhost_mark(builder, table, {field.id}, {offset})"

    def put_child(position: str, child: str) -> str:
        if field.type.base == "string":
            return f"carhost_put_text(builder, {position}, {child});"
        return f"carhost_point(builder, {position}, {_item(field)}_write(builder, &{child}));"

    if field.type.is_vector and field.type.base in SCALAR_SIZES:
        return (f"if ({value}.count != 0) "
                f"carhost_put_scalars(builder, {place}, {value}.items, {value}.count, {_item_size(field)});")
    if field.type.is_vector:
        return (f"if ({value}.count != 0) {{\n"
                f"    const size_t first = carhost_put_vector(builder, {place}, {value}.count, 4);\n"
                f"    for (size_t i = 0; i < {value}.count && !builder->failed; ++i) "
                f"{put_child('first + 4 * i', f'{value}.items[i]')}\n  }}")
    if "fd" in field.attributes:
        return f"if ({value}.present) carhost_put_fd(builder, {place}, {value}.value);"
    if _has_presence(field):
        return f"if ({value}.present) carhost_store(builder, {place}, &{value}.value, {_item_size(field)});"
    if field.is_scalar:
        return f"carhost_store(builder, {place}, &{value}, {_item_size(field)});"
    if field.is_optional:
        return f"if ({value} != NULL) {put_child(place, f'{value}[0]')}"
    return (f"if ({value}.size != 0) " if field.type.base == "string" else "") + put_child(place, value)


def _writer(table: Table) -> list[str]:
    name = _name(table.name)
    offsets, size = layout(table)
    return [f"static inline size_t {name}_write(carhost_builder* builder, const {name}* value) {{",
            f"  const carhost_draft table = carhost_begin_table(builder, {len(table.fields)}, {size});",
            *([f"  {_put(each, offsets[each.name])}" for each in table.live_fields] or ["  (void)value;"]),
            "  return table.position;", "}",
            "/* The message lives until the builder is next used. Null if it is too large, or memory ran out. */",
            f"static inline const carhost_message* {name}_encode(carhost_builder* builder, const {name}* value) {{",
            "  carhost_begin_message(builder);",
            f"  return carhost_end_message(builder, {name}_write(builder, value));", "}"]


def _accessors(name: str, field: Field) -> list[str]:
    position = f"carhost_field(view.table, {field.id})"
    parameters = f"{name}_view view"
    lines = []
    if field.type.is_vector:
        lines.append(f"static inline size_t {name}_count_{field.name}({parameters}) {{ "
                     f"return carhost_count_at(view.table, {position}, {_item_size(field)}); }}")
        position = f"carhost_item_at(view.table, {position}, {_item_size(field)}, index)"
        parameters += ", size_t index"
    elif field.is_optional:
        lines.append(f"static inline bool {name}_has_{field.name}({parameters}) {{ return {position} != 0; }}")

    result = _item(field)
    if "fd" in field.attributes:
        body = f"return carhost_fd_at(view.table, {position});"
    elif field.type.base == "string":
        body = f"return carhost_text_at(view.table, {position});"
    elif field.type.base == "table":
        result += "_view"
        body = f"const {result} child = {{carhost_table_at(view.table, {position})}}; return child;"
    else:
        stored = "uint8_t" if field.type.base == "bool" else result
        body = (f"{stored} value = ({stored}){_default(field)}; "
                f"carhost_scalar_at(view.table, {position}, &value, sizeof value); return value;")
    return lines + [f"static inline {result} {name}_get_{field.name}({parameters}) {{ {body} }}"]


def _reader(table: Table) -> list[str]:
    name = _name(table.name)
    return ["/* It borrows the message. An absent field, or an item past the end, reads as its default. */",
            f"typedef struct {name}_view {{ carhost_view table; }} {name}_view;",
            f"static inline {name}_view {name}_read(const carhost_message* message) {{",
            f"  const {name}_view view = {{carhost_root(message)}};", "  return view;", "}",
            *(line for each in table.live_fields for line in _accessors(name, each))]


def _service(service: Service) -> list[str]:
    prefix = _name(service.namespace)
    return [*_comment(service.doc), f'#define {prefix}_INTERFACE "{service.interface}"',
            f"#define {prefix}_MAJOR {service.version[0]}"]


def header(schema: Schema, stem: str, includes: list[str]) -> str:
    """`includes` are the stems of the schemas that the file includes."""
    blocks = [[f"/* Generated from {stem}.fbs. Do not edit. */", "#pragma once"],
              ["#include <carhost/c/codec.h>", *(f"#include <carhost/interfaces/{each}.h>" for each in includes)]]
    blocks += [_enum(enum) for enum in schema.enums.values() if enum.file == stem]
    blocks += [_struct(table) + _writer(table) + _reader(table) for table in in_dependency_order(schema, stem)]
    blocks += [_service(service) for service in schema.services if service.file == stem]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"
