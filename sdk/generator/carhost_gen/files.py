"""The generator's files."""

import json
import subprocess
import tempfile
from pathlib import Path

from .model import InputError


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252; with any line ends."""
    data = path.read_bytes()
    try:
        text = data.decode(json.detect_encoding(data)).removeprefix("\ufeff")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_if_changed(path: Path, content: bytes) -> None:
    """An untouched file spares the build its dependents."""
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def compile_schema(flatc: str, source: Path, include_dirs: list[Path]) -> bytes:
    """The binary schema, with comments and attributes."""
    with tempfile.TemporaryDirectory() as folder:
        command = [flatc, "-b", "--schema", "--bfbs-comments", "--bfbs-builtins", "--no-warnings",
                   "--bfbs-filenames", str(source.parent), "-o", folder]
        for include_dir in include_dirs:
            command += ["-I", str(include_dir)]
        done = subprocess.run([*command, str(source)], capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise InputError((done.stdout + done.stderr).strip())
        return next(Path(folder).iterdir()).read_bytes()
