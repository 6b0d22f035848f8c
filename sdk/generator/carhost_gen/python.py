"""Writes a schema as a typed module for the Python client."""

import keyword
import math
from collections.abc import Callable

from .model import EMPTY, Declaration, Enum, Field, InputError, Method, Schema, Service, Table

_BANNER = "# Generated from {}. Do not edit."
# A method with one of these names would hide what every service or car has.
_TAKEN = frozenset(["self", "with_timeout"])
_CAR_HAS = frozenset(["close", "connected", "properties", "service", "timeout", "wait_until_ready"])


def identifier(name: str) -> str:
    """A schema's name as Python has it: `except` is `except_`, and `vehicle.types` is `vehicle_types`."""
    plain = name.replace(".", "_").replace("-", "_")
    if not plain.isidentifier():
        raise InputError(f"{name!r} cannot be a name in Python")
    return plain + "_" if keyword.iskeyword(plain) or plain in _TAKEN else plain


def is_for_apps(service: Service) -> bool:
    return not service.interface.startswith("hal.") and "internal" not in service.attributes


def _docstring(lines: list[str], indent: str) -> list[str]:
    return [indent + repr("\n".join(lines))] if lines else []


class _Module:
    """Everything from outside is spelled with a leading underscore, since a field may be called `bytes` or `list`."""

    def __init__(self, schema: Schema, is_imported: Callable[[Declaration], bool]) -> None:
        self.schema = schema
        self.imports: set[str] = set()
        everything: list[Declaration] = [*schema.enums.values(), *schema.tables.values()]
        self.own = [each for each in everything if not is_imported(each) and each.name != EMPTY]
        short_names = [each.short_name for each in self.own]
        self.names = {each.name: identifier(each.short_name if short_names.count(each.short_name) == 1 else each.name)
                      for each in self.own}

    def spell(self, name: str) -> str:
        if name == EMPTY:
            return "_codec.Empty"
        if name in self.names:
            return self.names[name]
        declared = self.schema.tables.get(name) or self.schema.enums[name]
        self.imports.add(identifier(declared.file))
        return f"_{identifier(declared.file)}.{identifier(declared.short_name)}"

    def annotation(self, field: Field, is_argument: bool) -> str:
        kind = field.type
        if "fd" in field.attributes:
            return "_codec.HasFileno | None" if is_argument else "_codec.Fd | None"
        if str(kind) == "[ubyte]":
            return "_py.bytes"
        plain = {"string": "str", "bool": "bool", "float": "float", "double": "float"}.get(kind.base, "int")
        item = self.spell(kind.name) if kind.name else f"_py.{plain}"
        if is_argument and kind.name:
            item += " | _abc.Mapping[_py.str, _py.object]" if kind.base == "table" else " | _py.int | _py.str"
        if kind.is_vector:
            return f"_abc.Sequence[{item}]" if is_argument else f"_py.list[{item}]"
        return item + " | None" if field.is_optional or (is_argument and kind.base == "table") else item

    def default(self, field: Field, is_argument: bool) -> str:
        kind = field.type
        if field.is_optional or "fd" in field.attributes:
            return "None"
        if str(kind) == "[ubyte]":
            return 'b""'
        if kind.is_vector:
            return "()" if is_argument else "_dataclasses.field(default_factory=_py.list)"
        if kind.base == "table":
            return "None" if is_argument else f"_dataclasses.field(default_factory=lambda: {self.spell(kind.name)}())"
        if kind.name:
            return f"{self.spell(kind.name)}({field.default})"
        if not math.isfinite(field.default):
            return f'_py.float("{field.default}")'
        return '""' if kind.base == "string" else repr(bool(field.default) if kind.base == "bool" else field.default)

    def layout(self, field: Field) -> str:
        base = "fd" if "fd" in field.attributes else field.type.base
        parts = [repr(identifier(field.name)), str(field.id), repr(base)]
        parts += [f"lambda: {self.spell(field.type.name)}"] if field.type.name else []
        parts += ["is_vector=True"] if field.type.is_vector else []
        return f"_codec.Field({', '.join(parts)})"

    def enum(self, enum: Enum) -> list[str]:
        return [f"class {self.spell(enum.name)}(_codec.Enum):", *_docstring(enum.doc, "    "),
                *(f"    {identifier(each.name)} = {each.value}" for each in enum.values)]

    def table(self, table: Table) -> list[str]:
        lines = ["@_dataclasses.dataclass", f"class {self.spell(table.name)}(_codec.Table):",
                 *_docstring(table.doc, "    ")]
        for each in table.live_fields:
            lines += [f"    {identifier(each.name)}: {self.annotation(each, False)} = {self.default(each, False)}",
                      *_docstring(each.doc, "    ")]
        return [*lines, "    _FIELDS = (", *(f"        {self.layout(each)}," for each in table.live_fields), "    )"]

    def method(self, method: Method) -> list[str]:
        fields = self.schema.tables[method.request].live_fields
        parameters = "".join(f", {identifier(each.name)}: {self.annotation(each, True)} = {self.default(each, True)}"
                             for each in fields)
        values = ", ".join(identifier(each.name) for each in fields)
        reply = self.spell(method.reply)
        arguments = f"{method.name!r}, {self.spell(method.request)}, [{values}], {reply}"
        if method.is_stream:
            result, body = f"_Stream[{reply}]", f"return self._open({arguments}, {'overflow' in method.attributes})"
        elif method.reply == EMPTY:
            result, body = "None", f"self._call({arguments})"
        else:
            result, body = reply, f"return self._call({arguments})"
        permission = [f"Permission: {rule}"] if (rule := method.attributes.get("permission")) else []
        return ["", f"    def {identifier(method.name)}(self{parameters}) -> {result}:",
                *_docstring([*method.doc, *permission], "        "), f"        {body}"]

    def service(self, service: Service) -> list[str]:
        return ["class Proxy(_Service):", *_docstring(service.doc, "    "), f"    _NAME = {service.interface!r}",
                f"    _MAJOR = {service.version[0]}", *(line for each in service.methods for line in self.method(each))]


