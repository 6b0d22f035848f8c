"""vehicle-can and `carctl can`, through the real binaries."""

import json
import os
import signal
import subprocess
import unittest
from pathlib import Path

from adapter import Adapter, Ecu
from hosts import BUILD, CARCTL, KONA_MAPPING, PATIENCE_S, HostCase, wait_until

HERE = Path(__file__).resolve().parent
BUS = "[hal]\nvehicle = ['vehicle-can']\n[[config.vehicle-can.buses]]\nname = 'body'\n"
GEAR_PARK, GEAR_DRIVE = 4, 8
LOCK, ON, START = 1, 4, 5


def carctl(*words: str | Path, given: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run([CARCTL, *words], input=given, capture_output=True, text=True, timeout=PATIENCE_S)


class CommandTest(HostCase):
    def test_decode_gives_the_expected_values_of_every_real_dbc(self) -> None:
        files = sorted(self.data("can/dbc").glob("*.expected.jsonl"))
        self.assertEqual(len(files), 13)
        for file in files:
            expected = [json.loads(line) for line in file.read_text().splitlines()]
            done = carctl("--json", "can", "decode", "--dbc", str(file).replace("expected.jsonl", "dbc"),
                          given="".join(f"{line['frame']}\n" for line in expected))
            self.assertEqual(done.returncode, 0, done.stderr)
            for wanted, line in zip(expected, map(json.loads, done.stdout.splitlines()), strict=True):
                self.assertEqual((line["message"], set(line["signals"])), (wanted["message"], set(wanted["signals"])))
                for name, value in wanted["signals"].items():
                    self.assertAlmostEqual(line["signals"][name], value, delta=abs(value) * 1e-9, msg=name)

    def test_decode_goes_on_after_a_bad_line_and_then_fails(self) -> None:
        done = carctl("can", "decode", "--dbc", HERE / "car.dbc", "--json", given="100#0E10\nwhat\n7FF#00\n")
        lines = [json.loads(line) for line in done.stdout.splitlines()]
        self.assertEqual([(line["message"], line["signals"]) for line in lines],
                         [("MOTION", {"Speed": 36}), (None, {})])
        self.assertIn("standard input:2: ", done.stderr)
        self.assertEqual(done.returncode, 1)

    def test_decode_shows_units_and_labels(self) -> None:
        done = carctl("can", "decode", "--dbc", HERE / "car.dbc", given="100#0E1003")
        self.assertEqual(done.stdout, "100#0E1003 MOTION\n    Speed = 36 km/h\n    Gear = 3 (Drive)\n")

    def test_check_lists_a_good_mapping_and_names_each_fault_of_a_bad_one(self) -> None:
        self.assertIn("needs CLIMATE_REQUEST in writable", carctl("can", "check", HERE / "body.toml").stdout)
        bad = self.folder / "bad.toml"
        bad.write_text((HERE / "body.toml").read_text().replace('"Speed"', '"Sped"').replace("Mode = 2", ""))
        done = carctl("can", "check", bad, "--dbc", HERE / "car.dbc")
        self.assertRegex(done.stderr, r"bad.toml:6: .*did you mean 'Speed'.*\n.*bad.toml:13: nothing fills Mode")
        self.assertEqual(done.returncode, 2)

    def test_the_driver_passes_the_plugin_check(self) -> None:
        (self.folder / "drive.log").write_text("(0) can0 100#0E1003\n(0.05) can0 100#0E2003\n")
        (self.folder / "settings.toml").write_text(
            f"[[buses]]\nreplay = 'drive.log'\nreplay_loop = true\nmapping = '{HERE}/body.toml'\n")
        done = carctl("plugin", "check", BUILD / "lib/carhost/plugins/vehicle-can", "--settings",
                      self.folder / "settings.toml")
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)


class ReplayTest(HostCase):
    def test_the_kona_log_gives_its_ignition_sequence_and_odometer(self) -> None:
        # The log appears only when the app is watching; until then its bus is retried.
        host = self.start_host(f"{BUS}replay = '{self.folder}/kona.log'\nreplay_speed = 4.0\n"
                               f"mapping = '{KONA_MAPPING}'\ndbc = '{self.data('can/dbc/hyundai_2015_ccan.dbc')}'")
        ignition, odometer, speed = (host.watch(name, "--changes")
                                     for name in ("IGNITION_STATE", "PERF_ODOMETER", "PERF_VEHICLE_SPEED"))
        self.assertIn("kona.log: No such file", host.wait_for_faults("BUS_DOWN body")[0]["detail"])
        (self.folder / "kona.log").symlink_to(self.data("can/logs/hyundai-kona-2019-ccan-power-cycle.log"))
        ignition.wait_for(None, LOCK, START, ON, LOCK, None)
        odometer.wait_for(None, 26716.5, None)
        speed.wait_for(0, None)
        self.assertEqual(set(speed.changes()), {0, None})
        self.assertEqual(json.loads(odometer.lines[-1])["status"], "UNAVAILABLE")
        bus = host.ask("bus-health", "buses")["buses"][0]
        self.assertEqual((bus["state"], bus["frames"], bus["rejected_frames"]), ("ENDED", 12026, 0))


