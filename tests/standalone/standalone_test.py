"""Builds and runs the examples and new projects with nothing but an installed tree that was moved."""

import os
import shlex
import shutil
import tempfile
import tomllib
import unittest
from pathlib import Path

from installed import Installed, run

CC = os.environ.get("CC", "cc")
CXX = os.environ.get("CXX", "c++")
NO_TESTS = "-DBUILD_TESTING=OFF"
OEM_NIGHT = 'schema = 1\n[services]\nnight = "oem-night"\n'


class StandaloneTest(unittest.TestCase):
    sdk: Installed
    host_binary: bytes

    @classmethod
    def setUpClass(cls) -> None:
        scratch = tempfile.TemporaryDirectory(prefix="carhost-sdk-")
        cls.addClassCleanup(scratch.cleanup)
        cls.sdk = Installed(Path(os.environ["CARHOST_BUILD_DIR"]).resolve(), Path(scratch.name))
        cls.host_binary = (cls.sdk.prefix / "bin/carhostd").read_bytes()

    def tearDown(self) -> None:
        self.assertTrue((self.sdk.prefix / "bin/carhostd").read_bytes() == self.host_binary)

    def pkg_config(self, *arguments: str) -> list[str]:
        return shlex.split(run("pkg-config", *arguments, env=self.sdk.environment))

    def new_project(self, name: str, *options: str) -> tuple[Path, str]:
        """Its build folder and its manifest, once it has passed its test and the host's check."""
        self.sdk.carctl("new", "plugin", name, *options)
        build = self.sdk.build(self.sdk.scratch / name, "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror")
        run("ctest", "--test-dir", build, "--no-tests=error", "--output-on-failure")
        self.sdk.carctl("plugin", "check", build / "plugin.toml")
        return build, (self.sdk.scratch / name / "manifest.toml").read_text()

    def check_oem_night(self, build: Path) -> None:
        with self.sdk.host(build, OEM_NIGHT):
            self.assertEqual(self.sdk.state_of("oem-night"), "running")
            self.assertNotEqual(self.sdk.state_of("night"), "running")
            self.assertTrue(self.sdk.ask("night", "force", "NIGHT")["night"])
            self.assertFalse(self.sdk.ask("night", "force", "SENSOR")["night"])

    def test_no_installed_text_names_the_checkout(self) -> None:
        for path in self.sdk.prefix.rglob("*"):
            self.assertFalse(path.is_symlink(), path)
            if path.is_file() and b"\0" not in (data := path.read_bytes()):
                self.assertEqual(self.sdk.leaks(data.decode(errors="replace")), [], path)

    def test_a_replacement(self) -> None:
        self.check_oem_night(self.sdk.build(self.sdk.example("oem-night"), NO_TESTS))

    def test_a_replacement_built_with_clang_and_libcxx(self) -> None:
        if not shutil.which("clang++"):
            self.skipTest("it needs clang and libc++")
        build = self.sdk.build(self.sdk.example("oem-night"), NO_TESTS, "-DCMAKE_CXX_COMPILER=clang++",
                               "-DCMAKE_CXX_FLAGS=-stdlib=libc++", name="clang")
        needed = run("readelf", "--dynamic", build / "oem-night.so")
        self.assertIn("libc++.so", needed)
        self.assertNotIn("libstdc++", needed)
        self.check_oem_night(build)

    def test_a_driver_in_c(self) -> None:
        build = self.sdk.build(self.sdk.example("ambient-light"))
        self.assertNotIn("c++", run("readelf", "--dynamic", build / "ambient-light.so"))
        self.assertIn("pass  get", self.sdk.carctl("plugin", "check", build / "plugin.toml"))
        with self.sdk.host(build, 'schema = 1\n[hal]\nvehicle = ["ambient-light", "vehicle-sim"]\n'):
            self.sdk.carctl("property", "set", "AMBIENT_LIGHT_LEVEL", "7")
            self.sdk.carctl("property", "set", "AMBIENT_LIGHT_LEVEL", "11", status=1)
            self.assertEqual(self.sdk.ask("property", "get", "AMBIENT_LIGHT_LEVEL")["value"], 7)
            self.assertEqual(self.sdk.ask("property", "get", "INFO_MAKE")["value"], "carhost")

    def test_a_new_interface_from_an_installed_plugin(self) -> None:
        build = self.sdk.build(self.sdk.example("trip-meter"), NO_TESTS)
        run("cmake", "--install", build, "--prefix", self.sdk.scratch / "oem")
        with self.sdk.host(self.sdk.scratch / "oem/lib/carhost/plugins"):
            self.assertIn("Starts a new trip", self.sdk.carctl("describe", "trip"))
            self.assertEqual(self.sdk.ask("call", "trip", "get"), {"metres": 0, "top_speed": 0})

    def test_an_app_with_cmake_and_with_pkg_config(self) -> None:
        source = self.sdk.example("hvac-app")
        by_hand = self.sdk.scratch / "hvac-app"
        run(CXX, "-std=c++20", source / "main.cpp", "-o", by_hand,
            *self.pkg_config("--cflags", "--libs", "carhost-client", "carhost-vehicle"))
        with_cmake = self.sdk.build(source) / "hvac-app"
        with self.sdk.host():
            run(by_hand, "row_1_left", "23.5", env=self.sdk.environment)
            self.assertIn("ROW_1_LEFT: 23.5 C\nROW_1_RIGHT: 21 C", run(with_cmake, env=self.sdk.environment))

    def test_every_interface_is_strict_c(self) -> None:
        headers = sorted((self.sdk.prefix / "include/carhost/interfaces").glob("*.h"))
        self.assertIn("night.h", [each.name for each in headers])
        run(CC, "-std=c11", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", "-xc", "-",
            *self.pkg_config("--cflags", "carhost"),
            input="".join(f"#include <carhost/interfaces/{each.name}>\n" for each in headers))

    def test_a_new_service(self) -> None:
        with self.sdk.host(*self.new_project("door-count")):
            self.assertEqual(self.sdk.ask("call", "door_count", "add", '{"value": 4}'), {"value": 4})
            self.assertIn("0 to 10", self.sdk.carctl("call", "door_count", "add", '{"value": 7}', status=1))

    def test_a_new_replacement(self) -> None:
        with self.sdk.host(*self.new_project("my-night", "--replaces", "night")):
            self.assertEqual(self.sdk.state_of("my-night"), "running")
            self.assertIn("not implemented", self.sdk.carctl("night", "force", "DAY", status=1))

    def test_a_new_driver(self) -> None:
        with self.sdk.host(*self.new_project("my-bus", "--driver")):
            self.sdk.carctl("property", "set", "WORK_LIGHT_ON", "true")
            self.assertIs(self.sdk.ask("property", "get", "WORK_LIGHT_ON")["value"], True)

    def test_a_new_project_compiles_for_every_service_and_hal(self) -> None:
        descriptors = [tomllib.loads(path.read_text())
                       for path in self.sdk.prefix.glob("lib/carhost/plugins/*/plugin.toml")]
        wishes = {("--replaces", each["id"]) for each in descriptors if each.get("kind", "driver") != "driver"}
        wishes |= {("--driver", name) for each in descriptors for name in each.get("provides", {})
                   if name.startswith("hal.")}
        # One translation unit for all, since the headers are most of the time.
        unit = ("#include <carhost/plugin.hpp>\n#undef CARHOST_PLUGIN\n"
                "#define CARHOST_PLUGIN(T) static_assert(!std::is_abstract_v<T>);\n")
        for number, wish in enumerate(sorted(wishes)):
            made = self.sdk.ask("new", "plugin", f"each{number}", *wish)
            unit += "".join(f'#include "{made["folder"]}/{name}"\n' for name in made["files"] if name.endswith(".cpp"))
            self.assertEqual(tomllib.loads(Path(made["folder"], "plugin.toml").read_text())["id"], f"each{number}")
        run(CXX, "-std=c++20", "-fsyntax-only", "-xc++", "-", *self.pkg_config("--cflags", "carhost"), input=unit)

    def test_new_refuses_and_writes_nothing(self) -> None:
        precious = self.sdk.scratch / "taken/plugin.toml"
        precious.parent.mkdir()
        precious.write_text("mine")
        for arguments, cause in [(["taken"], "exists already"), (["../up"], "cannot be a plugin's id"),
                                 (["night"], "--replaces night"),
                                 (["x", "--replaces", "nigth"], "did you mean 'night'"),
                                 (["x", "--driver", "warp"], "no HAL 'warp'"), (["register"], "keyword")]:
            self.assertIn(cause, self.sdk.carctl("new", "plugin", *arguments, status=2))
        self.assertEqual(precious.read_text(), "mine")
        self.assertFalse((self.sdk.scratch / "x").exists())

    def test_check_fails_a_driver_that_breaks_a_rule(self) -> None:
        (self.sdk.scratch / "bad.json").write_text(
            '{"properties": [{"property": "VehicleProperty::DOOR_POS", "areas": [{"areaId": 1}, {"areaId": 5}]}]}')
        (self.sdk.scratch / "bad.toml").write_text('overrides = ["bad.json"]')
        report = run(self.sdk.prefix / "libexec/carhost/conformance-hal.vehicle",
                     self.sdk.prefix / "lib/carhost/plugins/vehicle-sim", self.sdk.scratch / "bad.toml", status=1)
        self.assertEqual([line.split(":")[0] for line in report.splitlines() if line.startswith("FAIL")],
                         ["FAIL  distinct-areas"])


if __name__ == "__main__":
    unittest.main()
