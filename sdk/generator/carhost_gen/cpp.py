"""Writes the C++ header of a schema: its types, and the provider and proxy of its service."""

import math

from .model import EMPTY, SCALAR_SIZES, Declaration, Enum, Field, Method, Schema, Service, Table, in_dependency_order

_SCALARS = {
    "bool": "bool", "byte": "std::int8_t", "ubyte": "std::uint8_t", "short": "std::int16_t",
    "ushort": "std::uint16_t", "int": "std::int32_t", "uint": "std::uint32_t", "long": "std::int64_t",
    "ulong": "std::uint64_t", "float": "float", "double": "double", "string": "std::string",
}


def _qualified(name: str) -> str:
    return "::" + name.replace(".", "::")


def _comment(lines: list[str], indent: str = "") -> list[str]:
    return [f"{indent}/// {line}".rstrip() for line in lines]


def _field_type(field: Field) -> str:
    if "fd" in field.attributes:
        return "::carhost::Fd"
    item = _qualified(field.type.name) if field.type.name else _SCALARS[field.type.base]
    if field.type.is_vector:
        return f"std::vector<{item}>"
    return f"std::optional<{item}>" if field.is_optional else item


def _default(field: Field) -> str:
    """A C++ expression, or nothing where the default is the type's own."""
    if not field.is_scalar or field.is_optional or "fd" in field.attributes or field.default == 0:
        return ""
    if math.isfinite(field.default):
        return f"static_cast<{_field_type(field)}>({field.default!r})"
    special = '__builtin_nanf("")' if math.isnan(field.default) else "__builtin_inff()"
    return f"static_cast<{_field_type(field)}>({'-' if field.default < 0 else ''}{special})"


def layout(table: Table) -> tuple[dict[str, int], int]:
    """Each field's offset in the table, and the table's size. Large fields go first, so all are aligned."""
    sizes = {each.name: SCALAR_SIZES[each.type.base] if each.is_scalar else 4 for each in table.live_fields}
    offsets = {}
    end = 8 if 8 in sizes.values() else 4
    for name in sorted(sizes, key=lambda each: -sizes[each]):
        offsets[name] = end
        end += sizes[name]
    return offsets, end


def _enum(enum: Enum) -> list[str]:
    name = enum.short_name
    lines = [*_comment(enum.doc), f"enum class {name} : {_SCALARS[enum.base]} {{"]
    for value in enum.values:
        lines += [*_comment(value.doc, "  "), f"  {value.name} = {value.value},"]
    lines += ["};", "/// Empty for a value that this version of the schema does not have.",
              f"constexpr std::string_view name_of({name} value) {{", "  switch (value) {"]
    lines += [f'    case {name}::{value.name}: return "{value.name}";' for value in enum.values]
    return lines + ["  }", "  return {};", "}",
                    f"constexpr bool is_known({name} value) {{ return !name_of(value).empty(); }}"]


def _table(table: Table) -> list[str]:
    name = table.short_name
    lines = [*_comment(table.doc), f"struct {name} {{",
             f'  static constexpr std::string_view type_name = "{table.name}";']
    for each in table.live_fields:
        lines += [*_comment(each.doc, "  "), f"  {_field_type(each)} {each.name}{{{_default(each)}}};"]
    lines += [f"  bool operator==(const {name}&) const = default;", "};"]

    offsets, size = layout(table)
    value = f"[[maybe_unused]] const {name}& value"
    lines += [f"inline std::size_t write_table(::carhost::codec::Writer& writer, {value}) {{",
              f"  const auto table = writer.begin_table({len(table.fields)}, {size});"]
    lines += [f"  writer.put(table.slot({each.id}, {offsets[each.name]}), value.{each.name});"
              for each in table.live_fields]
    lines += ["  return table.position;", "}",
              "inline void read_table([[maybe_unused]] ::carhost::codec::Reader& reader,",
              "    [[maybe_unused]] const ::carhost::codec::Reader::Open& table, "
              f"[[maybe_unused]] {name}& value) {{"]
    for each in table.live_fields:
        fallback = f", {_default(each)}" if _default(each) else ""
        lines.append(f"  reader.get(reader.field(table, {each.id}), value.{each.name}{fallback});")
    lines += ["}", f"inline std::uint64_t merge_key({value}) {{",
              "  std::uint64_t key = ::carhost::codec::kFirstMergeKey;"]
    lines += [f"  key = ::carhost::codec::mix(key, value.{each.name});"
              for each in table.live_fields if "merge_key" in each.attributes]
    return lines + ["  return key;", "}"]


