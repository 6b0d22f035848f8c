"""The command `carctl new plugin`."""

import argparse
import difflib
import json
import re
import shlex
import sys
import tomllib
from pathlib import Path
from typing import Any

from . import bfbs, project
from .files import read_text
from .model import KEYWORDS, InputError, Service

_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*")


def _unknown(what: str, name: str, known: list[str]) -> InputError:
    close = difflib.get_close_matches(name, known, 1)
    hint = f"did you mean '{close[0]}'?" if close else f"there are: {', '.join(sorted(known))}"
    return InputError(f"there is no {what} '{name}'; {hint}")


def _installed_plugins(prefix: Path) -> dict[str, dict[str, Any]]:
    return {path.parent.name: tomllib.loads(read_text(path))
            for path in (prefix / "lib/carhost/plugins").glob("*/plugin.toml")}


def _interfaces(prefix: Path) -> dict[str, Path]:
    return {path.stem: path for path in (prefix / "share/carhost/interfaces").glob("*.bfbs")}


def _service(path: Path) -> Service | None:
    return next((each for each in bfbs.read_schema(path.read_bytes()).services if each.file == path.stem), None)


def _design(arguments: argparse.Namespace, prefix: Path) -> project.Project:
    name: str = arguments.name
    plugins = _installed_plugins(prefix)
    interfaces = _interfaces(prefix)
    if not _NAME.fullmatch(name):
        raise InputError(f"'{name}' cannot be a plugin's id: use small letters, digits and hyphens, such as oem-night")
    if name in plugins:
        raise InputError(f"a plugin '{name}' is installed already; to replace it: oem-{name} --replaces {name}")

    if arguments.replaces is not None:
        services = {key: each for key, each in plugins.items() if each.get("kind") not in (None, "driver")}
        if arguments.replaces not in services:
            raise _unknown("service", arguments.replaces, list(services))
        original = services[arguments.replaces]
        folder = prefix / "lib/carhost/plugins" / arguments.replaces
        provided = [_service(folder / f"{each}.bfbs") for each in original.get("provides", {})]
        return project.replacement(name, original, [each for each in provided if each])
    if arguments.driver is not None:
        hals = {key.removeprefix("hal."): service for key, path in interfaces.items()
                if key.startswith("hal.") and (service := _service(path))}
        hal = arguments.driver.removeprefix("hal.")
        if hal not in hals:
            raise _unknown("HAL", hal, list(hals))
        return project.driver(name, hals[hal])
    if project.identifier(name) in interfaces:
        raise InputError(f"the SDK has an interface '{project.identifier(name)}' already; choose another name")
    if project.identifier(name) in KEYWORDS:
        raise InputError(f"'{name}' is a keyword of C or C++, so it cannot name an interface; choose another name")
    return project.service(name)


def _write(files: dict[str, str], folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already, and is not an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def main(prefix: Path) -> int:
    parser = argparse.ArgumentParser(
        prog="carctl new", description="Writes a plugin project that builds, passes its test and loads.")
    parser.add_argument("what", choices=["plugin"])
    parser.add_argument("name", metavar="NAME", help="the plugin's id; alone, a service with a new interface")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--replaces", metavar="SERVICE", help="a replacement for an installed service, such as night")
    kind.add_argument("--driver", metavar="HAL", nargs="?", const="vehicle",
                      help="a driver; by default for the vehicle")
    parser.add_argument("--output", metavar="FOLDER", type=Path, help="where to write it; by default ./NAME")
    parser.add_argument("--json", action="store_true", help="print the folder and its files as JSON")
    parser.add_argument("--socket", help=argparse.SUPPRESS)
    if sys.argv[1:2] == ["--complete"]:
        words = ["plugin"] if len(sys.argv) == 3 else ["--replaces", "--driver", "--output"] * ("-" == sys.argv[-1][:1])
        sys.stdout.writelines(f"{word}\n" for word in words if word.startswith(sys.argv[-1]))
        return 0
    arguments = parser.parse_args()

    folder: Path = arguments.output or Path(arguments.name)
    try:
        made = _design(arguments, prefix)
        files = made.render(prefix / "share/carhost/sdk/templates")
        _write(files, folder)
    except (InputError, OSError, tomllib.TOMLDecodeError) as error:
        print(f"carctl new: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    if arguments.json:
        print(json.dumps({"folder": str(folder.resolve()), "files": sorted(files)}))
    else:
        print(f"Wrote {', '.join(sorted(files))}. Next:\n"
              f"  cd {shlex.quote(str(folder))}\n"
              f"  cmake -S . -B build -DCMAKE_PREFIX_PATH={shlex.quote(str(prefix))}\n"
              "  cmake --build build && ctest --test-dir build\n"
              "  carhostd --manifest YOUR_MANIFEST --manifest manifest.toml --plugin-dir build")
    return 0
