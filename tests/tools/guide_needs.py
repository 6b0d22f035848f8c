"""What the guides take for granted, by how a command begins."""

import re
import shutil

from guides import SAMPLES
from support import BUILD, wait_until

# The only programs that a page may run. Any other command must be in NOT_RUN.
PROGRAMS = ("carctl", "carhostd", "build/", "bench/bin/", "sdk/generator/", "$sdk/", "sdk=", "export ", "cd ", "echo ",
            "source build/", "cmake ", "python3 -m venv ", "reference_phone.py ")

NOT_RUN = {
    "packaging/quickstart test": "it is what runs these tests",
    "packaging/quickstart run": "it would build; its own test runs the rest of it",
    "sudo ip link set can0": "it needs a CAN adapter",
    "candump ": "it needs a CAN adapter",
    "ninja -C build": "it is a benchmark",
    "cmake --build build --target bench-": "it is a benchmark",
}

# Commands that follow a stream until they are interrupted.
STREAMS = re.compile(r"carctl .* (watch|request_focus|--follow)\b")
# Those that go on as well, but print nothing by themselves.
SILENT = ("carctl input capture", "build/bin/navigation-app")

# Places outside the test's folder. A command with any other absolute path is refused.
PLACES = {"/opt/carhost": str(BUILD), "/var/lib/prometheus/node-exporter": "."}


def found(pattern, text):
    return wait_until(lambda: re.search(pattern, text()), text)[1]


# What a reader would copy from an earlier command's output.
PLACEHOLDERS = {
    "SOCKET": lambda desk: found(r"advertising at (\S+)", lambda: desk.car.host.dump("companion-sim").dumps[0].text),
    "CODE": lambda desk: found(r"code (\d{6})", desk.output),
}


def copy_a_plugin(desk):
    shutil.copytree(BUILD / "lib/carhost/plugins/night", desk.folder / "lib/carhost/plugins/night")


def lock_the_user(desk):
    wait_until(lambda: "enrolled for user" in desk.output(), desk.output)
    driver = desk.car.user.list().current
    desk.car.user.set_pin(driver, "4711")
    desk.car.user.switch_user(desk.car.user.create("Other").user.id)
    desk.car.user.switch_user(driver)


def seat_a_passenger(desk):
    (desk.folder / "zones.toml").write_text(
        "[config.occupant-zone]\n"
        "zones = [{id = 0, type = 'DRIVER', row = 1}, {id = 1, type = 'FRONT_PASSENGER', row = 1, side = 'right'}]\n"
        "displays = [{port = 1, type = 'MAIN', zone = 1}]\n")
    desk.restart(desk.folder / "zones.toml")
    desk.car.user.create("Ann")
    desk.car.user.start(desk.car.user.create("Bob").user.id, display=1)


def install_an_app(desk):
    (desk.folder / "org.example.Video.desktop").write_text(
        "[Desktop Entry]\nType=Application\nName=Video\nExec=video\n")
    (desk.folder / "apps.toml").write_text("[config.package]\nsystem_folders = ['.']\n")
    desk.restart(desk.folder / "apps.toml")


def power_off(desk):
    states = desk.car.power.watch()
    desk.car.power.request_shutdown("OFF", immediately=True)
    states.wait_for(state="POST_SHUTDOWN_ENTER")
    wait_until(lambda: desk.car.power.get().stage.name == "POWERING_OFF")


def write_baselines(desk):
    shutil.copy(SAMPLES / "doors.fbs", desk.environment["PWD"])
    desk.run("$sdk/generator/carhost-gen compat --baselines baselines -I $sdk/interfaces doors.fbs --refresh")


BEFORE = {
    "carctl plugin sign": copy_a_plugin,
    "reference_phone.py unlock": lock_the_user,
    "carctl zone list": seat_a_passenger,
    "carctl app list": install_an_app,
    "carctl system_sim wake": power_off,
    "carctl feature disable cluster_service": lambda desk: found("(Harbour Road)", desk.output),
    "carctl console address": lambda desk: desk.restart(desk.folder / "my-car.toml"),
    "carctl bluetooth get": lambda desk: desk.run("""carctl call bluetooth_sim bond \
        '{"device": {"address": "02:00:00:12:34:56", "name": "Phone", "profiles": ["A2DP_SINK"]}}'"""),
    "$sdk/generator/carhost-gen compat": write_baselines,
}

# What a page tells its reader to save a sample as, by its first line or root.
SAVED_AS = {"def test_": "test_drive.py", "<resources>": "config.xml"}

# Plugins that the samples' manifests name, and that stand for the reader's own.
READERS_PLUGINS = {"acme-extras": "sample-co2"}
