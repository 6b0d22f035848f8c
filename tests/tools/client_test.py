"""The Python client."""

import concurrent.futures
import dataclasses
import importlib
import os
import pkgutil
import random
import shutil
import signal
import struct
import sys
import sysconfig

import carhost
import pytest
from carhost import Code, codec, connection
from carhost.interfaces import drivingstate, power, vehicle_types
from carhost.testing import SimulatedHost
from support import BUILD, CHECKOUT, TRIP_METER, ask, run, wait_until

BENCH_TEST = '''\
def test_a_drive(car):
    states = car.drivingstate.watch()
    states.wait_for(state="PARKED")
    car.properties.inject("GEAR_SELECTION", "drive")
    car.properties.inject("PERF_VEHICLE_SPEED", 12.5)
    states.wait_for(state="MOVING")
    car.uxrestriction.watch().wait_for(requires_distraction_optimization=True)
    assert car.trip.watch().wait_for(lambda trip: trip.metres > 0).top_speed == 12.5
    assert car.trip.reset().metres > 0
'''


def refusal(code, action, *arguments, **options):
    with pytest.raises(carhost.Error) as raised:
        action(*arguments, **options)
    assert raised.value.code == code, raised.value
    return raised.value.message


def test_a_bench_in_a_fresh_environment_with_no_network(tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "CARHOSTD")}
    environment["PATH"] = f"{BUILD}/bin:{environment['PATH']}"
    options = {"cwd": tmp_path, "env": environment}
    python = tmp_path / "venv/bin/python"
    run(python, "-m", "pip", "install", "--no-index", "--no-compile", CHECKOUT / "sdk/python", **options)
    assert run(python, "-c", "import carhost; print(carhost.__file__)", **options).stdout.startswith(str(tmp_path))

    # pytest itself is borrowed from the system, behind the environment's own packages.
    packages = sysconfig.get_path("purelib", "venv", {"base": tmp_path / "venv"})
    with open(f"{packages}/pytest.pth", "w") as path_file:
        path_file.write(os.path.dirname(os.path.dirname(pytest.__file__)))
    (tmp_path / "test_bench.py").write_text(BENCH_TEST)
    done = run(python, "-m", "pytest", f"--carhost-plugin-dir={TRIP_METER}", "test_bench.py", **options)
    assert "1 passed" in done.stdout


def test_the_package_and_an_oems_module_are_typed(tmp_path):
    shutil.copytree(BUILD / "lib/python3/dist-packages/carhost", tmp_path / "carhost")
    run(sys.executable, "-B", CHECKOUT / "sdk/generator/carhost-gen", "python",
        CHECKOUT / "sdk/examples/trip-meter/trip.fbs", "--output", tmp_path / "trip.py")
    (tmp_path / "app.py").write_text("import carhost, trip\n"
                                     "car = carhost.Car()\n"
                                     "night: bool = car.night.watch().next().night\n"
                                     "car.night.force(mdoe='DAY')\n"
                                     "metres: str = car.service(trip.Proxy).get().metres\n")
    faults = run(sys.executable, "-m", "mypy", "--strict", "--cache-dir=/dev/null", "--no-error-summary", "carhost",
                 "app.py", status=1, cwd=tmp_path, env={"PATH": os.environ["PATH"]}).stdout
    places = [line.split(": ")[0] for line in faults.splitlines() if ": error" in line]
    assert places == ["app.py:4", "app.py:5"], faults


def random_value(field, chance):
    if field.base == "table":
        return random_table(field.declared(), chance)
    if field.base == "string":
        return "".join(chance.choices("aé€😀\0\n", k=chance.randrange(9)))
    if field.base in ("float", "double"):
        return chance.randrange(-999, 999) / 8
    if field.base == "bool":
        return chance.random() < 0.5
    code = "<" + codec._FORMATS[field.base]
    return struct.unpack(code, chance.randbytes(struct.calcsize(code)))[0]


def random_table(kind, chance):
    values = {}
    for field in kind._FIELDS:
        if field.base != "fd" and chance.random() < 0.8:
            items = [random_value(field, chance) for _ in range(chance.randrange(4) if field.is_vector else 1)]
            is_bytes = field.base == "ubyte" and not field.declared
            values[field.name] = (bytes(items) if is_bytes else items) if field.is_vector else items[0]
    return kind(**values)


def test_every_table_of_every_interface_comes_back_as_it_went():
    chance = random.Random(11)
    modules = [importlib.import_module(f"carhost.interfaces.{each.name}")
               for each in pkgutil.iter_modules(carhost.interfaces.__path__)]
    tables = [each for module in modules for each in vars(module).values() if dataclasses.is_dataclass(each)]
    assert len(tables) > 150
    for kind in tables * 3:
        value = random_table(kind, chance)
        assert codec.decode(kind, codec.encode(kind, value)[0]) == value


def test_every_service_of_the_host_has_all_of_its_methods(car, car_host):
    running = [each.name for each in car.host.list_interfaces().interfaces
               if not each.internal and each.state == "running"]
    assert {"power", "system_sim"} <= set(running)
    for name in running:
        for method in ask(car_host, "describe", name)["methods"]:
            assert callable(getattr(car.service(name), carhost._generator.python.identifier(method["name"])))


