"""Builds the package from this folder and the SDK around it: as pip's backend (PEP 517), or into a folder.

Usage: build_wheel.py FOLDER [--schemas FOLDER_OF_BFBS]
"""

import argparse
import base64
import hashlib
import shutil
import sys
import tomllib
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
SDK = HERE.parent
PROJECT = tomllib.loads((HERE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
RELEASE = f"{PROJECT['name']}-{PROJECT['version']}"


def _interface_modules(compiled: Path) -> dict[str, str]:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(SDK / "generator"))
    from carhost_gen import bfbs, files, python

    schemas = {}
    for source in sorted((SDK / "interfaces").glob("*.fbs")):
        binary = compiled / f"{source.stem}.bfbs"
        if not binary.exists() and not shutil.which("flatc"):
            sys.exit("Building carhost from its checkout needs flatc, from the package flatbuffers-compiler.")
        schemas[source.stem] = bfbs.read_schema(
            binary.read_bytes() if binary.exists() else files.compile_schema("flatc", source, []))
    return python.package(schemas)


def _files(compiled: Path) -> dict[str, bytes]:
    files = {f"carhost/{path.name}": path.read_bytes() for path in sorted((HERE / "carhost").glob("*.py"))}
    files["carhost/py.typed"] = b""
    files["carhost/standard.toml"] = (SDK / "vehicle/standard.toml").read_bytes()
    # An OEM's service gets its classes at run time, from the generator that made the others.
    for name in ("__init__.py", "bfbs.py", "model.py", "python.py"):
        files[f"carhost/_generator/{name}"] = (SDK / "generator/carhost_gen" / name).read_bytes()
    files |= {f"carhost/interfaces/{name}": text.encode() for name, text in _interface_modules(compiled).items()}

    entry_points = "".join(f"[{group}]\n" + "".join(f"{name} = {module}\n" for name, module in entries.items())
                           for group, entries in PROJECT["entry-points"].items())
    metadata = (f"Metadata-Version: 2.1\nName: {PROJECT['name']}\nVersion: {PROJECT['version']}\n"
                f"Summary: {PROJECT['description']}\nLicense: Apache-2.0\n"
                f"Requires-Python: {PROJECT['requires-python']}\n")
    wheel = "Wheel-Version: 1.0\nGenerator: carhost\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    for name, text in (("METADATA", metadata), ("WHEEL", wheel), ("entry_points.txt", entry_points)):
        files[f"{RELEASE}.dist-info/{name}"] = text.encode()
    return files


def _record(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    # An installed SDK has its schemas compiled beside it. A checkout has not.
    files = _files(SDK.parent / "interfaces")
    record = f"{RELEASE}.dist-info/RECORD"
    files[record] = ("".join(_record(*each) for each in files.items()) + f"{record},,\n").encode()
    name = f"{RELEASE}-py3-none-any.whl"
    with zipfile.ZipFile(Path(wheel_directory) / name, "w") as wheel:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return name


def main() -> None:
    parser = argparse.ArgumentParser(description="Lays the package out in a folder, for PYTHONPATH or a distribution.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--schemas", type=Path, default=SDK.parent / "interfaces", help="compiled ones, to save flatc")
    arguments = parser.parse_args()
    shutil.rmtree(arguments.folder / "carhost/interfaces", ignore_errors=True)
    for name, content in _files(arguments.schemas).items():
        path = arguments.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


if __name__ == "__main__":
    main()