class SlcanTest(HostCase):
    def plug(self) -> Adapter:
        adapter = Adapter(self.folder / "tty")
        self.addCleanup(adapter.unplug)
        wait_until(adapter.is_open, lambda: adapter.from_host)
        return adapter

    def test_frames_cross_both_ways_and_again_after_the_adapter_returns(self) -> None:
        host = self.start_host(f"{BUS}slcan = '{self.folder}/tty'\nmapping = '{HERE}/body.toml'\n"
                               "writable = ['CLIMATE_REQUEST']")
        gear = host.watch("GEAR_SELECTION")
        for visit in range(2):
            host.wait_for_faults("BUS_DOWN body")
            self.assertIn("bus body is DOWN", host.refusal("property", "set", "HVAC_FAN_SPEED", "3", "--area", "1"))
            adapter = self.plug()
            adapter.send(0x100, bytes.fromhex("000000"))
            adapter.send(0x100, bytes.fromhex("0E1003"))
            gear.wait_for(None, GEAR_PARK, GEAR_DRIVE)
            self.assertEqual(host.ask("property", "get", "PERF_VEHICLE_SPEED")["value"], 10)
            host.ask("property", "set", "HVAC_FAN_SPEED", "3", "--area", "1")
            frame = adapter.receive(PATIENCE_S)
            self.assertEqual((frame.arbitration_id, frame.is_extended_id, bytes(frame.data)),
                             (0x18FEF200, True, bytes([0x23, visit, 0x23 ^ visit])))
            adapter.unplug()
            gear.wait_for(None)

    def test_an_obd_session_with_long_negative_late_and_missing_answers(self) -> None:
        host = self.start_host(f"[features]\nallowed = ['diagnostic']\n{BUS}slcan = '{self.folder}/tty'\n"
                               "obd = true\nobd_clear = true\nobd_timeout_ms = 400\nobd_codes_period_ms = 100")
        ecu = Ecu(self.plug())
        self.addCleanup(ecu.close)
        wait_until(lambda: "U0100" in host.run("diagnostic", "codes").stdout, host.log)
        frames = {frame["trouble_code"]: frame for frame in host.ask("diagnostic", "codes")["frames"]}
        self.assertEqual(set(frames), {"P0171", "P0301", "P0420", "U0100"})
        self.assertEqual(frames["P0301"]["description"], "Cylinder 1 misfire")
        self.assertEqual([(each["name"], each["value"]) for each in frames["P0301"]["sensors"]], [("ENGINE_RPM", 2500)])
        live = host.ask("diagnostic", "live")["sensors"]
        self.assertEqual([(each["name"], each["value"], each["unit"]) for each in live],
                         [("ENGINE_COOLANT_TEMPERATURE", 88, "°C"), ("VEHICLE_SPEED", 72, "km/h")])
        self.assertEqual(host.ask("property", "get", "INFO_VIN")["value"], Ecu.VIN.decode())

        self.assertIn("the conditions are not right", host.refusal("diagnostic", "clear"))
        self.assertEqual(len(host.ask("diagnostic", "codes")["frames"]), 4)
        ecu.engine_runs = False
        host.ask("diagnostic", "clear")
        self.assertEqual(host.ask("diagnostic", "codes")["frames"], [])


class FailingDriverTest(HostCase):
    def test_a_driver_that_cannot_start_is_a_fault(self) -> None:
        host = self.start_host(f"{BUS}replay = 'a.log'\nmapping = '{HERE}/car.dbc'")
        self.assertIn("car.dbc:1: ", host.wait_for_faults("DRIVER_FAILING vehicle-can")[0]["detail"])

    def test_a_driver_that_keeps_dying_is_a_fault(self) -> None:
        (self.folder / "a.log").write_text("(0) can0 100#000000\n")
        host = self.start_host(f"{BUS}replay = '../a.log'\nmapping = '{HERE}/body.toml'\n"
                               "[plugins.vehicle-can]\nisolation = 'process'\n"
                               "[config.bus-health]\ndriver_restarts = 2")
        host.wait_for_faults()
        killed = {0, host.process.pid}
        for _ in range(2):
            wait_until(lambda: host.process_of("vehicle-can") not in killed, host.log)
            process = host.process_of("vehicle-can")
            self.assertNotIn(process, killed)
            killed.add(process)
            os.kill(process, signal.SIGKILL)
        self.assertIn("2 or more restarts", host.wait_for_faults("DRIVER_FAILING vehicle-can")[0]["detail"])


if __name__ == "__main__":
    unittest.main()
