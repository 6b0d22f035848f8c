"""The lists whose items are KEY=VALUE pairs. An item that its service would refuse must not keep the others out."""

import re
from collections.abc import Callable

from .target import Target

Fields = dict[str, str]

ZONES = "config_occupant_zones"
DISPLAYS = "config_occupant_display_mapping"
CAMERAS = "config_carEvsService"
_NUMBER = "[0-9]{1,9}"
_PORT = "25[0-5]|2[0-4][0-9]|1?[0-9]{1,2}"


def fields_of(item: str) -> Fields:
    pairs = [piece.partition("=") for piece in item.split(",") if piece.strip()]
    return {key.strip(): re.sub(r"\s*\|\s*", "|", value.strip()) for key, _, value in pairs}


def text_of(fields: Fields) -> str:
    return ",".join(f"{key}={value}" for key, value in fields.items())


def _fault(fields: Fields, patterns: dict[str, str], required: list[str]) -> str | None:
    for key, value in fields.items():
        if key not in patterns:
            return f"carhost does not know {key}; it may be from another release."
        if not re.fullmatch(patterns[key], value):
            return f"carhost does not know {key}={value}; it may be from another release."
    return next((f"it has no {key}." for key in required if key not in fields), None)


def _choices(target: Target, plugin: str, setting: str, field: str) -> str:
    return "|".join(target.spec(plugin, setting)["fields"][field]["choices"])


def _zone_fault(target: Target, fields: Fields, taken: dict[str, list[Fields]]) -> str | None:
    patterns = {"occupantZoneId": _NUMBER, "occupantType": _choices(target, "occupant-zone", "zones", "type"),
                "seatRow": "[1-3]", "seatSide": _choices(target, "occupant-zone", "zones", "side")}
    if fault := _fault(fields, patterns, ["occupantZoneId", "occupantType", "seatRow"]):
        return fault
    if any(fields["occupantZoneId"] == each["occupantZoneId"] for each in taken[ZONES]):
        return f"zone {fields['occupantZoneId']} is declared twice."
    return None


def _display_fault(target: Target, fields: Fields, taken: dict[str, list[Fields]]) -> str | None:
    input_type = f"({'|'.join(target.enum_names('occupant_zone', 'InputType'))})"
    patterns = {"displayPort": _PORT, "displayUniqueId": "[^=]+", "occupantZoneId": _NUMBER,
                "displayType": _choices(target, "occupant-zone", "displays", "type"),
                "inputTypes": rf"{input_type}(\|{input_type})*"}
    address = "displayUniqueId" if "displayUniqueId" in fields else "displayPort"
    if fault := _fault(fields, patterns, [address, "displayType", "occupantZoneId"]):
        return fault
    if fields["occupantZoneId"] not in ([each["occupantZoneId"] for each in taken[ZONES]] or ["0"]):
        return f"no input declares zone {fields['occupantZoneId']}."
    if any(fields[address] == each.get(address) for each in taken[DISPLAYS]):
        return "that display is mapped twice."
    return None


def _camera_fault(target: Target, fields: Fields, taken: dict[str, list[Fields]]) -> str | None:
    patterns = {"serviceType": _choices(target, "evs", "cameras", "type"), "cameraId": ".+", "activityName": ".*"}
    return _fault(fields, patterns, ["serviceType", "cameraId"])


# Each says why an item cannot be taken, given those that were. Zones come before the displays that name them.
FAULTS: dict[str, Callable[[Target, Fields, dict[str, list[Fields]]], str | None]] = {
    ZONES: _zone_fault, DISPLAYS: _display_fault, CAMERAS: _camera_fault}
