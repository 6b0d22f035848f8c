"""What the installed carhost can be told."""

import tomllib
from pathlib import Path
from typing import Any

from carhost_gen import bfbs
from carhost_gen.files import read_text
from carhost_gen.model import InputError

FEATURES_KEY = "config_allowed_optional_car_features"
_KEYS = tomllib.loads(Path(__file__).with_name("keys.toml").read_text(encoding="utf-8"))
COMPONENTS: dict[str, str] = _KEYS["components"]
NO_SETTING: dict[str, str] = _KEYS["no_setting"]


class Target:
    def __init__(self, prefix: Path, plugin_folders: list[Path]) -> None:
        self._schemas = prefix / "share/carhost/interfaces"
        self.plugins: dict[str, dict[str, Any]] = {}
        for folder in [prefix / "lib/carhost/plugins", *plugin_folders]:
            if not folder.is_dir():
                raise InputError(f"{folder}: there is no such folder of plugins")
            for path in sorted([*folder.glob("plugin.toml"), *folder.glob("*/plugin.toml")]):
                try:
                    descriptor = tomllib.loads(read_text(path))
                except tomllib.TOMLDecodeError as error:
                    raise InputError(f"{path}: {error}") from error
                self.plugins.setdefault(str(descriptor.get("id")), descriptor)
        # An OEM's replacement may take the same key as the plugin that it replaces.
        self.settings_of_key: dict[str, list[tuple[str, str]]] = {}
        for plugin, descriptor in self.plugins.items():
            for name, spec in descriptor.get("settings", {}).items():
                if "android" in spec:
                    self.settings_of_key.setdefault(spec["android"], []).append((plugin, name))
        self.keys = {FEATURES_KEY, *self.settings_of_key, *COMPONENTS, *NO_SETTING}

    def spec(self, plugin: str, setting: str) -> dict[str, Any]:
        """Empty if the plugin is not installed."""
        return dict(self.plugins.get(plugin, {}).get("settings", {}).get(setting, {}))

    def kind_of_feature(self, name: str) -> str | None:
        for descriptor in self.plugins.values():
            if name == descriptor.get("feature"):
                return str(descriptor.get("kind"))
            if name in descriptor.get("aliases", []):
                return "alias"
        return None

    def enum_names(self, interface: str, enum: str) -> list[str]:
        schema = bfbs.read_schema((self._schemas / f"{interface}.bfbs").read_bytes())
        return [value.name for value in schema.enums[f"carhost.{interface}.{enum}"].values]
