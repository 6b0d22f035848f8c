"""The compatibility check, on a sample schema and on the real ABI header with one change at a time."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SDK = Path(__file__).resolve().parents[2] / "sdk"
ABI = (SDK / "include/carhost/abi.h").read_text()
SCHEMA = """include "common.fbs";
namespace sample;
enum Side : ubyte { LEFT, RIGHT }
table Door { side:Side; angle:int = 5; label:string; }
rpc_service Doors (interface: "doors", version: "1.1") {
  get(carhost.Empty):Door (permission: "A | B");
  watch(carhost.Empty):Door (streaming: "server", open);
}
"""
STOP = "  void (*stop)(void* self);\n"
LAST = "  carhost_text (*handover)(void* self);\n"


class CompatTest(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.originals = {"doors.fbs": SCHEMA, "abi.h": ABI}
        self.assertEqual(self.check(self.originals, "--refresh").returncode, 0)

    def check(self, files: dict[str, str], *options: str) -> subprocess.CompletedProcess[str]:
        for name, text in files.items():
            (self.folder / name).write_text(text)
        return subprocess.run([sys.executable, "-B", str(SDK / "generator/carhost-gen"), "compat", "--baselines",
                               "baselines", "-I", str(SDK / "interfaces"), *options, *files],
                              cwd=self.folder, capture_output=True, text=True, check=False)

    def expect(self, name: str, changes: dict[str, str], complaint: str) -> None:
        """No complaint means that the change is compatible."""
        text = self.originals[name]
        for old, new in changes.items():
            self.assertIn(old, text)
            text = text.replace(old, new)
        with self.subTest(changes=changes):
            done = self.check(self.originals | {name: text})
            self.assertEqual(done.returncode, 1 if complaint else 0, done.stderr)
            self.assertIn(complaint, done.stderr)

    def test_schema_breaks(self) -> None:
        for old, new, complaint in [
            ('  get(carhost.Empty):Door (permission: "A | B");\n', "", "method get was removed"),
            (" label:string;", "", "field sample.Door.label was removed"),
            ("label:string", "label:string (deprecated)", "field sample.Door.label was removed"),
            ("angle:int", "angle:uint", "angle changed from 'id 1, int = 5' to 'id 1, uint = 5'"),
            ("angle:int = 5", "angle:int = 6", "field sample.Door.angle changed"),
            ("angle:int = 5", "angle:int = null", "field sample.Door.angle changed"),
            ("{ side:Side;", "{ first:int; side:Side;", "field sample.Door.side changed"),
            ('"A | B"', '"A & B"', "method get changed"),
            ('(permission: "A | B")', "(open)", "needs no permission"),
            ('streaming: "server", ', "", "method watch changed"),
            ("LEFT, RIGHT", "RIGHT, LEFT", "value sample.Side.LEFT changed"),
            (": ubyte", ": int", "enum sample.Side changed"),
            ('"1.1"', '"1.0"', "interface doors 1.1 was removed"),
            ('"1.1"', '"2.0"', "interface doors 1.0 was removed"),
            ('"1.1"', '"1.1", internal', "interface doors was removed"),
        ]:
            self.expect("doors.fbs", {old: new}, complaint)

    def test_schema_additions(self) -> None:
        self.expect("doors.fbs", {"label:string;": "label:string; locked:bool;", "RIGHT }": "RIGHT, REAR }",
                                  '"1.1") {': '"1.2") {\n  /// Opens it.\n  unlock(Door):Door (open);',
                                  '"A | B"': '"B|A"'}, "")

    def test_abi_breaks(self) -> None:
        self.expect("abi.h", {STOP: "", LAST: LAST + STOP}, "member carhost_plugin.stop changed")
        for old, new, complaint in [
            (LAST, "", "member carhost_plugin.handover was removed"),
            (STOP, "  void (*stop)(void* self, int why);\n", "member carhost_plugin.stop changed"),
            ("uint32_t uid;", "uint64_t uid;", "member carhost_caller.uid changed"),
            ("size_t fd_count;", "size_t fd_count; int more;", "struct carhost_message changed"),
            ("CARHOST_TIMED_OUT = 7", "CARHOST_TIMED_OUT = 70", "constant CARHOST_TIMED_OUT changed"),
            ("carhost_plugin_entry(void)", "carhost_plugin_entry(int)", "function carhost_plugin_entry changed"),
        ]:
            self.expect("abi.h", {old: new}, complaint)

    def test_abi_additions(self) -> None:
        self.expect("abi.h", {LAST: LAST + "  void (*pause)(void* self);\n", "uint64_t token": "uint64_t ticket",
                              "CARHOST_ABI_MINOR 0": "CARHOST_ABI_MINOR 1"}, "")

    def test_a_new_schema_needs_no_baseline(self) -> None:
        self.assertEqual(self.check(self.originals | {"extra.fbs": "table Extra {}"}).returncode, 0)

    def test_a_removed_schema_fails_until_the_baselines_are_refreshed(self) -> None:
        self.assertIn("doors.fbs was removed", self.check({"abi.h": ABI}).stderr)
        self.check({"abi.h": ABI}, "--refresh")
        self.assertEqual(self.check({"abi.h": ABI}).returncode, 0)

    def test_a_wrong_folder_does_not_pass(self) -> None:
        self.assertEqual(self.check(self.originals, "--baselines", "elsewhere").returncode, 2)


if __name__ == "__main__":
    unittest.main()
