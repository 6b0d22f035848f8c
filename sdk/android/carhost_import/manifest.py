"""The manifest that is being written, and the report of what was left out of it."""

import json
import re
from dataclasses import dataclass

from .resources import Value

LEFT_OVER = ""


@dataclass
class Note:
    place: str
    subject: str
    text: str


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", lambda found: f"\\u{ord(found[0]):04x}", text)


def _toml(value: Value) -> list[str]:
    if isinstance(value, list) and len(value) > 1:
        return ["[", *(f"  {' '.join(_toml(item))}," for item in value), "]"]
    return [_printable(json.dumps(value, ensure_ascii=False))]


class Manifest:
    def __init__(self) -> None:
        self._tables: dict[str, list[list[str]]] = {}
        self.notes: list[Note] = []

    def set(self, table: str, name: str, value: Value, origin: str) -> None:
        first, *rest = _toml(value)
        self._tables.setdefault(table, []).append([f"# {_printable(origin)}", f"{name} = {first}", *rest])

    def report(self, place: str, subject: str, text: str) -> None:
        self.notes.append(Note(place, subject, text))

    def leave_out(self, table: str, name: str, value: Value, note: Note) -> None:
        """It is reported, and kept as a comment."""
        self.notes.append(note)
        first, *rest = _toml(value)
        lines = [f"{note.subject}, {note.place}", f"Left out: {note.text}", f"{name} = {first}", *rest]
        self._tables.setdefault(table, []).append([f"# {_printable(line)}" for line in lines])

    def text(self) -> str:
        blocks = [["# Made by `carctl import android-config`. Lay it over a manifest that names the drivers.",
                   "schema = 1"]]
        for table in sorted(self._tables, key=lambda name: (name == LEFT_OVER, name != "features", name)):
            heading = f"[{table}]" if table != LEFT_OVER else "# Android's keys that became no setting."
            first, *rest = self._tables[table]
            blocks += [[heading, *first], *rest] if table != LEFT_OVER else [[heading], first, *rest]
        return "\n\n".join("\n".join(block) for block in blocks) + "\n"
