"""Writes the C++ struct of the settings that a plugin.toml declares."""

from typing import Any

from .model import InputError

_TYPES = {"bool": "bool", "int": "std::int64_t", "float": "double", "string": "std::string",
          "path": "std::string", "file": "std::string"}


def _struct(name: str, settings: dict[str, Any], path: str) -> list[str]:
    members = []
    for key, setting in settings.items():
        declared = str(setting.get("type", "")) if isinstance(setting, dict) else ""
        item = declared.removesuffix("[]")
        if item == "table":
            kind = key.title().replace("_", "") + "Entry"
            members += _struct(kind, setting.get("fields", {}), path)
        elif item in _TYPES:
            kind = _TYPES[item]
        else:
            raise InputError(f"{path}: the setting '{key}' has the type '{declared}'; "
                             f"the types are {', '.join(_TYPES)} and table, and each with [] for a list")
        if item != declared:
            kind = f"std::vector<{kind}>"
        elif "default" not in setting and not setting.get("required"):
            kind = f"std::optional<{kind}>"
        members += [f"/// {line}" for line in str(setting.get("description", "")).splitlines()]
        members.append(f"{kind} {key}{{}};")
    members += [f"static {name} read([[maybe_unused]] const ::carhost::Context& context, "
                "[[maybe_unused]] const std::string& prefix = {}) {", f"  {name} value;"]
    members += [f'  ::carhost::settings::read(context, prefix + "{key}", value.{key});' for key in settings]
    members += ["  return value;", "}"]
    return [f"struct {name} {{", *(f"  {line}" for line in members), "};"]


def header(descriptor: dict[str, Any], path: str) -> str:
    return "\n".join(["// Generated from plugin.toml. Do not edit.", "#pragma once", "",
                      "#include <carhost/settings.hpp>", "",
                      *_struct("Settings", descriptor.get("settings", {}), path), ""])
