"""The samples in the README and the guides, and a place in which to try them as a reader would."""

import dataclasses
import os
import re
import shutil
import signal
import subprocess
import textwrap

from carhost.testing import SimulatedHost
from support import BUILD, CHECKOUT, PATIENCE_S, wait_until

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
SAMPLES = CHECKOUT / "tests/tools/samples"
SAMPLE_BUILD = BUILD / "tests/tools/samples"


@dataclasses.dataclass
class Block:
    place: str
    language: str
    text: str

    def commands(self):
        """Without prompts, comments and the output that the page shows."""
        lines = self.text.replace("\\\n", " ").splitlines()
        if self.language == "console":
            lines = [line[2:] for line in lines if line.startswith("$ ")]
        return [command for line in lines if (command := re.sub(r"(^|\s+)#( .*|$)", "", line).strip())]


def blocks_of(page):
    text = page.read_text()
    return [Block(f"{page.name}:{text.count(chr(10), 0, found.start()) + 1}", found[1], textwrap.dedent(found[2]))
            for found in re.finditer(r"^ *```(\w*)\n(.*?)^ *```$", text, re.MULTILINE | re.DOTALL)]


class Desk:
    """A folder that looks like a built checkout, with a simulated car of its own running."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "build").symlink_to(BUILD)
        for name in ("manifests", "plugins", "sdk"):
            (folder / name).symlink_to(CHECKOUT / name)
        for name in ("car.dbc", "car.log"):
            shutil.copy(SAMPLES / name, folder)
        path = [BUILD / "bin", CHECKOUT / "hal-drivers/companion-sim", "/usr/bin", "/bin"]
        self.environment = {"PATH": ":".join(map(str, path)), "HOME": str(folder), "PWD": str(folder),
                            "PYTHONDONTWRITEBYTECODE": "1"}
        self._jobs = []
        self._open()

    def _open(self, *manifests):
        self.host = SimulatedHost(manifests=manifests)
        self.car = self.host.connect()
        self.environment["CARHOST_SOCKET"] = str(self.host.socket_path)

    def restart(self, *manifests):
        """A fresh car, with these over simulated.toml."""
        self.car.close()
        self.host.close()
        self._open(*manifests)

    def start(self, command):
        """Gives the process, and a function that reads its output so far."""
        log = self.folder / f".output{len(self._jobs)}"
        with log.open("w") as output:
            process = subprocess.Popen(["bash", "-eao", "pipefail", "-c", command], cwd=self.environment["PWD"],
                                       env=self.environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
                                       start_new_session=True)
        self._jobs.append((command, process, log))
        return process, log.read_text

    def run(self, command):
        """Its folder and its variables last, as in one shell."""
        process, output = self.start(f"{command}\nenv -0 >{self.folder}/.environment")
        assert process.wait(20 * PATIENCE_S) == 0, f"{command}\n{output()}"
        self.environment = dict(each.split("=", 1) for each in (self.folder / ".environment").read_text().split("\0")
                                if each)
        return output()

    def run_until_it_prints(self, command):
        process, output = self.start(command)
        wait_until(lambda: output() or process.poll() is not None, lambda: command)
        assert not output().startswith("carctl") and not process.poll(), f"{command}\n{output()}"

    def output(self):
        return "".join(log.read_text() for _, _, log in self._jobs)

    def close(self):
        """Fails if something that ran in the background has failed."""
        failed = [f"{command}\n{log.read_text()}" for command, process, log in self._jobs if process.poll()]
        for _, process, _ in reversed(self._jobs):
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)
                process.wait(PATIENCE_S)
        self.car.close()
        self.host.close()
        assert failed == []
