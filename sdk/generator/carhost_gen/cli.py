"""The generator's command line."""

import argparse
import re
import sys
import tomllib
from pathlib import Path

from . import awaits, bfbs, c, compat, cpp, model, python, settings
from .files import compile_schema, read_text, write_if_changed


def _interface(arguments: argparse.Namespace) -> None:
    source: Path = arguments.schema
    text = read_text(source)
    binary = compile_schema(arguments.flatc, source, arguments.include)
    schema = bfbs.read_schema(binary)
    model.check(schema, source.stem, str(source), text)
    includes = [Path(name).stem for name in re.findall(r'^\s*include\s+"([^"]+)"', text, re.MULTILINE)]
    header = cpp.header(schema, source.stem, includes, binary)
    write_if_changed(arguments.headers / f"{source.stem}.hpp", header.encode())
    write_if_changed(arguments.headers / f"{source.stem}.h", c.header(schema, source.stem, includes).encode())
    write_if_changed(arguments.binaries / f"{source.stem}.bfbs", binary)


def _python(arguments: argparse.Namespace) -> None:
    source: Path = arguments.schema
    standard = Path(__file__).resolve().parents[2] / "interfaces"
    schema = bfbs.read_schema(compile_schema(arguments.flatc, source, [*arguments.include, standard]))
    model.check(schema, source.stem, str(source), read_text(source))
    text = python.module(schema, source.stem, lambda each: each.file != source.stem
                         and (standard / f"{each.file}.fbs").exists() and not each.file.startswith("hal."))
    write_if_changed(arguments.output, text.encode())


def _plugin(arguments: argparse.Namespace) -> None:
    source: Path = arguments.descriptor
    try:
        descriptor = tomllib.loads(read_text(source))
    except tomllib.TOMLDecodeError as error:
        raise model.InputError(f"{source}: {error}") from error
    for interface in descriptor.get("provides", {}):
        found = [path for folder in arguments.binaries if (path := folder / f"{interface}.bfbs").exists()]
        if not found:
            raise model.InputError(f"{source}: the plugin provides '{interface}', but there is no {interface}.fbs "
                                   "in the SDK or among its SCHEMAS")
        write_if_changed(arguments.output / found[0].name, found[0].read_bytes())
    write_if_changed(arguments.settings, settings.header(descriptor, str(source)).encode())
    write_if_changed(arguments.output / "plugin.toml", source.read_bytes())


def _awaits(arguments: argparse.Namespace) -> None:
    faults = [f"{source}:{line}: error: GCC 12 miscompiles CO_TRY and CO_AWAIT inside {{ }}; wait into a variable first"
              for source in arguments.sources if source.exists()
              for line in awaits.lines_with_wait_in_initialiser(read_text(source))]
    if faults:
        raise model.InputError("\n".join(faults))


def _promises(source: Path, arguments: argparse.Namespace) -> compat.Promises:
    if source.suffix == ".h":
        return compat.of_c_header(read_text(source))
    schema = bfbs.read_schema(compile_schema(arguments.flatc, source, arguments.include))
    model.check(schema, source.stem, str(source), read_text(source))
    return compat.of_schema(schema, source.stem)


def _compat(arguments: argparse.Namespace) -> None:
    folder: Path = arguments.baselines
    current = {folder / f"{source.name}.txt": _promises(source, arguments) for source in arguments.sources}
    baselines = sorted([*folder.glob("*.fbs.txt"), *folder.glob("*.h.txt")])
    if arguments.refresh:
        for path in set(baselines) - set(current):
            path.unlink()
        for path, promises in current.items():
            write_if_changed(path, compat.to_text(promises).encode())
        return
    if not baselines:
        raise model.InputError(f"{folder}: there are no baselines here; --refresh writes them")
    faults = []
    for path in baselines:
        if path in current:
            faults += compat.broken(read_text(path), str(path), current[path])
        else:
            faults.append(f"{path}: {path.stem} was removed")
    if faults:
        sys.exit("\n".join([*faults, "These changes break plugins or apps that were built before them."]))


def main() -> int:
    parser = argparse.ArgumentParser(prog="carhost-gen")
    commands = parser.add_subparsers(required=True)

    interface = commands.add_parser("interface", help="make the headers and the binary form of a schema")
    interface.add_argument("schema", type=Path)
    interface.add_argument("--flatc", default="flatc")
    interface.add_argument("-I", "--include", type=Path, action="append", default=[])
    interface.add_argument("--headers", type=Path, required=True, help="the folder for NAME.hpp and NAME.h")
    interface.add_argument("--binaries", type=Path, required=True, help="the folder for NAME.bfbs")
    interface.set_defaults(run=_interface)

    typed = commands.add_parser("python", help="make a typed module of a schema, for the Python client")
    typed.add_argument("schema", type=Path)
    typed.add_argument("--flatc", default="flatc")
    typed.add_argument("-I", "--include", type=Path, action="append", default=[])
    typed.add_argument("--output", type=Path, required=True)
    typed.set_defaults(run=_python)

    plugin = commands.add_parser("plugin", help="lay out a plugin's folder, and make its settings.hpp")
    plugin.add_argument("descriptor", type=Path)
    plugin.add_argument("--binaries", type=Path, action="append", default=[], help="a folder of binary schemas")
    plugin.add_argument("--output", type=Path, required=True)
    plugin.add_argument("--settings", type=Path, required=True)
    plugin.set_defaults(run=_plugin)

    check = commands.add_parser("compat", help="exit with 1 if schemas or a C ABI break their baselines")
    check.add_argument("sources", type=Path, nargs="+", help="all of the .fbs and .h files that have baselines")
    check.add_argument("--baselines", type=Path, required=True, help="their folder")
    check.add_argument("--refresh", action="store_true", help="write the baselines instead")
    check.add_argument("--flatc", default="flatc")
    check.add_argument("-I", "--include", type=Path, action="append", default=[])
    check.set_defaults(run=_compat)

    waits = commands.add_parser("awaits", help="refuse the use of coroutines that GCC 12 miscompiles")
    waits.add_argument("sources", type=Path, nargs="+")
    waits.set_defaults(run=_awaits)

    arguments = parser.parse_args()
    try:
        arguments.run(arguments)
    except (model.InputError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    return 0
