"""Real hosts, driven as a user would: by a manifest and carctl."""

import json
import os
import subprocess
import tempfile
import threading
import time
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any

BUILD = Path(os.environ.get("CARHOST_BUILD", Path(__file__).resolve().parents[2] / "build"))
CARCTL = BUILD / "bin/carctl"
KONA_MAPPING = BUILD / "lib/carhost/plugins/vehicle-can/hyundai-kona.toml"
PATIENCE_S = float(os.environ.get("CARHOST_TEST_PATIENCE", 30))


def wait_until(condition: Callable[[], object], describe: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"waited in vain; the last state was: {describe()}")
        time.sleep(0.02)


class Lines:
    """What a program prints, as it comes."""

    def __init__(self, command: list[str | Path]) -> None:
        self.lines: list[str] = []
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as output:
            for line in output:
                self.lines.append(line.strip())

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._reader.join()


class Watch(Lines):
    """The output of `carctl --json property watch`."""

    def changes(self) -> list[Any]:
        """The values without repeats, and None for each time that there was none."""
        values = [json.loads(line)["value"] for line in list(self.lines)]
        return [value for i, value in enumerate(values) if i == 0 or value != values[i - 1]]

    def wait_for(self, *last: Any) -> None:
        wait_until(lambda: self.changes()[-len(last):] == list(last), self.changes)


class Host:
    def __init__(self, folder: Path, manifest: str) -> None:
        folder.mkdir()
        self.folder = folder
        self._watches: list[Watch] = []
        isolation = "[plugin_defaults]\nisolation = 'process'\n" if os.environ.get("CARHOST_TEST_ISOLATED") else ""
        (folder / "manifest.toml").write_text(f"schema = 1\ndevelopment = true\n{isolation}{manifest}")
        self.start()

    def start(self) -> None:
        with open(self.folder / "log", "a") as log:
            self.process = subprocess.Popen(
                [BUILD / "bin/carhostd", "--manifest", self.folder / "manifest.toml", "--socket",
                 self.folder / "socket", "--state-dir", self.folder / "state"], stdout=log, stderr=log)

    def wait_until_ready(self) -> None:
        def ready() -> bool:
            assert self.process.poll() is None, self.log()
            status = self.run("status").stdout
            return bool(status and json.loads(status)["ready"])
        wait_until(ready, self.log)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        for watch in self._watches:
            watch.close()
        self.process.terminate()
        try:
            status = self.process.wait(PATIENCE_S)
        finally:
            self.kill()
        assert status == 0, f"the host ended with {status}:\n{self.log()}"

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def _command(self, *words: str) -> list[str | Path]:
        return [CARCTL, "--socket", self.folder / "socket", "--json", *words]

    def run(self, *words: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(self._command(*words), capture_output=True, text=True, timeout=PATIENCE_S)

    def ask(self, *words: str) -> Any:
        done = self.run(*words)
        assert done.returncode == 0, f"carctl {' '.join(words)}: {done.stderr}\n{self.log()}"
        return json.loads(done.stdout or "null")

    def refusal(self, *words: str) -> str:
        done = self.run(*words)
        assert done.returncode == 1, f"carctl {' '.join(words)} ended with {done.returncode}: {done.stderr}"
        return done.stdout + done.stderr

    def process_of(self, plugin: str) -> int:
        """0 unless it runs."""
        entry = next(each for each in self.ask("plugin", "list") if each["id"] == plugin)
        return int(entry["pid"]) if entry["state"] == "running" else 0

    def watch(self, *words: str) -> Watch:
        """It returns once the first value has come."""
        watch = Watch(self._command("property", "watch", *words))
        self._watches.append(watch)
        wait_until(lambda: watch.lines, self.log)
        return watch

    def wait_for_faults(self, *expected: str) -> list[Any]:
        faults: list[Any] = []

        def as_expected() -> bool:
            faults[:] = self.ask("bus-health", "get")["faults"]
            return [f"{fault['kind']} {fault['source']}" for fault in faults] == list(expected)
        wait_until(as_expected, lambda: faults)
        return faults


class HostCase(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="carhost-")))

    def start_host(self, manifest: str, name: str = "host") -> Host:
        host = Host(self.folder / name, manifest)
        self.addCleanup(host.close)
        host.wait_until_ready()
        return host

    def data(self, name: str) -> Path:
        root = os.environ.get("CARHOST_TEST_DATA")
        if not root:
            self.skipTest(f"it reads {name}, and CARHOST_TEST_DATA is not set")
        return Path(root) / name
