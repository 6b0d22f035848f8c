"""Runs the commands and samples of the README and the guides.

A fenced block needs a language that is tried here, or `text` if it is only a picture or a synopsis. guide_needs.py
has what a page takes for granted.
"""

import json
import os
import re
import sys
import tomllib

import guide_needs as needs
import pytest
from carhost.testing import SimulatedHost
from guides import PAGES, SAMPLE_BUILD, SAMPLES, Desk, blocks_of
from support import BUILD, CHECKOUT, carctl, run, wait_until

COMPILED = {"cpp": "*.cpp", "c": "*.c", "cmake": "CMakeLists.txt", "fbs": "*.fbs"}


def try_command(desk, command):
    for start, prepare in needs.BEFORE.items():
        if command.startswith(start):
            prepare(desk)
    assert command.startswith(needs.PROGRAMS), "guide_needs.py must allow it, or say why it is not run"
    paths = re.findall(r"(?<![\w.$*])/[\w./-]+", command)
    elsewhere = [path for path in paths if not path.startswith((*needs.PLACES,))]
    assert not elsewhere and "production" not in command, "it would reach outside the test's own car"
    for place, replacement in needs.PLACES.items():
        command = command.replace(place, replacement)
    for name, find in needs.PLACEHOLDERS.items():
        command = re.sub(rf"\b{name}\b", lambda _: find(desk), command)
    optional = re.findall(r" \[(--[\w-]+)", command)
    command = re.sub(r" \[--[^]]*\]", "", command)
    for option in optional:
        assert option in desk.run(f"{command} --help")

    if command.startswith("carhostd") and "--check" not in command:
        desk.host.stop()
        desk.start(f"{command.removesuffix('&')} --state-dir {desk.folder}/state")
        assert json.loads(desk.run("carctl --json status --wait 30"))["failed"] == []
    elif command.endswith("&") or command.startswith(needs.SILENT):
        desk.start(command.removesuffix("&"))
    elif needs.STREAMS.match(command):
        desk.run_until_it_prints(command)
    else:
        desk.run(command)


def try_toml(desk, block):
    if tomllib.loads(block.text).keys() & {"dbc", "read", "write"}:
        (desk.folder / "car.toml").write_text(block.text if "dbc =" in block.text else f'dbc = "car.dbc"\n{block.text}')
        desk.run("carctl can check car.toml")
        return
    text = block.text.replace('"production.toml"', '"manifests/production.toml"')
    for theirs, ours in needs.READERS_PLUGINS.items():
        text = text.replace(theirs, ours)
    for name in re.findall(r'"([\w-]+\.(?:xml|json|pem|key|drive))"', text):
        (desk.folder / name).touch()
    (desk.folder / "my-car.toml").write_text(text)
    # A check runs no plugin, so a sample may name real drivers.
    run(BUILD / "bin/carhostd", "--check", "--manifest", CHECKOUT / "manifests/simulated.toml", "--manifest",
        desk.folder / "my-car.toml", "--plugin-dir", BUILD / "sdk/examples", "--plugin-dir", SAMPLE_BUILD / "plugins")


def try_data(desk, block):
    path = desk.folder / f"sample.{block.language}"
    path.write_text(block.text)
    kind = block.language if block.language != "xml" else re.match(r"<(\w+)", block.text)[1]
    config = {"UxRestrictions": f"uxrestriction.car_ux_restrictions_map = '{path}'",
              "powerPolicy": f"power.power_policy = '{path}'", "json": f"vehicle-sim.overrides = ['{path}']",
              "drive": f"vehicle-sim.drive = '{path}'"}[kind]
    with SimulatedHost(f"config.{config}") as host, host.connect() as car:
        assert car.host.status().failed == [] and not car.power.list_policies().file_error
        assert [line.text for line in car.host.get_log(level="WARNING").lines if path.name in line.text] == []


def is_excerpt(block):
    """Whether one file that is built and run has all of its lines, in their order. Layout and comments may differ."""
    def bare(text):
        return re.sub(r"\s", "", re.sub(r"#.*" if block.language == "cmake" else r"//.*", "", text))

    pieces = [piece for line in block.text.splitlines() for piece in bare(line).split("/*...*/")]
    pattern = re.compile("".join(f"(?>.*?{re.escape(piece)})" for piece in pieces))
    return any(pattern.match(bare(path.read_text()))
               for folder in (SAMPLES, CHECKOUT / "sdk/examples") for path in folder.rglob(COMPILED[block.language]))


