"""A frozen release: its SDK and manifests, a state folder that it wrote, and what it then answered."""

import contextlib
import json
import subprocess
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FROZEN = Path(__file__).resolve().parent / "frozen"


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)
    if done.returncode != 0:
        raise AssertionError(f"{' '.join(map(str, command))} gave {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def read_probes(path: Path) -> list[dict[str, Any]]:
    probes: list[dict[str, Any]] = tomllib.loads(path.read_text())["probe"]
    return probes


class Car:
    """This build's host on the manifests and the state folder below `root`."""

    def __init__(self, build: Path, root: Path) -> None:
        self.build, self.root = build, root
        self.socket = root / "socket"

    def command(self, words: list[str]) -> list[str | Path]:
        return [self.build / "bin/carctl", "--socket", self.socket, "--json", *words]

    def ask(self, *words: str) -> Any:
        return json.loads(run(*self.command(list(words))) or "null")

    def answer(self, probe: dict[str, Any]) -> Any:
        """The probed part of the first reply or event; None for a refusal."""
        with subprocess.Popen(self.command(probe["read"]), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as reader:
            assert reader.stdout
            line = reader.stdout.readline()
            reader.terminate()
        try:
            part = json.loads(line)
            for step in probe["part"]:
                part = part[step]
        except (ValueError, LookupError):
            return None
        return part.partition(probe["after"])[2] if "after" in probe else part

    @contextlib.contextmanager
    def running(self, *options: str | Path) -> Iterator[None]:
        command: list[str | Path] = [self.build / "bin/carhostd", "--manifest", self.root / "car.toml",
                                     "--socket", self.socket, "--state-dir", self.root / "state", *options]
        log = self.root / "log"
        with log.open("w") as output, subprocess.Popen(command, stderr=output) as host:
            try:
                self.ask("status", "--wait", "30")
                yield
            except AssertionError as error:
                raise AssertionError(f"{error}\nThe host's log:\n{log.read_text()}") from error
            finally:
                host.terminate()
