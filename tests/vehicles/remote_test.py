"""Two hosts joined by gRPC: one serves its simulator, and the other uses it as its vehicle."""

import os
import signal
import socket
import subprocess
import unittest

from hosts import BUILD, CARCTL, Host, HostCase, wait_until

SERVER = """[features]
allowed = ["vehicle_server"]
[hal]
vehicle = ["vehicle-sim"]
[config.vehicle-server]
readable = ["HVAC_FAN_SPEED", "NIGHT_MODE", "PERF_VEHICLE_SPEED", "INFO_MAKE"]
writable = ["HVAC_FAN_SPEED"]
"""
CLIENT = "[hal]\nvehicle = ['vehicle-grpc']\n[config.vehicle-grpc]\n"


class RemoteTest(HostCase):
    def setUp(self) -> None:
        super().setUp()
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.address = f"address = '127.0.0.1:{probe.getsockname()[1]}'\n"

    def certify(self, name: str, signer: str | None = None) -> None:
        command = (f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} "
                   f"-keyout {name}.key -out {name}.pem")
        if signer:
            command += (f" -CA {signer}.pem -CAkey {signer}.key -addext subjectAltName=DNS:{name}"
                        " -addext basicConstraints=CA:FALSE")
        subprocess.run(command.split(), cwd=self.folder, check=True, capture_output=True)

    def tls(self, name: str, authority: str = "ca") -> str:
        return f"{self.address}ca = '../{authority}.pem'\ncertificate = '../{name}.pem'\nkey = '../{name}.key'\n"

    def start_tls_server(self) -> Host:
        self.certify("ca")
        self.certify("gateway", "ca")
        self.certify("cockpit", "ca")
        return self.start_host(SERVER + self.tls("gateway"), "server")

    def test_get_set_and_events_cross_and_resume_after_the_server_is_killed(self) -> None:
        server = self.start_tls_server()
        client = self.start_host(CLIENT + self.tls("cockpit") + "server_name = 'gateway'")
        self.assertEqual({each["name"] for each in client.ask("property", "list")},
                         {"HVAC_FAN_SPEED", "NIGHT_MODE", "PERF_VEHICLE_SPEED", "INFO_MAKE"})
        self.assertEqual(client.ask("property", "get", "INFO_MAKE")["value"],
                         server.ask("property", "get", "INFO_MAKE")["value"])
        area = str(client.ask("property", "list", "HVAC_FAN_SPEED")[0]["areas"][0])
        fan = client.watch("HVAC_FAN_SPEED", "--area", area)
        speed = client.watch("PERF_VEHICLE_SPEED", "--rate", "10")
        for visit in (1, 2):
            client.ask("property", "set", "HVAC_FAN_SPEED", str(4 + visit), "--area", area, "--wait")
            self.assertEqual(server.ask("property", "get", "HVAC_FAN_SPEED", "--area", area)["value"], 4 + visit)
            server.ask("property", "set", "HVAC_FAN_SPEED", str(visit), "--area", area)
            fan.wait_for(4 + visit, visit)
            server.ask("test", "inject", "PERF_VEHICLE_SPEED", str(visit))
            speed.wait_for(visit)
            if visit == 1:
                server.kill()
                fan.wait_for(None)
                speed.wait_for(None)
                server.start()
                speed.wait_for(None, 0)

    def test_a_wrong_certificate_is_refused_by_either_end(self) -> None:
        server = self.start_tls_server()
        self.certify("other-ca")
        self.certify("stranger", "other-ca")
        named = "server_name = 'gateway'"
        for name, settings in {"wrong-certificate": self.tls("stranger") + named,
                               "no-tls": self.address,
                               "wrong-authority": self.tls("cockpit", "other-ca") + named,
                               "wrong-name": self.tls("cockpit") + "server_name = 'other'"}.items():
            with self.subTest(name):
                client = self.start_host(CLIENT + settings, name)
                self.assertEqual(client.ask("property", "list"), [])
                self.assertIn("offline: 127.0.0.1", str(client.ask("dump", "vehicle-grpc")))
        self.assertRegex(server.log(), "(?i)certificate.verify.failed")
        self.assertNotIn("client ", str(server.ask("dump", "vehicle-server")))

    def test_a_server_that_starts_late_is_found_and_one_that_hangs_is_noticed(self) -> None:
        client = self.start_host(CLIENT + self.address + "timeout_ms = 500")
        server = self.start_host(SERVER + self.address, "server")
        wait_until(lambda: client.run("property", "get", "NIGHT_MODE").returncode == 0, client.log)
        night = client.watch("NIGHT_MODE")
        process = server.process_of("vehicle-server")
        self.assertGreater(process, 0)
        self.addCleanup(os.kill, process, signal.SIGCONT)
        os.kill(process, signal.SIGSTOP)
        night.wait_for(None)
        os.kill(process, signal.SIGCONT)
        night.wait_for(None, False)

    def test_the_driver_passes_the_plugin_check(self) -> None:
        self.start_host(SERVER.split("readable =")[0] + "readable = ['*']\nwritable = ['*']\n" + self.address)
        (self.folder / "settings.toml").write_text(self.address)
        done = subprocess.run([CARCTL, "plugin", "check", BUILD / "lib/carhost/plugins/vehicle-grpc", "--settings",
                               self.folder / "settings.toml"], capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)


if __name__ == "__main__":
    unittest.main()
