"""What the checkout declares."""

import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from carhost_gen import bfbs
from carhost_gen.files import compile_schema, read_text


@dataclass
class Setting:
    name: str  # TABLE.FIELD for a field of a table
    type: str
    default: str  # As TOML; "required"; or empty
    accepts: str
    android: str
    description: str


def _settings(specs: dict[str, Any], prefix: str = "") -> Iterator[Setting]:
    for name, spec in specs.items():
        default = json.dumps(spec["default"], ensure_ascii=False) if "default" in spec else ""
        limits = [f"{word} {spec[key]}" for key, word in (("min", "from"), ("max", "up to")) if key in spec]
        yield Setting(prefix + name, spec["type"], "required" if spec.get("required") else default,
                      ", ".join(map(str, spec.get("choices", []))) or " ".join(limits), spec.get("android", ""),
                      " ".join(spec.get("description", "").split()) + (" It is a secret." * spec.get("secret", False)))
        yield from _settings(spec.get("fields", {}), f"{prefix}{name}.")


class Product:
    def __init__(self, checkout: Path) -> None:
        self.checkout = checkout
        folders = sorted(path.parent for area in ("plugins", "hal-drivers")
                         for path in checkout.glob(f"{area}/*/plugin.toml"))
        descriptors = [tomllib.loads(read_text(folder / "plugin.toml")) for folder in folders]
        self.plugins: dict[str, dict[str, Any]] = dict(sorted((each["id"], each) for each in descriptors))
        self.settings = {name: list(_settings(each.get("settings", {}))) for name, each in self.plugins.items()}
        self.properties: dict[str, dict[str, Any]] = tomllib.loads(
            read_text(checkout / "sdk/vehicle/standard.toml"))["properties"]

        standard = checkout / "sdk/interfaces"
        sources = [path for path in standard.glob("*.fbs") if path.stem != "common"]
        sources += [path for folder in folders for path in folder.glob("*.fbs") if self.providers(path.stem)]
        self.schemas = {path.stem: bfbs.read_schema(compile_schema("flatc", path, [standard]))
                        for path in sorted(sources, key=lambda path: path.stem)}
        self.services = {stem: service for stem, schema in self.schemas.items()
                         for service in schema.services if service.interface == stem}

        compiled = [name for folder in folders
                    for name in re.findall(r"carhost_add_command\(([\w-]+)", read_text(folder / "CMakeLists.txt"))]
        scripts = [path.name.removeprefix("carctl-") for path in checkout.glob("sdk/*/carctl-*")]
        self.commands = sorted([*compiled, *scripts])

    def providers(self, interface: str) -> list[str]:
        return [name for name, plugin in self.plugins.items() if interface in plugin.get("provides", {})]
