"""An installed carhost that was moved, and what an OEM does with it."""

import contextlib
import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[2]

BASE_MANIFEST = """schema = 1
development = true
[hal]
vehicle = ["vehicle-sim"]
"""


def run(*command: str | Path, status: int = 0, **options: Any) -> str:
    """The program's output, and its errors too if it is meant to fail."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False, **options)
    if done.returncode != status:
        raise AssertionError(f"{' '.join(map(str, command))} gave {done.returncode}:\n{done.stdout}{done.stderr}")
    return str(done.stdout + (done.stderr if status else ""))


class Installed:
    def __init__(self, build: Path, scratch: Path) -> None:
        self.scratch = scratch
        self.forbidden = [str(CHECKOUT) + "/", str(build) + "/", str(scratch / "first")]
        run("cmake", "--install", build, "--prefix", scratch / "first")
        self.prefix = (scratch / "first").rename(scratch / "moved")
        self.environment = os.environ | {"CARHOST_SOCKET": str(scratch / "socket"),
                                         "PKG_CONFIG_PATH": str(self.prefix / "lib/pkgconfig")}

    def leaks(self, text: str) -> list[str]:
        """The folders that the text names, and that an OEM does not have."""
        return [path for path in self.forbidden if path in text]

    def example(self, name: str) -> Path:
        return self.prefix / "share/carhost/sdk/examples" / name

    def build(self, source: Path, *options: str, name: str = "") -> Path:
        folder = self.scratch / "builds" / (name or source.name)
        run("cmake", "-S", source, "-B", folder, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={self.prefix}", *options)
        run("cmake", "--build", folder, "--parallel", "2")
        inputs = (folder / "build.ninja").read_text() + run("ninja", "-C", folder, "-t", "deps")
        if self.leaks(inputs):
            raise AssertionError(f"the build of {source.name} reaches into {self.leaks(inputs)}")
        return folder

    def carctl(self, *arguments: str | Path, status: int = 0) -> str:
        return run(self.prefix / "bin/carctl", *arguments, status=status, env=self.environment, cwd=self.scratch)

    def ask(self, *arguments: str) -> Any:
        return json.loads(self.carctl("--json", *arguments))

    def state_of(self, plugin: str) -> str:
        return str(next(each["state"] for each in self.ask("plugin", "list") if each["id"] == plugin))

    @contextlib.contextmanager
    def host(self, plugins: Path | None = None, layer: str = "schema = 1") -> Iterator[None]:
        command: list[str | Path] = [self.prefix / "bin/carhostd", "--socket", self.scratch / "socket",
                                     "--state-dir", self.scratch / "state"]
        for name, text in (("base.toml", BASE_MANIFEST), ("layer.toml", layer)):
            (self.scratch / name).write_text(text)
            command += ["--manifest", self.scratch / name]
        if plugins:
            command += ["--plugin-dir", plugins]
        log = self.scratch / "host.log"
        with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output, cwd="/") as process:
            try:
                self.carctl("status", "--wait", "30")
                yield
            except AssertionError as error:
                raise AssertionError(f"{error}\nThe host's log:\n{log.read_text()}") from error
            finally:
                process.terminate()
        if process.returncode != 0:
            raise AssertionError(f"the host gave {process.returncode}:\n{log.read_text()}")
