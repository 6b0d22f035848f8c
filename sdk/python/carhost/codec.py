"""Messages as dataclasses, and their FlatBuffers form."""

import dataclasses
import os
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Protocol, TypeVar

from .errors import Code, Enum, Error, did_you_mean

__all__ = ["Empty", "Enum", "Fd", "Field", "HasFileno", "Table", "decode", "encode", "member_of"]

_FORMATS = {"bool": "?", "byte": "b", "ubyte": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "long": "q",
            "ulong": "Q", "float": "f", "double": "d", "fd": "i"}


class HasFileno(Protocol):
    def fileno(self) -> int: ...


class Fd:
    """A file descriptor that came with a message. It is closed by `close`, or else with this object."""

    def __init__(self, number: int) -> None:
        self._number = number

    def fileno(self) -> int:
        return self._number

    def close(self) -> None:
        number, self._number = self._number, -1
        if number >= 0:
            os.close(number)

    __del__ = close


@dataclasses.dataclass(frozen=True)
class Field:
    name: str
    id: int
    base: str
    declared: Callable[[], Any] | None = None  # Its table or enum, which may be defined further down.
    is_vector: bool = False


class Table:
    _FIELDS: ClassVar[tuple[Field, ...]] = ()


@dataclasses.dataclass
class Empty(Table):
    pass


_T = TypeVar("_T", bound=Table)
_E = TypeVar("_E", bound=Enum)


def member_of(enum: type[_E], name: str) -> _E:
    """By its name in any letter case, or by an ending that only it has: "drive" is GEAR_DRIVE."""
    members = {key.upper(): member for key, member in enum.__members__.items()}
    by_ending = [member for key, member in members.items() if key.endswith("_" + name.upper())]
    if name.upper() in members or len(by_ending) == 1:
        return members[name.upper()] if name.upper() in members else by_ending[0]
    raise ValueError(f"{name!r} is not one of {', '.join(members)}")


class _Writer:
    """Writes forwards: a table's vtable, the table, and then what it points to."""

    def __init__(self) -> None:
        self.data = bytearray(4)
        self.fds: list[int] = []

    def _append(self, content: bytes, alignment: int, lead: int = 0) -> int:
        self.data += bytes(-(len(self.data) + lead) % alignment) + content
        return len(self.data) - len(content)

    def link(self, position: int, target: int) -> None:
        struct.pack_into("<I", self.data, position, target - position)

    def _scalar(self, field: Field, value: Any) -> bytes:
        if field.base == "fd":
            self.fds.append(value.fileno())
            value = len(self.fds) - 1
        elif field.declared and isinstance(value, str):
            value = member_of(field.declared(), value)
        elif field.base == "bool" and value not in (True, False):
            raise ValueError(f"{value!r} is neither True nor False")
        try:
            return struct.pack("<" + _FORMATS[field.base], value)
        except (struct.error, OverflowError):
            raise ValueError(f"{value!r} does not fit the type {field.base}") from None

    def _object(self, field: Field, value: Any) -> int:
        if field.declared:
            return self.table(field.declared(), value)
        if not isinstance(value, str):
            raise ValueError(f"{value!r} is not a string")
        text = value.encode(errors="surrogateescape")
        return self._append(struct.pack("<I", len(text)) + text + b"\0", 4)

    def _vector(self, field: Field, items: Any) -> int:
        if isinstance(items, str) or not isinstance(items, Sequence):
            raise ValueError(f"{items!r} is not a list")
        count = struct.pack("<I", len(items))
        if field.base in _FORMATS:
            is_raw = field.base == "ubyte" and isinstance(items, bytes)
            content = bytes(items) if is_raw else b"".join(self._scalar(field, each) for each in items)
            return self._append(count + content, 8, lead=4)
        start = self._append(count + bytes(4 * len(items)), 4)
        for index, item in enumerate(items):
            self.link(start + 4 + 4 * index, self._object(field, item))
        return start

    def table(self, kind: type[Table], value: object) -> int:
        given = vars(value) if isinstance(value, kind) else value
        if not isinstance(given, Mapping):
            raise ValueError(f"{value!r} is neither a {kind.__name__} nor a dict")
        names = [field.name for field in kind._FIELDS]
        for name in given.keys() - names:
            raise ValueError(f"{kind.__name__} has no field {name!r}{did_you_mean(str(name), names)}")
        present = [field for field in kind._FIELDS if given.get(field.name) is not None]
        # Every field gets eight bytes, which aligns any of them.
        offsets = [0] * (max((field.id for field in present), default=-1) + 1)
        for index, field in enumerate(present):
            offsets[field.id] = 8 + 8 * index
        size = 8 + 8 * len(present)
        vtable = self._append(struct.pack(f"<HH{len(offsets)}H", 4 + 2 * len(offsets), size, *offsets), 2)
        start = self._append(bytes(size), 8)
        struct.pack_into("<i", self.data, start, start - vtable)
        for field in present:
            position, item = start + offsets[field.id], given[field.name]
            try:
                if field.is_vector or field.base not in _FORMATS:
                    self.link(position, self._vector(field, item) if field.is_vector else self._object(field, item))
                else:
                    content = self._scalar(field, item)
                    self.data[position:position + len(content)] = content
            except ValueError as error:
                raise ValueError(f"{field.name}: {error}") from None
        return start


class _Reader:
    def __init__(self, data: bytes, fds: Sequence[Fd]) -> None:
        self.data = data
        self.fds = fds

    def number(self, code: str, position: int) -> Any:
        return struct.unpack_from("<" + code, self.data, position)[0]

    def follow(self, position: int) -> int:
        return position + int(self.number("I", position))

    def _item(self, field: Field, position: int) -> object:
        if field.base in _FORMATS:
            number = self.number(_FORMATS[field.base], position)
            return self.fds[number] if field.base == "fd" else field.declared()(number) if field.declared else number
        if field.declared:
            table: Table = self.table(field.declared(), self.follow(position))
            return table
        return self._bytes(self.follow(position)).decode(errors="surrogateescape")

    def _bytes(self, start: int) -> bytes:
        return self.data[start + 4:start + 4 + self.number("I", start)]

    def _vector(self, field: Field, start: int) -> object:
        if field.base == "ubyte" and not field.declared:
            return self._bytes(start)
        step = struct.calcsize("<" + _FORMATS.get(field.base, "I"))
        return [self._item(field, start + 4 + step * index) for index in range(self.number("I", start))]

    def table(self, kind: type[_T], start: int) -> _T:
        vtable = start - self.number("i", start)
        values = {}
        for field in kind._FIELDS:
            entry = 4 + 2 * field.id
            if entry < self.number("H", vtable) and (offset := self.number("H", vtable + entry)):
                values[field.name] = (self._vector(field, self.follow(start + offset)) if field.is_vector
                                      else self._item(field, start + offset))
        return kind(**values)


def encode(kind: type[Table], value: object) -> tuple[bytes, list[int]]:
    """The message and the descriptors that it borrows, from a `kind` or a dict. ValueError names a wrong field."""
    writer = _Writer()
    writer.link(0, writer.table(kind, value))
    return bytes(writer.data), writer.fds


def decode(kind: type[_T], data: bytes, fds: Sequence[Fd] = ()) -> _T:
    reader = _Reader(data, fds)
    try:
        return reader.table(kind, reader.follow(0)) if data else kind()
    except (struct.error, IndexError):
        raise Error(Code.INTERNAL, f"a {kind.__name__} is malformed") from None
