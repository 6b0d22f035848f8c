"""Reads the binary schemas that flatc writes. Debian has no Python form of FlatBuffers' reflection schema."""

import struct
from pathlib import PurePosixPath

from .model import Enum, EnumValue, Field, Method, Schema, Service, Table, Type

_BASE_TYPES = ["none", "union", "bool", "byte", "ubyte", "short", "ushort", "int", "uint", "long", "ulong",
               "float", "double", "string", "vector", "table", "union", "array"]


class _Node:
    """One table of the binary schema. Fields go by their ids in reflection.fbs."""

    def __init__(self, data: bytes, position: int) -> None:
        self.data = data
        self.position = position

    def _unpack(self, code: str, position: int) -> int:
        value: int = struct.unpack_from("<" + code, self.data, position)[0]
        return value

    def _field(self, field_id: int) -> int:
        vtable = self.position - self._unpack("i", self.position)
        entry = 4 + 2 * field_id
        offset = self._unpack("H", vtable + entry) if entry < self._unpack("H", vtable) else 0
        return self.position + offset if offset else 0

    def _follow(self, position: int) -> int:
        return position + self._unpack("I", position)

    def _items(self, field_id: int) -> list[int]:
        if not (position := self._field(field_id)):
            return []
        start = self._follow(position)
        return [self._follow(start + 4 + 4 * index) for index in range(self._unpack("I", start))]

    def _text(self, start: int) -> str:
        return self.data[start + 4:start + 4 + self._unpack("I", start)].decode(errors="replace")

    def number(self, field_id: int, code: str, default: int = 0) -> int:
        return self._unpack(code, position) if (position := self._field(field_id)) else default

    def text(self, field_id: int) -> str:
        return self._text(self._follow(position)) if (position := self._field(field_id)) else ""

    def child(self, field_id: int) -> "_Node":
        return _Node(self.data, self._follow(self._field(field_id)))

    def children(self, field_id: int) -> list["_Node"]:
        return [_Node(self.data, position) for position in self._items(field_id)]

    def doc(self, field_id: int) -> list[str]:
        return [self._text(position).strip() for position in self._items(field_id)]

    def attributes(self, field_id: int) -> dict[str, str]:
        return {pair.text(0): pair.text(1) for pair in self.children(field_id)}

    def file(self, field_id: int) -> str:
        return PurePosixPath(self.text(field_id)).stem


def _field(node: _Node, table_names: list[str], enum_names: list[str]) -> Field:
    described = node.child(1)
    base = _BASE_TYPES[described.number(0, "b")]
    is_vector = base == "vector"
    if is_vector:
        base = _BASE_TYPES[described.number(1, "b")]
    index = described.number(2, "i", -1)
    name = "" if index < 0 else (table_names if base == "table" else enum_names)[index]
    attributes = node.attributes(9)
    if base == "table":
        is_optional = "optional" in attributes
    else:
        is_optional = base != "string" and node.number(11, "B") != 0
    return Field(node.text(0), node.doc(10), attributes, id=node.number(2, "H"), type=Type(base, name, is_vector),
                 default=node.number(5, "d") if base in ("float", "double") else node.number(4, "q"),
                 is_optional=is_optional and not is_vector, is_deprecated=node.number(6, "B") != 0)


def read_schema(data: bytes) -> Schema:
    root = _Node(data, struct.unpack_from("<I", data)[0])
    table_names = [node.text(0) for node in root.children(0)]
    enum_names = [node.text(0) for node in root.children(1)]
    tables = [
        Table(node.text(0), node.doc(6), node.attributes(5), node.file(7), is_struct=node.number(2, "B") != 0,
              fields=sorted((_field(each, table_names, enum_names) for each in node.children(1)),
                            key=lambda each: each.id))
        for node in root.children(0)]
    enums = [
        Enum(node.text(0), node.doc(5), node.attributes(4), node.file(6), _BASE_TYPES[node.child(3).number(0, "b")],
             [EnumValue(each.text(0), each.doc(4), {}, value=each.number(1, "q")) for each in node.children(1)])
        for node in root.children(1)]
    services = [
        Service(node.text(0), node.doc(3), node.attributes(2), node.file(4),
                [Method(each.text(0), each.doc(4), each.attributes(3), request=each.child(1).text(0),
                        reply=each.child(2).text(0)) for each in node.children(1)])
        for node in root.children(5)]
    return Schema({table.name: table for table in tables}, {enum.name: enum for enum in enums}, services)
