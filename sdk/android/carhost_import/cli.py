"""The command line of `carctl import`."""

import argparse
import dataclasses
import json
import sys
from pathlib import Path

from carhost_gen.model import InputError

from . import companions
from .inputs import read_layer
from .manifest import Manifest
from .settings import Converter
from .target import Target


def _convert(paths: list[Path], target: Target) -> Manifest:
    layers = [read_layer(path, target.keys) for path in paths]
    manifest = Manifest()
    converter = Converter(target, manifest)
    converter.convert(layers)
    companions.add_files(layers, target, manifest)
    companions.add_simulated_devices(converter, target, manifest)
    return manifest


def main(prefix: Path) -> int:
    if sys.argv[1:2] == ["--complete"]:
        words = ["android-config"] if len(sys.argv) == 3 else ["--plugin-dir", "--json"] * ("-" == sys.argv[-1][:1])
        sys.stdout.writelines(f"{word}\n" for word in words if word.startswith(sys.argv[-1]))
        return 0
    parser = argparse.ArgumentParser(
        prog="carctl import", description="Turns CarService's config.xml and its overlays into a manifest, on standard "
        "output. What it leaves out is reported on standard error, and kept as comments. It needs no host.")
    parser.add_argument("what", choices=["android-config"])
    parser.add_argument("inputs", metavar="FILE", type=Path, nargs="+",
                        help="resources; an audio, UX, power-policy or vehicle file; or a device folder in which to "
                        "find them. A later one overrides an earlier one")
    parser.add_argument("--plugin-dir", metavar="DIR", type=Path, action="append", default=[],
                        help="more plugins, whose settings may take Android's keys too")
    parser.add_argument("--json", action="store_true", help="print the manifest and the report as JSON")
    parser.add_argument("--socket", help=argparse.SUPPRESS)
    arguments = parser.parse_intermixed_args()

    try:
        manifest = _convert(arguments.inputs, Target(prefix, arguments.plugin_dir))
    except (InputError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else error
        print(f"carctl import: {cause}", file=sys.stderr)
        return 2
    if arguments.json:
        print(json.dumps({"manifest": manifest.text(), "notes": [dataclasses.asdict(each) for each in manifest.notes]}))
        return 0
    sys.stdout.buffer.write(manifest.text().encode())
    for note in manifest.notes:
        print(f"{note.place}: {note.subject}: {note.text}", file=sys.stderr)
    return 0