def module(schema: Schema, stem: str, is_imported: Callable[[Declaration], bool]) -> str:
    """`is_imported` says which types `carhost.interfaces` has already."""
    made = _Module(schema, is_imported)
    blocks = [made.enum(each) if isinstance(each, Enum) else made.table(schema.tables[each.name]) for each in made.own]
    blocks += [made.service(each) for each in schema.services if each.interface == stem]
    head = [_BANNER.format(f"{identifier(stem)}'s schema"), "from __future__ import annotations", "",
            "import builtins as _py", "import collections.abc as _abc", "import dataclasses as _dataclasses", "",
            "from carhost import codec as _codec", "from carhost.service import Service as _Service",
            "from carhost.stream import Stream as _Stream",
            *(f"import carhost.interfaces.{name} as _{name}" for name in sorted(made.imports))]
    return "\n\n\n".join("\n".join(block) for block in [head, *blocks]) + "\n"


def package(schemas: dict[str, Schema]) -> dict[str, str]:
    """The files of `carhost.interfaces`, from the SDK's schemas by their stems. What apps cannot reach is left out."""
    public = [stem for stem, schema in schemas.items()
              if any(each.interface == stem and is_for_apps(each) for each in schema.services)]
    needed = {each.file for stem in public for each in [*schemas[stem].tables.values(), *schemas[stem].enums.values()]}
    files = {f"{identifier(stem)}.py": module(schemas[stem], stem, lambda each: each.file != stem)
             for stem in sorted({*public, *needed})}
    names = [name for stem in public if (name := identifier(stem)) not in _CAR_HAS]
    files["__init__.py"] = _BANNER.format("the schemas") + '\n"""A module for each of the SDK\'s interfaces."""\n'
    files["_all.py"] = "\n".join([
        _BANNER.format("the schemas"), "import typing", "", "", "class StandardServices:",
        '    """Tells type checkers what `Car.__getattr__` gives."""', "", "    if typing.TYPE_CHECKING:",
        *(f"        import carhost.interfaces.{name} as _{name}" for name in names),
        *(f"        {name}: _{name}.Proxy" for name in names), ""])
    return files
