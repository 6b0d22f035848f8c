"""An interface schema as plain data, and the rules that it must keep."""

import re
from dataclasses import dataclass, field

EMPTY = "carhost.Empty"

SCALAR_SIZES = {
    "bool": 1, "byte": 1, "ubyte": 1, "short": 2, "ushort": 2, "int": 4, "uint": 4,
    "long": 8, "ulong": 8, "float": 4, "double": 8,
}

# Names that would not compile in the generated C or C++.
KEYWORDS = frozenset("""
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl concept const consteval
    constexpr constinit continue decltype default delete do double else enum errno explicit export extern false float
    for friend goto if inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private
    protected public register requires restrict return short signed sizeof static struct switch template this throw
    true try typedef typeid typename union unsigned using virtual void volatile while xor xor_eq""".split())


class InputError(Exception):
    """A fault in the user's file. The message names the file, and the line where there is one."""


@dataclass
class Type:
    base: str  # a scalar's name, "string" or "table"
    name: str = ""  # of the table or enum
    is_vector: bool = False

    def __str__(self) -> str:
        item = self.name or self.base
        return f"[{item}]" if self.is_vector else item


@dataclass
class Declaration:
    name: str  # with its namespace, for a table, enum or service
    doc: list[str]
    attributes: dict[str, str]
    file: str = ""

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def namespace(self) -> str:
        return self.name.rpartition(".")[0]


@dataclass
class Field(Declaration):
    id: int = 0
    type: Type = field(default_factory=lambda: Type(""))
    default: int | float = 0
    is_optional: bool = False  # a scalar with `= null`, or a table marked (optional)
    is_deprecated: bool = False

    @property
    def is_scalar(self) -> bool:
        return self.type.base in SCALAR_SIZES and not self.type.is_vector


@dataclass
class Table(Declaration):
    fields: list[Field] = field(default_factory=list)
    is_struct: bool = False

    @property
    def live_fields(self) -> list[Field]:
        return [each for each in self.fields if not each.is_deprecated]


@dataclass
class EnumValue(Declaration):
    value: int = 0


@dataclass
class Enum(Declaration):
    base: str = ""
    values: list[EnumValue] = field(default_factory=list)


@dataclass
class Method(Declaration):
    request: str = ""
    reply: str = ""

    @property
    def is_stream(self) -> bool:
        return self.attributes.get("streaming") == "server"


@dataclass
class Service(Declaration):
    methods: list[Method] = field(default_factory=list)

    @property
    def interface(self) -> str:
        return self.attributes.get("interface", "")

    @property
    def version(self) -> tuple[int, int]:
        major, minor = self.attributes["version"].split(".")
        return int(major), int(minor)


@dataclass
class Schema:
    """With all that it includes. A declaration's `file` is the stem of the file that holds it."""

    tables: dict[str, Table]
    enums: dict[str, Enum]
    services: list[Service]


def _table_faults(table: Table) -> list[tuple[str, str]]:
    if table.is_struct:
        return [(table.short_name, "a struct cannot grow; use a table")]
    faults = []
    for each in table.live_fields:
        if each.type.base not in (*SCALAR_SIZES, "string", "table"):
            faults.append((each.name, "unions and arrays are not supported; use (optional) tables"))
        if "required" in each.attributes:
            faults.append((each.name, "a required field could never be retired; check it in the service"))
        if "fd" in each.attributes and str(each.type) != "int":
            faults.append((each.name, "an (fd) field must be an int"))
        if "merge_key" in each.attributes and (each.type.is_vector or each.type.base == "table" or each.is_optional):
            faults.append((each.name, "a (merge_key) field must be a plain scalar or a string"))
    return faults


def _service_faults(service: Service) -> list[tuple[str, str]]:
    faults = []
    if service.interface != service.file:
        faults.append((service.short_name, f'the service needs (interface: "{service.file}"), as its file is named'))
    if not re.fullmatch(r"[1-9]\d*\.\d+", service.attributes.get("version", "")):
        faults.append((service.short_name, 'the service needs a version, such as (version: "1.0")'))
    is_private = service.interface.startswith("hal.") or "internal" in service.attributes
    for method in service.methods:
        guards = [name for name in ("permission", "open") if name in method.attributes]
        if len(guards) > 1 or not (guards or is_private):
            faults.append((method.name, 'a method needs either (permission: "NAME") or (open)'))
        if method.attributes.get("streaming", "server") != "server":
            faults.append((method.name, 'only (streaming: "server") is supported'))
        if "overflow" in method.attributes and (method.attributes["overflow"] != "latest" or not method.is_stream):
            faults.append((method.name, 'only a stream can have an overflow rule, and it is "latest"'))
    return faults


def in_dependency_order(schema: Schema, stem: str) -> list[Table]:
    """The file's tables, each after those that it holds."""
    ordered: dict[str, Table] = {}

    def visit(table: Table, path: list[str]) -> None:
        if table.name in path:
            raise InputError(f"{stem}.fbs: a table may not hold itself: {' -> '.join([*path, table.name])}")
        if table.name in ordered or table.file != stem:
            return
        for each in table.live_fields:
            if each.type.base == "table":
                visit(schema.tables[each.type.name], [*path, table.name])
        ordered[table.name] = table

    for table in schema.tables.values():
        visit(table, [])
    return list(ordered.values())


def check(schema: Schema, stem: str, path: str, source: str) -> None:
    """Raises InputError for what FlatBuffers allows and carhost does not."""
    faults = [fault for table in schema.tables.values() if table.file == stem for fault in _table_faults(table)]
    services = [service for service in schema.services if service.file == stem]
    faults += [(extra.short_name, "a file holds one service") for extra in services[1:]]
    faults += [fault for service in services for fault in _service_faults(service)]
    names = [each.name for table in schema.tables.values() if table.file == stem for each in table.live_fields]
    names += [method.name for service in services for method in service.methods]
    faults += [(name, "C or C++ has this keyword; choose another name") for name in names if name in KEYWORDS]

    def line_of(name: str) -> int:
        found = re.search(rf"^[^/\n]*\b{re.escape(name)}\s*[:({{]", source, re.MULTILINE)
        return source.count("\n", 0, found.start()) + 1 if found else 1

    if faults:
        raise InputError("\n".join(f"{path}:{line_of(name)}: {name}: {cause}" for name, cause in faults))
