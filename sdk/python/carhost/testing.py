"""A simulated car for tests, with any test framework."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from .car import Car
from .errors import Code, Error

_PATIENCE_S = 60
_Path = str | os.PathLike[str]


def _find_host(given: _Path | None) -> Path:
    name = os.fspath(given or os.environ.get("CARHOSTD") or "carhostd")
    if not (found := shutil.which(name)):
        raise Error(Code.NOT_FOUND, f"there is no program {name}; put carhostd on PATH, or name it in CARHOSTD")
    return Path(found).resolve()


class SimulatedHost:
    """A carhostd with simulated.toml, and a socket and state of its own. It is ready when it has been made.

    `manifests` are laid over simulated.toml, and the TOML text `config` over those. Paths in that text are absolute.
    """

    def __init__(self, config: str = "", manifests: Sequence[_Path] = (), plugin_dirs: Sequence[_Path] = (),
                 carhostd: _Path | None = None) -> None:
        program = _find_host(carhostd)
        self._folder = tempfile.TemporaryDirectory(prefix="carhost-")
        folder = Path(self._folder.name)
        self.socket_path = folder / "socket"
        self._log_path = folder / "log"
        (folder / "config.toml").write_text(config, encoding="utf-8")
        self._command: list[_Path] = [program, "--socket", self.socket_path, "--state-dir", folder / "state"]
        for manifest in [program.parents[1] / "share/carhost/manifests/simulated.toml", *manifests,
                         folder / "config.toml"]:
            self._command += ["--manifest", manifest]
        for plugin_dir in plugin_dirs:
            self._command += ["--plugin-dir", plugin_dir]
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self.start()
        except BaseException:
            self.kill()
            self._folder.cleanup()
            raise

    def connect(self, timeout: float = 10) -> Car:
        return Car(self.socket_path, timeout)

    def log(self) -> str:
        """What the host has printed, in all of its runs."""
        return self._log_path.read_text(errors="replace")

    def start(self) -> None:
        """Again, with the stored state, after `stop` or `kill`. Raises FAILED with the log if it does not start."""
        if self._process:
            return
        with self._log_path.open("ab") as log:
            process = self._process = subprocess.Popen(self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        deadline = time.monotonic() + _PATIENCE_S
        with self.connect() as car:
            while process.poll() is None and time.monotonic() < deadline:
                try:
                    return car.wait_until_ready(0.1)
                except Error:
                    continue
        self.kill()
        raise Error(Code.FAILED, f"carhostd did not start:\n{self.log()}")

    def _end(self, signal_number: int) -> int:
        process, self._process = self._process, None
        if not process:
            return 0
        process.send_signal(signal_number)
        try:
            return process.wait(_PATIENCE_S)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.wait()

    def stop(self) -> None:
        """In order. Raises FAILED with the log if the host had crashed, or does not stop."""
        if status := self._end(signal.SIGTERM):
            raise Error(Code.FAILED, f"carhostd ended with {status}:\n{self.log()}")

    def kill(self) -> None:
        """As a crash would."""
        self._end(signal.SIGKILL)

    def restart(self) -> None:
        self.stop()
        self.start()

    def close(self) -> None:
        try:
            self.stop()
        finally:
            self._folder.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
