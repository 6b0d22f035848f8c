"""Runs what each frozen release stored, and what was written against its SDK, with this build."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from fixture import FROZEN, Car, run

BUILD = Path(os.environ["CARHOST_BUILD_DIR"]).resolve()

EXAMPLES = """cmake_minimum_required(VERSION 3.25)
project(frozen LANGUAGES C CXX)
find_package(carhost REQUIRED)
foreach(example oem-night ambient-light hvac-app)
  add_subdirectory(sdk/share/carhost/sdk/examples/${example} ${example})
endforeach()
"""
WITH_OLD_PLUGINS = '[services]\nnight = "oem-night"\n[hal]\nvehicle = ["ambient-light", "vehicle-sim"]\n'


class FrozenTest(unittest.TestCase):
    def releases(self) -> list[Path]:
        roots = []
        for archive in sorted(FROZEN.glob("*.tar.xz")):
            roots.append(Path(self.enterContext(tempfile.TemporaryDirectory(prefix=f"carhost-{archive.name}-"))))
            run("tar", "--extract", "--touch", "--no-same-owner", "--file", archive, "--directory", roots[-1])
        self.assertTrue(roots)
        return roots

    def test_the_state_opens_whole_under_the_old_manifests(self) -> None:
        for root in self.releases():
            car = Car(BUILD, root)
            with car.running():
                status = car.ask("status")
                self.assertEqual((status["failed"], status["problems"]), ([], []))
                for probe in json.loads((root / "answers.json").read_text()):
                    self.assertEqual(car.answer(probe), probe["answer"], probe["read"])

    def test_old_plugins_and_an_old_app_work(self) -> None:
        for root in self.releases():
            (root / "CMakeLists.txt").write_text(EXAMPLES)
            (root / "old.toml").write_text(WITH_OLD_PLUGINS)
            run("cmake", "-S", root, "-B", root / "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={root / 'sdk'}",
                "-DBUILD_TESTING=OFF", "-DCARHOST_FROM_SOURCE=ON")
            run("cmake", "--build", root / "build", "--parallel", "1")
            car = Car(BUILD, root)
            with car.running("--plugin-dir", root / "build", "--manifest", root / "old.toml"):
                running = [each["id"] for each in car.ask("plugin", "list") if each["state"] == "running"]
                self.assertIn("oem-night", running)
                self.assertTrue(car.ask("night", "force", "NIGHT")["night"])
                car.ask("property", "set", "AMBIENT_LIGHT_LEVEL", "7")
                self.assertEqual(car.ask("property", "get", "AMBIENT_LIGHT_LEVEL")["value"], 7)
                subprocess.run([root / "build/hvac-app/hvac-app", "row_1_left", "23.5"], check=True, timeout=60,
                               env=os.environ | {"CARHOST_SOCKET": str(car.socket)}, stdout=subprocess.DEVNULL)
                temperature = car.ask("property", "get", "HVAC_TEMPERATURE_SET", "--area", "row_1_left")
                self.assertEqual(temperature["value"], 23.5)

    def test_old_sources_compile_against_this_sdk(self) -> None:
        for root in self.releases():
            (root / "CMakeLists.txt").write_text(EXAMPLES)
            run("cmake", "-S", root, "-B", root / "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={BUILD}",
                "-DBUILD_TESTING=OFF")
            run("cmake", "--build", root / "build", "--parallel", "1")
            self.assertTrue((root / "build/oem-night/oem-night.so").exists())


if __name__ == "__main__":
    unittest.main()
