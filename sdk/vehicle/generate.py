"""Makes the typed constants and the look-up tables of the standard properties.

Usage: generate.py standard.toml HEADER TABLES
"""

import sys
import tomllib
from pathlib import Path
from typing import Any

Table = dict[str, Any]

_TYPES = {
    0x10: "std::string", 0x20: "bool", 0x40: "std::int32_t", 0x41: "std::vector<std::int32_t>",
    0x50: "std::int64_t", 0x51: "std::vector<std::int64_t>", 0x60: "float", 0x61: "std::vector<float>",
    0x70: "std::vector<std::uint8_t>", 0xE0: "Value",
}
_ACCESS = {"r": "READ", "w": "WRITE", "rw": "READ_WRITE", "rw?": "READ_WRITE"}
_BANNER = "// Generated from standard.toml. Do not edit."


def _signed(number: int) -> int:
    return number - (1 << 32) if number >= 1 << 31 else number


def _cpp_type(facts: Table) -> str:
    plain = _TYPES[facts["id"] >> 16 & 0xFF]
    return str(facts["values"][0]) if plain == "std::int32_t" and "values" in facts else plain


def _header(standard: Table) -> list[str]:
    lines = [_BANNER, "#pragma once", "", "#include <carhost/vehicle/catalog.hpp>", "", "namespace carhost::vehicle {"]
    for name, values in standard["enums"].items():
        if name not in standard["lookup_only"]:
            lines += [f"enum class {name} : std::int32_t {{",
                      *(f"  {key} = {_signed(value)}," for key, value in values.items()), "};",
                      f"inline std::string_view name_of({name} value) {{",
                      f'  return enumerator_name("{name}", static_cast<std::int32_t>(value));', "}"]
    lines.append("namespace prop {")
    for name, facts in standard["properties"].items():
        notes = [f"{key}: {facts[key]}" for key in ("unit", "read", "write") if key in facts]
        lines += [f"/// {'; '.join(notes)}"] if notes else []
        lines.append(f"inline constexpr Property<{_cpp_type(facts)}> {name}{{0x{facts['id']:X}}};")
    return lines + ["}  // namespace prop", "}  // namespace carhost::vehicle"]


class _Pool:
    """Texts as offsets into one array, so that loading a plugin relocates no pointers."""

    def __init__(self) -> None:
        self.offsets: dict[str, int] = {}
        self.size = 0

    def add(self, text: str) -> int:
        if text not in self.offsets:
            self.offsets[text] = self.size
            self.size += len(text) + 1
        return self.offsets[text]


def _tables(standard: Table) -> list[str]:
    pool = _Pool()
    lines = [_BANNER, "constexpr PropertyRow kPropertyRows[] = {"]
    for name, facts in sorted(standard["properties"].items(), key=lambda item: int(item[1]["id"])):
        enums = [*facts.get("values", []), "", ""][:2]
        texts = [name, facts.get("unit", ""), *enums, facts.get("read", ""), facts.get("write", "")]
        lines.append(f"  {{0x{facts['id']:X}, Access::{_ACCESS[facts['access']]}, "
                     f"{str(facts['access'] == 'rw?').lower()}, ChangeMode::{facts.get('mode', 'on_change').upper()}, "
                     f"{', '.join(str(pool.add(text)) for text in texts)}}},")
    lines += ["};", "constexpr EnumeratorRow kEnumeratorRows[] = {"]
    for name, values in sorted(standard["enums"].items()):
        lines += [f"  {{{pool.add(name)}, {pool.add(key)}, {_signed(value)}}}," for key, value in values.items()]
    return lines + ["};", "constexpr char kTexts[] =", *(f'  "{text}\\0"' for text in pool.offsets), ";"]


def main() -> None:
    source, header, tables = (Path(argument) for argument in sys.argv[1:])
    standard = tomllib.loads(source.read_text(encoding="utf-8"))
    for path, lines in ((header, _header(standard)), (tables, _tables(standard))):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