def test_properties_by_name(car):
    properties = car.properties
    properties.set("hvac_fan_speed", 4, area="row_1_left", wait=True)
    assert properties.get("HVAC_FAN_SPEED", 0x1) == 4
    assert properties.get("HVAC_FAN_SPEED", "ROW_1_RIGHT") == 2
    assert properties.get("GEAR_SELECTION").name == "GEAR_PARK"
    assert properties.get("PARKING_BRAKE_ON") is True
    properties.inject("INFO_MAKE", "Škoda")
    assert properties.get("INFO_MAKE") == "Škoda"
    with properties.watch("PERF_VEHICLE_SPEED", changes_only=True) as speeds:
        assert speeds.next().value == 0
        properties.inject("PERF_VEHICLE_SPEED", status="unavailable")
        assert speeds.wait_for(status="UNAVAILABLE").value is None


def test_bad_input_names_its_cause(car):
    bad = Code.INVALID_ARGUMENT
    assert "did you mean 'HVAC_FAN_SPEED'" in refusal(Code.NOT_FOUND, car.properties.get, "HVAC_FAN_SPED")
    assert "ROW_1_LEFT" in refusal(bad, car.properties.get, "HVAC_FAN_SPEED", "roof")
    assert "2.5 does not fit" in refusal(bad, car.properties.set, "HVAC_FAN_SPEED", 2.5, "row_1_left")
    assert "99" in refusal(bad, car.properties.set, "HVAC_FAN_SPEED", 99, "row_1_left")
    assert "neither True nor False" in refusal(bad, car.properties.inject, "NIGHT_MODE", "false")
    assert "night.force: mode: 'dusk' is not one of SENSOR" in refusal(bad, car.night.force, "dusk")
    assert "did you mean 'area'" in refusal(bad, car.property.set, {"aera": 1})
    assert "above" in refusal(bad, car.host.dump, "x" * (1 << 20))
    refusal(Code.NOT_FOUND, car.property.subscribe, 0x21400999)
    with pytest.raises(AttributeError, match="did you mean 'night'"):
        car.nigth


def test_an_enum_keeps_a_number_that_has_no_name():
    policy = codec.decode(power.Policy, codec.encode(power.Policy, {"on": ["audio", 1000]})[0])
    assert [(each.name, each) for each in policy.on] == [("AUDIO", 1), ("1000", 1000)]


def test_a_stream_is_an_iterator_that_ends(car):
    first = car.audio.request_focus("MEDIA")
    with car.audio.request_focus("MEDIA"):
        assert [change.state.name for change in first] == ["GAIN", "LOSS"]
        assert "ended" in refusal(Code.UNAVAILABLE, first.next)
    wait_until(lambda: not car.audio.get_focus().zones[0].entries)
    assert "PARKED" in refusal(Code.TIMED_OUT, car.drivingstate.watch().wait_for, state="MOVING", timeout=0.5)


def test_what_is_held_comes_back_after_a_crash(car, car_host):
    states = car.drivingstate.watch()
    focus = car.audio.request_focus("MEDIA")
    car.properties.inject("GEAR_SELECTION", "drive")
    states.wait_for(state=drivingstate.State.IDLING)
    car_host.kill()
    wait_until(lambda: states.interrupted and not car.connected)
    assert str(car_host.socket_path) in refusal(Code.DISCONNECTED, car.night.get)
    opened_meanwhile = car.night.watch()
    car_host.start()
    states.wait_for(state="PARKED")
    opened_meanwhile.next()
    wait_until(lambda: focus.openings == 2)
    assert len(car.audio.get_focus().zones[0].entries) == 1


def test_a_call_to_a_host_that_hangs_times_out(car):
    pid = car.host.status().pid
    os.kill(pid, signal.SIGSTOP)
    try:
        refusal(Code.TIMED_OUT, car.night.with_timeout(0.01).get)
    finally:
        os.kill(pid, signal.SIGCONT)
    assert car.night.force("day").night is False


def test_threads_share_a_car(car):
    names = ["INFO_MAKE", "INFO_MODEL_YEAR", "GEAR_SELECTION"] * 100
    with concurrent.futures.ThreadPoolExecutor(6) as threads:
        assert list(threads.map(car.properties.get, names)) == [car.properties.get(name) for name in names]


def test_unread_events_are_bounded(car, monkeypatch):
    monkeypatch.setattr(connection, "_MOST_UNREAD_EVENTS", 3)
    latest, every = car.night.watch(), car.audio.watch_volume()
    for index in range(10):
        car.night.force(["DAY", "NIGHT"][index % 2])
        car.audio.set_volume(0, index)
    wait_until(lambda: latest.lost == 8)
    assert [each.mode.name for each in latest.pending()] == ["NIGHT", "DAY", "NIGHT"]
    refusal(Code.OVERFLOWED, list, every)


def test_a_descriptor_arrives_and_is_closed_with_its_event(car):
    with car.property.share(car.properties.id_of("GEAR_SELECTION")) as shares:
        shared = shares.wait_for(lambda each: each.memory)
    link = f"/proc/self/fd/{shared.memory.fileno()}"
    assert "memfd" in os.readlink(link)
    del shared
    assert not os.path.exists(link)


def test_the_hosts_verifier_takes_every_kind_of_field(car):
    sent = vehicle_types.Value(car.properties.id_of("VEHICLE_MAP_SERVICE"), int32s=[-1, 2], int64s=[-1 << 62],
                               floats=[0.5], bytes=b"\0\xff\x01", text="é")
    car.test.inject(**vars(sent))
    car.power.define_policy("bench", on=["AUDIO"], off=[power.Component.NFC])
    assert power.Policy("bench", [1], [9]) in car.power.list_policies().policies


def test_a_car_that_does_not_start_says_why():
    assert "did you mean 'features'" in refusal(Code.FAILED, SimulatedHost, "[featurse]")
    assert "CARHOSTD" in refusal(Code.NOT_FOUND, SimulatedHost, carhostd="/nowhere/carhostd")
