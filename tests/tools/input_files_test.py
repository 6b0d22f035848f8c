"""Every kind of input file, as other systems save it, and past its limits. The host runs under a memory cap."""

import contextlib
import os
import subprocess
from types import SimpleNamespace

import pytest
from input_files import PROBES, SAMPLES
from support import BUILD, carctl, run, wait_until

MIB = 1 << 20
SPELLINGS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "no-final-newline": lambda text: text.rstrip("\n").encode(),
}
DEEP = 100_000
NESTINGS = {
    "toml": ["a = " + "[" * DEEP, "a." * DEEP + "a = 1", "a = " + "{a=" * DEEP,
             'a = ["""\n""", {' + "a." * DEEP + "a = 1}]", ("a." * 190 + "a = {") * 250 + "}" * 250],
    "json": ["[" * DEEP + "]" * DEEP, '{"SpeedBump": {"acquiredPermitsPerSecond": ' + "[" * DEEP + "]" * DEEP + "}}"],
    "xml": ["<a>" * DEEP + "</a>" * DEEP,
            "<audioPolicyConfiguration>" + "<a>" * DEEP + "</a>" * DEEP + "</audioPolicyConfiguration>"],
}
# A sanitizer reserves more than any cap.
IS_SANITIZED = "san.so" in run("ldd", BUILD / "bin/carhostd").stdout
MEMORY_CAP = [] if IS_SANITIZED else ["prlimit", f"--data={192 * MIB}"]


@pytest.fixture
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("car")
    for name, text in SAMPLES.items():
        (made / name).write_text(text, encoding="utf-8")
    return made


@contextlib.contextmanager
def running(folder):
    log = folder / "host.out"
    command = [*MEMORY_CAP, BUILD / "bin/carhostd", "--manifest", folder / "car.toml", "--socket", folder / "socket",
               "--state-dir", folder / "state"]
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as process:
        host = SimpleNamespace(socket_path=folder / "socket", log=lambda: log.read_text(errors="replace"))
        try:
            wait_until(lambda: process.poll() is not None or "ready after" in host.log(), host.log)
            yield host
        finally:
            process.terminate()
    assert process.returncode in (0, 2), host.log()


def complaint_about(folder, name):
    def lines():
        return [line for line in host.log().splitlines() if f"{folder}/{name}" in line]

    with running(folder) as host:
        return wait_until(lines, host.log)[0]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_car(folder, spelling):
    for name, text in SAMPLES.items():
        (folder / name).write_bytes(SPELLINGS[spelling](text))
    with running(folder) as host:
        carctl(host, "status", "--wait", "30")
        for names, question, answer in PROBES:
            wait_until(lambda: question(host) == answer, lambda: f"{names} gave {question(host)}\n{host.log()}")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_huge_file_is_refused(folder, name):
    # A log may have any size, but not a line that long.
    (folder / name).write_text("x" * MIB)
    os.truncate(folder / name, 4096 * MIB)
    assert ("too long" if name == "car.log" else "larger than the limit") in complaint_about(folder, name)


@pytest.mark.parametrize("name, number", [(name, number) for name in SAMPLES for kind, texts in NESTINGS.items()
                                          if name.endswith(kind) for number in range(len(texts))])
def test_deep_nesting_is_refused(folder, name, number):
    (folder / name).write_text(NESTINGS[name.rpartition(".")[2]][number])
    assert len(complaint := complaint_about(folder, name)) < 1000, complaint[:1000]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_binary_file_is_refused(folder, name):
    (folder / name).write_bytes((BUILD / "bin/carctl").read_bytes()[:2000])
    assert len(complaint := complaint_about(folder, name)) < 1000, complaint[:1000]


def test_a_long_chain_of_includes_is_refused(folder):
    for number in range(100):
        (folder / f"{number}.toml").write_text(f'schema = 1\ninclude = ["{number + 1}.toml"]')
    (folder / "included.toml").write_text('schema = 1\ninclude = ["0.toml"]')
    assert "32" in complaint_about(folder, "").rpartition(".toml")[2]
