"""Where the build is, and how to run its programs."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["CARHOSTD"]).resolve().parents[1]
TRIP_METER = BUILD / "sdk/examples/trip-meter"
PATIENCE_S = float(os.environ.get("CARHOST_TEST_PATIENCE", 30))


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == status, f"{' '.join(map(str, command))}:\n{done.stdout}{done.stderr}"
    return done


def carctl(host, *words, status=0):
    return run(BUILD / "bin/carctl", "--socket", host.socket_path, *words, status=status)


def ask(host, *words):
    return json.loads(carctl(host, "--json", *words).stdout)


def wait_until(condition, describe=lambda: ""):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain: {describe()}"
        time.sleep(0.03)
    return result


def data(name):
    if not (root := os.environ.get("CARHOST_TEST_DATA")):
        pytest.skip(f"it reads {name}, and CARHOST_TEST_DATA is not set")
    return Path(root) / name


def console_config(*permissions):
    grant = f"[[grant]]\nplugin = 'console'\npermissions = {list(permissions)}\n" if permissions else ""
    return f"[features]\ndisabled = []\n{grant}"
