"""Finds what matters in the files and folders that are given. A file's content says what it is."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from carhost_gen.files import read_text
from carhost_gen.model import InputError

from .resources import Resource, resources_in
from .xml_tree import read_xml

# As (plugin, setting).
CAR_AUDIO = ("audio", "car_audio_configuration")
AUDIO_POLICY = ("audio", "audio_policy_configuration")
VEHICLE = ("vehicle-sim", "files")
VEHICLE_OVERRIDES = ("vehicle-sim", "overrides")
_BY_ROOT = {"carAudioConfiguration": CAR_AUDIO, "volumeGroups": CAR_AUDIO, "audioPolicyConfiguration": AUDIO_POLICY,
            "UxRestrictions": ("uxrestriction", "car_ux_restrictions_map"), "powerPolicy": ("power", "power_policy")}
_CAR_SERVICE = ("com.android.car", "com.android.car.updatable")


@dataclass
class Layer:
    """What one argument holds. A folder may hold several answers to one question, one for each of its products."""

    resources: list[Resource] = field(default_factory=list)
    files: dict[tuple[str, str], list[Path]] = field(default_factory=dict)
    skipped: list[tuple[Path, str]] = field(default_factory=list)


def _root_of(text: str) -> str:
    """Without parsing, since a folder holds much XML that is none of our business, and may be faulty."""
    found = re.search(r"<([A-Za-z][\w:.-]*)", re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL))
    return found[1] if found else ""


def _setting_of(path: Path, text: str) -> tuple[str, str] | None:
    if path.suffix != ".json":
        return _BY_ROOT.get(_root_of(text))
    if re.search(r'"properties"\s*:\s*\[', text) and re.search(r'"property"\s*:', text):
        return VEHICLE if path.name == "DefaultProperties.json" else VEHICLE_OVERRIDES
    return ("configuration", "car_config") if path.name == "car_config.json" else None


def _is_for_car_service(path: Path, resources: list[Resource], keys: set[str]) -> bool:
    manifest = path.parent.parent.parent / "AndroidManifest.xml"
    if manifest.exists() and (target := re.search(r'targetPackage\s*=\s*["\']([\w.]+)', read_text(manifest))):
        return target[1] in _CAR_SERVICE
    if "/packages/services/Car/service/" in path.as_posix():
        return True
    return "/frameworks/base/" not in path.as_posix() and any(each.name in keys for each in resources)


def _read_folder(folder: Path, keys: set[str]) -> Layer:
    layer = Layer()
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if is_hidden or path.suffix not in (".xml", ".json") or not path.is_file():
            continue
        text = read_text(path)
        if setting := _setting_of(path, text):
            layer.files.setdefault(setting, []).append(path)
        elif path.suffix == ".xml" and _root_of(text) in ("resources", "overlay") and any(key in text for key in keys):
            resources = resources_in(read_xml(path), path)
            if not _is_for_car_service(path.resolve(), resources, keys):
                continue
            if path.parent.name.startswith("values-"):
                layer.skipped.append((path, f"it holds only for {path.parent.name[7:]}; name the file to take it"))
            else:
                layer.resources += resources
    if not layer.resources and not layer.files:
        raise InputError(f"{folder}: there is no CarService overlay here, nor an audio, UX, power or vehicle file")
    return layer


def read_layer(path: Path, keys: set[str]) -> Layer:
    """`keys` are CarService's, by which its overlays are told from others."""
    if path.is_dir():
        return _read_folder(path, keys)
    if setting := _setting_of(path, read_text(path)):
        if path.suffix != ".json":
            read_xml(path)
        return Layer(files={setting: [path]})
    if path.suffix == ".json":
        raise InputError(f'{path}:1: it has no "properties", so it is no vehicle file')
    root = read_xml(path)
    if root.tag not in ("resources", "overlay"):
        raise InputError(f"{root.place}: the root is <{root.tag}>, not one of resources, {', '.join(_BY_ROOT)}")
    return Layer(resources_in(root, path))
