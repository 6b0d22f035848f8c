"""Completion in real shells, and carctl's config and log."""

import json
import os
import pty
import re
import select
import subprocess
import tomllib

import pytest
from carhost.testing import SimulatedHost
from support import BUILD, PATIENCE_S, TRIP_METER, ask, carctl, run

SHELLS = {
    "bash": (["bash", "--norc", "--noprofile", "-i"], f"source {BUILD}/share/bash-completion/completions/carctl"),
    "zsh": (["zsh", "-f", "-i"],
            f"fpath=({BUILD}/share/zsh/vendor-completions $fpath); autoload compinit; compinit -u -D; bindkey -e"),
}


@pytest.fixture(scope="module")
def host():
    with SimulatedHost(plugin_dirs=[TRIP_METER]) as started:
        yield started


def offers(host, line, **options):
    words = ["--socket", host.socket_path, *line.split(" ")]
    return set(run(BUILD / "bin/carctl", "--complete", *words, **options).stdout.split())


@pytest.mark.parametrize("line, expected", [
    ("fe", {"feature"}),
    ("tri", {"trip"}),
    ("trip re", {"reset"}),
    ("feature ", {"list", "why", "enable", "disable"}),
    ("--json feature disable diag", {"diagnostic"}),
    ("feature enable diagnostic --n", {"--now"}),
    ("feature enable diagnostic ", set()),
    ("plugin restart trip", {"trip-meter"}),
    ("property get HVAC_FAN_S", {"HVAC_FAN_SPEED"}),
    ("property get hvac_fan_s", {"hvac_fan_speed"}),
    ("property set hvac_fan_speed 3 --area row_1", {"row_1_left", "row_1_right"}),
    ("property get_b", set()),
    ("property get-b", {"get-batch"}),
    ("test inject gear_selection gear_d", {"gear_drive"}),
    ("night force ", {"SENSOR", "DAY", "NIGHT"}),
    ("night force --mode d", {"day"}),
    ("log --level w", {"warning"}),
    ("config vehicle-si", {"vehicle-sim"}),
    ("import ", {"android-config"}),
    ("new plugin x --r", {"--replaces"}),
    ("call night fo", {"force"}),
    ("no-such-thing ", set()),
])
def test_words(host, line, expected):
    assert offers(host, line) == expected


def test_without_a_host_the_standard_names_are_offered(tmp_path):
    class Absent:
        socket_path = tmp_path / "socket"
    assert offers(Absent, "property get PERF_ODO") == {"PERF_ODOMETER"}
    assert offers(Absent, "night f") == {"force"}
    assert offers(Absent, "feature why ") == set()


def test_a_program_from_path_is_offered_but_never_run(host, tmp_path):
    program = tmp_path / "carctl-flash"
    program.write_text(f"#!/bin/sh\n: >{tmp_path}/ran\n")
    program.chmod(0o755)
    environment = os.environ | {"PATH": str(tmp_path)}
    assert offers(host, "fla", env=environment) == {"flash"}
    assert offers(host, "flash erase ", env=environment) == set()
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("shell", SHELLS)
def test_tab_in_a_terminal(host, tmp_path, shell):
    command, setup = SHELLS[shell]
    (tmp_path / "my-plugin.toml").touch()
    pid, terminal = pty.fork()
    if pid == 0:
        os.chdir(tmp_path)
        os.execvpe(command[0], command, {"PATH": f"{BUILD}/bin:{os.environ['PATH']}", "HOME": str(tmp_path),
                                         "TERM": "vt100", "CARHOST_SOCKET": str(host.socket_path)})

    def type_and_await(keys, pattern):
        os.write(terminal, keys.encode())
        seen = ""
        while not (found := re.search(pattern, seen, re.DOTALL)):
            assert select.select([terminal], [], [], PATIENCE_S)[0], seen
            seen += os.read(terminal, 4096).decode(errors="replace")
        return found[1]

    def completed(keys):
        # Ctrl-A goes to the start of the line. The next prompt says that the line editor reads again.
        return type_and_await(f"{keys}\x01echo $((6*7)):\n", r"42:([^\r\n]*).*READY")

    try:
        type_and_await(f"{setup}; PS1=READ''Y\n", "(READY)")
        assert completed("carctl prop\tget hvac_fan_sp\t--ar\trow_2_l\t") == (
            "carctl property get hvac_fan_speed --area row_2_left")
        assert completed("carctl feature dis\tdiag\t") == "carctl feature disable diagnostic"
        assert completed("carctl plugin swap nig\tmy-\t") == "carctl plugin swap night my-plugin.toml"
    finally:
        os.close(terminal)
        os.waitpid(pid, 0)


@pytest.mark.carhost("\n[config.power]\nenter_timeout_ms = 1234\n")
def test_config_says_where_each_setting_came_from(car_host):
    settings = {each["name"]: each for each in ask(car_host, "config", "power")}
    given, default = settings["enter_timeout_ms"], settings["post_enter_timeout_ms"]
    assert (given["value"], given["default"], given["android"]) == (1234, False, "config_shutdownEnterTimeout")
    assert given["source"].endswith("/config.toml:3")
    assert (default["value"], default["default"]) == (5000, True) and "power/plugin.toml:" in default["source"]

    changed = carctl(car_host, "config", "--changed").stdout
    assert re.search(r"^power.enter_timeout_ms +\S+config.toml:3 +1234$", changed, re.MULTILINE)
    assert re.search(r"^vehicle-sim.suspend_support +\S+simulated.toml:\d+ +7$", changed, re.MULTILINE)
    assert "post_enter" not in changed
    merged = tomllib.loads(carctl(car_host, "config", "--manifest").stdout)
    assert merged["config"]["power"] == {"enter_timeout_ms": 1234} and merged["development"]
    assert "did you mean 'power'" in carctl(car_host, "config", "powr", status=1).stderr


def test_log_shows_the_past_and_follows(car, car_host):
    texts = [line.text for line in car.host.get_log("host").lines]
    assert carctl(car_host, "log", "host", "--last", "1").stdout.endswith(f" host: {texts[-1]}\n")
    assert " INFO " not in carctl(car_host, "log", "--level", "error").stdout
    assert "'loud'" in carctl(car_host, "log", "--level", "loud", status=2).stderr
    command = [BUILD / "bin/carctl", "--socket", car_host.socket_path, "--json", "log", "--last", "1", "--follow"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as following:
        try:
            following.stdout.readline()
            car.host.restart_plugin("night")
            assert any("night" in str(json.loads(line)) for line in following.stdout)
        finally:
            following.kill()
