"""The standard properties and their enums, and values as plain Python."""

import functools
import importlib.resources
import tomllib
from typing import Any

from .codec import Enum, member_of
from .interfaces.vehicle_types import Value, ValueStatus

# By the bits of an id.
_AREA_ENUMS = {3: "VehicleAreaWindow", 4: "VehicleAreaMirror", 5: "VehicleAreaSeat", 6: "VehicleAreaDoor",
               7: "VehicleAreaWheel"}
_BOOLEAN = 0x20
_SCALARS = {0x20: "int32s", 0x40: "int32s", 0x50: "int64s", 0x60: "floats"}
_OTHERS = {0x10: "text", 0x41: "int32s", 0x51: "int64s", 0x61: "floats", 0x70: "bytes"}
_PAYLOAD = ("int32s", "int64s", "floats", "bytes", "text")


@functools.cache
def _standard() -> dict[str, Any]:
    return tomllib.loads(importlib.resources.files("carhost").joinpath("standard.toml").read_text("utf-8"))


@functools.cache
def standard_ids() -> dict[str, int]:
    return {name: facts["id"] for name, facts in _standard()["properties"].items()}


@functools.cache
def enum(*names: str) -> type[Enum]:
    """Such as `enum("VehicleGear").GEAR_DRIVE`. With several names it has the values of all."""
    values = {key: value - (value >> 31 << 32) if value > 0 else value
              for name in names for key, value in _standard()["enums"][name].items()}
    make: Any = Enum
    made: type[Enum] = make(names[0], values)
    return made


@functools.cache
def _values_of(property_id: int) -> type[Enum] | None:
    names = next((each.get("values") for each in _standard()["properties"].values() if each["id"] == property_id), None)
    return enum(*names) if names else None


def area_id(property_id: int, area: int | str) -> int:
    """From a number, or names joined by |."""
    if not isinstance(area, str):
        return area
    if area.upper() == "GLOBAL":
        return 0
    if not (names := _AREA_ENUMS.get(property_id >> 24 & 0xF)):
        raise ValueError(f"its areas have no names, so {area!r} is none of them")
    return sum({member_of(enum(names), word.strip()) for word in area.split("|")})


def to_value(property_id: int, area: int, plain: Any) -> Value:
    """A MIXED property takes a dict of the payload's fields, or a list of int32s."""
    kind = property_id >> 16 & 0xFF
    if kind == _BOOLEAN and plain not in (True, False):
        raise ValueError(f"{plain!r} is neither True nor False")
    if kind in _SCALARS:
        payload = {_SCALARS[kind]: [plain]}
    elif kind in _OTHERS or not isinstance(plain, dict):
        payload = {_OTHERS.get(kind, "int32s"): plain}
    elif plain.keys() <= set(_PAYLOAD):
        payload = dict(plain)
    else:
        raise ValueError(f"a mixed value has the keys {', '.join(_PAYLOAD)}")
    if (names := _values_of(property_id)) and isinstance(items := payload.get("int32s"), (list, tuple)):
        payload["int32s"] = [member_of(names, each) if isinstance(each, str) else each for each in items]
    fields: dict[str, Any] = payload
    return Value(property_id, area, **fields)


def to_plain(value: Value) -> Any:
    """None unless it is available."""
    kind = value.property >> 16 & 0xFF
    if value.status != ValueStatus.AVAILABLE:
        return None
    if kind in _OTHERS:
        return getattr(value, _OTHERS[kind])
    if kind not in _SCALARS:
        return {name: getattr(value, name) for name in _PAYLOAD}
    if not (items := getattr(value, _SCALARS[kind])):
        return None
    if kind == _BOOLEAN:
        return bool(items[0])
    return names(items[0]) if (names := _values_of(value.property)) else items[0]