def _method_doc(method: Method) -> list[str]:
    permission = method.attributes.get("permission")
    return _comment(method.doc + ([f"Permission: {permission}."] if permission else []), "  ")


def _result(method: Method) -> str:
    return "void" if method.is_stream or method.reply == EMPTY else _qualified(method.reply)


def _provider(service: Service, binary: bytes) -> list[str]:
    lines = [*_comment(service.doc),
             "/// Its methods run on the loop, after the host has checked the permission. They may be coroutines.",
             "class Provider {", " public:",
             f'  static constexpr std::string_view kInterface = "{service.interface}";',
             "  virtual ~Provider() = default;"]
    routes = []
    for method in service.methods:
        request, reply = _qualified(method.request), _qualified(method.reply)
        parameters = {"caller": "::carhost::Caller", "request": request}
        if method.is_stream:
            parameters["stream"] = f"::carhost::Stream<{reply}>"
        used = [name for name in parameters if name != "request" or method.request != EMPTY]
        signature = ", ".join(f"{parameters[name]} {name}" for name in used)
        lines += [*_method_doc(method),
                  f"  virtual ::carhost::Async<{_result(method)}> {method.name}({signature}) = 0;"]
        taken = ", ".join(f"{kind}&&{' ' + name if name in used else ''}" for name, kind in parameters.items())
        passed = ", ".join(f"std::move({name})" for name in used)
        entry = f"open<{request}, {reply}>" if method.is_stream else f"answer<{request}>"
        routes += [f'    if (incoming.method() == "{method.name}") {{',
                   f"      incoming.template {entry}([this]({taken}) {{ return this->{method.name}({passed}); }});",
                   "      return true;", "    }"]
    lines += ["  /// The binary schema, for hosts that load no file: the test kit's fakes.",
              "  static std::string_view binary_schema() {", "    alignas(8) static constexpr char kBytes[] ="]
    for start in range(0, len(binary), 64):
        lines.append('"' + "".join(f"\\{byte:o}" for byte in binary[start:start + 64]) + '"')
    return lines + [f"    ;\n    return {{kBytes, {len(binary)}}};", "  }", "", " protected:",
                    "  template <class Incoming>", "  bool dispatch(const Incoming& incoming) {",
                    *routes, "    return false;", "  }", "};"]


def _proxy(service: Service) -> list[str]:
    lines = [*_comment(service.doc), "class Proxy : public ::carhost::ProxyBase {", " public:",
             f'  static constexpr std::string_view kInterface = "{service.interface}";',
             "  using ProxyBase::ProxyBase;"]
    for method in service.methods:
        has_request = method.request != EMPTY
        parameter = f"const {_qualified(method.request)}& request, " if has_request else ""
        arguments = (f'{{kInterface, {service.version[0]}, "{method.name}"}}, '
                     f"{'request' if has_request else '::carhost::Empty{}'}")
        lines += _method_doc(method)
        if method.is_stream:
            lines += [f"  ::carhost::Handle {method.name}({parameter}"
                      f"const ::carhost::EventHandler<{_qualified(method.reply)}>& on_event,",
                      "      ::carhost::StreamOptions options = {}) const {",
                      f"    return open_stream({arguments}, on_event, std::move(options));", "  }"]
        else:
            lines += [f"  ::carhost::Async<{_result(method)}> {method.name}({parameter}"
                      "::carhost::CallOptions options = {}) const {",
                      f"    return send_call<{_result(method)}>({arguments}, options);", "  }"]
    return lines + ["};"]


def _in_namespace(declaration: Declaration, lines: list[str]) -> list[str]:
    namespace = declaration.namespace.replace(".", "::")
    return [f"namespace {namespace} {{", *lines, "}", ""] if namespace else [*lines, ""]


def header(schema: Schema, stem: str, includes: list[str], binary: bytes) -> str:
    """`includes` are the stems of the schemas that the file includes."""
    services = [service for service in schema.services if service.file == stem]
    lines = [f"// Generated from {stem}.fbs. Do not edit.", "#pragma once", "",
             f"#include <carhost/{'provider' if services else 'codec'}.hpp>"]
    lines += [f"#include <carhost/interfaces/{include}.hpp>" for include in includes] + [""]
    for enum in schema.enums.values():
        if enum.file == stem:
            lines += _in_namespace(enum, _enum(enum))
    for table in in_dependency_order(schema, stem):
        if table.name != EMPTY:
            lines += _in_namespace(table, _table(table))
    for service in services:
        lines += _in_namespace(service, [*_provider(service, binary), "", *_proxy(service)])
    return "\n".join(lines)
