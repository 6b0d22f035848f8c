"""What needs a kernel with vcan and vsock. It makes network interfaces, so it runs only inside run_guest.py."""

import subprocess
import sys
import unittest
from pathlib import Path

from hosts import BUILD, Host, HostCase, Lines, wait_until
from remote_test import CLIENT, SERVER

HERE = Path(__file__).resolve().parent
GEAR_PARK, GEAR_REVERSE, GEAR_DRIVE = 4, 2, 8
TWO_BUSES = f"""[hal]
vehicle = ["vehicle-can"]
[config.bus-health]
silence_ms = 0
[[config.vehicle-can.buses]]
interface = "vcan0"
mapping = "{HERE}/body.toml"
writable = ["CLIMATE_REQUEST"]
[[config.vehicle-can.buses]]
interface = "vcan1"
mapping = "{HERE}/battery.toml"
writable = ["CHARGE_REQUEST"]
"""


def shell(command: str) -> None:
    subprocess.run(command, shell=True, check=True)


def counts(host: Host) -> tuple[int, int]:
    bus = host.ask("bus-health", "buses")["buses"][0]
    return bus["frames"], bus["lost_frames"]


class GuestTest(HostCase):
    def test_socketcan(self) -> None:
        host = self.start_host(TWO_BUSES)
        gear, battery = host.watch("GEAR_SELECTION"), host.watch("EV_BATTERY_LEVEL")
        self.assertIn("No such device", host.wait_for_faults("BUS_DOWN vcan0", "BUS_DOWN vcan1")[0]["detail"])
        shell("ip link add vcan0 type vcan && ip link add vcan1 mtu 72 up type vcan")
        wait_until(lambda: "vcan0 is down" in str(host.wait_for_faults("BUS_DOWN vcan0")), host.log)
        shell("ip link set vcan0 up")
        host.wait_for_faults()

        with self.subTest("classic and FD frames come in, each from its own bus, and the kernel drops other ids"):
            shell("cansend vcan0 101#00; cansend vcan0 00000100#000001; cansend vcan0 100#R; cansend vcan1 100#000001")
            shell("cansend vcan0 100#0E1003; cansend vcan1 300##1" + "00" * 14 + "0019")
            gear.wait_for(None, GEAR_DRIVE)
            battery.wait_for(64000)
            wait_until(lambda: counts(host) == (1, 0), lambda: counts(host))

        with self.subTest("classic and FD frames go out"):
            dump = Lines(["candump", "-L", "any"])
            self.addCleanup(dump.close)
            wait_until(lambda: subprocess.run(["cansend", "vcan0", "7FF#"]).returncode == 0 and dump.lines, host.log)
            host.ask("property", "set", "HVAC_FAN_SPEED", "3", "--area", "1")
            host.ask("property", "set", "EV_CHARGE_PERCENT_LIMIT", "80")
            wait_until(lambda: "vcan1" in dump.lines[-1], lambda: dump.lines)
            self.assertRegex("\n".join(dump.lines[-2:]), r"vcan0 18FEF200#230023\n.* vcan1 301##[15](00){11}50$")
            dump.close()

        with self.subTest("a burst is not lost"):
            shell("cangen vcan0 -I 100 -L 3 -D 000000 -g 0.2 -n 3000")
            gear.wait_for(GEAR_PARK)
            wait_until(lambda: counts(host) == (3001, 0), lambda: counts(host))

        with self.subTest("error frames, bus-off and a restart"):
            shell("for i in $(seq 20); do cansend vcan0 20000088#0000000000000000; done")
            host.wait_for_faults("ERROR_FRAMES vcan0")
            host.wait_for_faults()
            shell("cansend vcan0 20000040#0000000000000000")
            host.wait_for_faults("BUS_OFF vcan0")
            gear.wait_for(None)
            shell("cansend vcan0 20000100#0000000000000000")
            host.wait_for_faults()

        for leave, come_back in (("set vcan0 down", "set vcan0 up"), ("del vcan0", "add vcan0 up type vcan")):
            with self.subTest(leave):
                shell(f"ip link {leave}")
                host.wait_for_faults("BUS_DOWN vcan0")
                gear.wait_for(None)
                shell(f"ip link {come_back}")
                host.wait_for_faults()
                shell("cansend vcan0 100#000001")
                gear.wait_for(None, GEAR_REVERSE)

    @unittest.skipUnless((BUILD / "lib/carhost/plugins/vehicle-grpc").exists(), "this build has no gRPC")
    def test_vsock(self) -> None:
        server = self.start_host(SERVER + "address = 'vsock:any:9210'", "server")
        client = self.start_host(CLIENT + "address = 'vsock:1:9210'\ntimeout_ms = 10000")
        night = client.watch("NIGHT_MODE")
        server.ask("test", "inject", "NIGHT_MODE", "true")
        night.wait_for(True)
        server.kill()
        night.wait_for(None)
        server.start()
        night.wait_for(False)
        server.wait_until_ready()


if __name__ == "__main__":
    if "carhost.guest" not in Path("/proc/cmdline").read_text():
        sys.exit("This changes the machine's network interfaces; start it with run_guest.py.")
    unittest.main(verbosity=2)