def try_block(desk, block):
    if name := next((name for start, name in needs.SAVED_AS.items() if block.text.startswith(start)), None):
        (desk.folder / name).write_text(block.text)
    elif block.language in ("sh", "console"):
        for command in block.commands():
            print(f"{block.place}: {command}")
            if not command.startswith((*needs.NOT_RUN,)):
                try_command(desk, command)
    elif block.language == "toml":
        try_toml(desk, block)
    elif block.language in ("xml", "json", "drive"):
        try_data(desk, block)
    elif block.language == "python":
        run(sys.executable, "-B", "-c", block.text, env=os.environ | {"CARHOST_SOCKET": str(desk.host.socket_path)})
    elif block.language in COMPILED:
        assert is_excerpt(block), f"{block.place} is in no file of tests/tools/samples or sdk/examples"
    elif block.text.startswith(("carctl ", "carhostd ")) and block.language == "text":
        shown = desk.run(f"{block.text.split()[0]} --help")
        assert [option for option in re.findall(r"--[\w-]+", block.text) if option not in shown] == []
    else:
        assert block.language == "text", f"{block.place} has the language '{block.language}', which nothing tries"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_page(tmp_path, page):
    desk = Desk(tmp_path)
    try:
        for block in blocks_of(page):
            print(block.place)
            try_block(desk, block)
    finally:
        desk.close()


def test_no_excuse_is_left_over():
    commands = [each for page in PAGES for block in blocks_of(page) for each in block.commands()]
    starts = [*needs.NOT_RUN, *needs.BEFORE, *needs.SILENT]
    assert [start for start in starts if not any(each.startswith(start) for each in commands)] == []


def test_the_commands_that_the_prose_names_exist(car_host):
    named = {found for page in PAGES for found in re.findall(r"`carctl ((?:[a-z][\w-]* ?){1,2})", page.read_text())}
    assert len(named) > 20
    for words in sorted(named):
        carctl(car_host, *words.split(), "--help")


def test_the_compiled_samples_work():
    config = "hal.vehicle = ['vehicle-sim', 'sample-co2']\nservices.night = 'sample-night'"
    with SimulatedHost(config, plugin_dirs=[SAMPLE_BUILD / "plugins"]) as host, host.connect() as car:
        environment = {"CARHOST_SOCKET": str(host.socket_path)}
        assert run(SAMPLE_BUILD / "my-app", env=environment).stdout.splitlines()[:2] == [
            car.properties.get("INFO_MAKE"), "0 m/s"]
        assert run(SAMPLE_BUILD / "sample-fragments", env=environment).stdout.splitlines() == [
            "properties", "own loop", "restrictions from 511", "tile of 4", "watched", "priority"]
        car.properties.set("DOOR_LOCK", False, "ROW_1_LEFT", wait=True)
        car.doors.lock(0x1)
        assert car.properties.get("DOOR_LOCK", "ROW_1_LEFT")
        car.properties.watch("ACME_CABIN_CO2").wait_for(value=415)
        assert car.night.get().night
        wait_until(lambda: car.host.dump("sample-listener").dumps[0].text == "volume 7")
        states = car.power.watch()
        car.power.request_shutdown("SLEEP", immediately=True)
        states.wait_for(state="SUSPEND_ENTER", timeout=30)
        assert "saving the route" in host.log()


def test_quickstart_prints_the_consoles_address(tmp_path):
    """The build is there already, so the steps that install and build are stood in for."""
    for name, script in (("cmake", ""), ("dpkg-query", "echo installed")):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "bin").symlink_to(BUILD / "bin")
    desk = Desk(tmp_path)
    try:
        desk.host.stop()
        _, output = desk.start(f"PATH={tmp_path}:$PATH CARHOST_BUILD={tmp_path} {CHECKOUT}/packaging/quickstart run")
        wait_until(lambda: "#token=" in output(), output)
        assert desk.car.console.address().url in output()
    finally:
        desk.close()
