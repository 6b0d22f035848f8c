"""carctl import android-config"""

import csv
import json
import shutil
import tomllib

import pytest
from carhost import vehicle
from carhost.testing import SimulatedHost
from support import BUILD, CHECKOUT, data, run

KEYS = tomllib.loads((CHECKOUT / "sdk/android/carhost_import/keys.toml").read_text())


class Imported:
    """The importer's output, once it has passed --check over simulated.toml."""

    def __init__(self, folder, *inputs):
        done = run(BUILD / "bin/carctl", "import", "android-config", *inputs, cwd=folder)
        self.text, self.report = done.stdout, done.stderr
        self.values = tomllib.loads(self.text)
        self.config = self.values.get("config", {})
        self.path = folder / "imported.toml"
        self.path.write_text(self.text)
        run(BUILD / "bin/carhostd", "--check", "--manifest", CHECKOUT / "manifests/simulated.toml", "--manifest",
            self.path)

    def start(self):
        return SimulatedHost(manifests=[self.path])

    def left_out(self, subject, reason, kept):
        is_reported = any(subject in line and reason in line for line in self.report.splitlines())
        return is_reported and any(kept in line for line in self.text.splitlines() if line.startswith("#"))


def write(path, body, root="resources"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n<{root}>\n{body}\n</{root}>\n')
    return path


def array(name, *items):
    return f'<string-array name="{name}">{"".join(f"<item>{each}</item>" for each in items)}</string-array>'


def import_body(folder, body):
    return Imported(folder, write(folder / "config.xml", body))


NOTICE = "com.android.car.user.CarUserNoticeService"
COMMON = {"car_navigation_service", NOTICE, "diagnostic", "storage_monitoring", "vehicle_map_service",
          "car_telemetry_service"}
DRIVER_ONLY = {0: ("DRIVER", 0x1, ["MAIN"])}
# Read from the vendors' files: their features, if they list any, and each zone's type, seat and displays.
VENDORS = {
    "epam-xenvm": (COMMON, DRIVER_ONLY),
    "google-multidisplay": (COMMON | {"car_evs_service", "cluster_home_service"}, {
        0: ("DRIVER", 0x1, ["MAIN", "INSTRUMENT_CLUSTER"]), 1: ("REAR_PASSENGER", 0x10, ["MAIN"]),
        2: ("REAR_PASSENGER", 0x40, ["MAIN"]), 3: ("FRONT_PASSENGER", 0x4, ["MAIN"])}),
    "nxp-imx8q": (None, {
        0: ("DRIVER", 0x1, ["MAIN", "INSTRUMENT_CLUSTER"]), 1: ("FRONT_PASSENGER", 0x4, ["MAIN"]),
        2: ("REAR_PASSENGER", 0x10, ["MAIN"]), 3: ("REAR_PASSENGER", 0x40, ["MAIN"])}),
    "raspberry-rpi4": (None, DRIVER_ONLY),
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_host_has_the_vendors_features_and_zones(tmp_path, vendor):
    imported = Imported(tmp_path, data(f"android/overlay/{vendor}-config.xml"))
    features, zones = VENDORS[vendor]
    with imported.start() as host, host.connect() as car:
        assert car.host.status().failed == []
        enabled = {each.name for each in car.host.list_features().features if each.enabled and each.kind == "optional"}
        assert enabled == features if features else enabled >= COMMON | {"car_evs_service", "cluster_service"}
        assert {zone.id: (zone.type.name, zone.seat, [each.type.name for each in zone.displays])
                for zone in car.occupant_zone.list().zones} == zones
        if vendor == "raspberry-rpi4":
            assert imported.config["evs"] == {"rearview_camera_id": "/dev/video0"}
            assert imported.left_out("config_evsCameraActivity", "Android components", "CarEvsCameraPreviewActivity")
            car.evs.stream("REARVIEW").wait_for(lambda update: update.frame)
    if vendor == "google-multidisplay":
        assert imported.left_out("car_remote_device_service", "another release", "car_remote_device_service")


def other_than_the_default(row):
    """A resource for a row of the table of keys, and the value that a setting must get from it."""
    key, kind, default = row["android_key"], row["type"], row["android_default"]
    if kind == "bool":
        return f'<bool name="{key}">{str(default != "true").lower()}</bool>', default != "true"
    if kind == "integer":
        number = {"vmsHalClientMetricsProperty": 0x21700001, "config_maxSuspendWaitDuration": 1000}.get(
            key, (int(default, 0) if default != "unknown" else 0) + 1)
        return f'<integer name="{key}">{number}</integer>', number
    if kind == "string":
        text = "" if key in KEYS["components"] else "/dev/other"
        return f'<string name="{key}">{text}</string>', text
    items = {"config_occupant_zones": ["occupantZoneId=0,occupantType=DRIVER,seatRow=1,seatSide=right"],
             "config_occupant_display_mapping": ["displayPort=1,displayType=HUD,occupantZoneId=0"],
             "config_allowed_optional_car_features": ["diagnostic"]}.get(key, [])
    return array(key, *items), items


def test_each_of_the_85_keys_is_in_force_or_explained(tmp_path):
    with data("../spec/settings.tsv").open() as table:
        given = {row["android_key"]: other_than_the_default(row) for row in csv.DictReader(table, delimiter="\t")}
    assert len(given) == 85
    imported = import_body(tmp_path, "\n".join(resource for resource, _ in given.values()))
    with imported.start() as host, host.connect() as car:
        assert car.host.status().failed == []
        in_force = {setting.android: json.loads(setting.value) for plugin in car.host.list_settings().plugins
                    for setting in plugin.settings if setting.android in given and not setting.is_default}
    in_force["config_allowed_optional_car_features"] = imported.values["features"]["allowed"]
    explained = {key for key, why in KEYS["no_setting"].items() if imported.left_out(key, why, key)}
    assert in_force == {key: value for key, (_, value) in given.items() if key not in explained}
    assert len(imported.report.splitlines()) == len(explained) + 1  # The deny list gets a word too.
    print(f"{len(in_force)} in force, {len(explained)} explained")


def test_every_key_in_the_importers_table_fits_a_plugin():
    declared = {spec.get("android") for path in CHECKOUT.glob("plugins/*/plugin.toml")
                for spec in tomllib.loads(path.read_text()).get("settings", {}).values()}
    assert set(KEYS["components"]) - declared == set()
    assert set(KEYS["no_setting"]) & declared == set()


def test_imported_settings_have_their_effect(tmp_path):
    imported = import_body(tmp_path, '<bool name="audioUseCarVolumeGroupMuting">false</bool>')
    with imported.start() as host, host.connect() as car:
        car.audio.set_master_mute(True)
        assert car.audio.get().master_muted


@pytest.mark.parametrize("text, value", [
    ("\n   /dev/a   b\n", "/dev/a b"),
    ('"  two  spaces "', "  two  spaces "),
    (r"it\'s \"so\" \\ \@ \n\té 😀", "it's \"so\" \\ @ \n\té 😀"),
    (r"\@string/no_reference", "@string/no_reference"),
    ("a<!-- a comment -->b &amp; <![CDATA[<c>]]>", "ab & <c>"),
    ('<xliff:g id="x">inner</xliff:g> text', "inner text"),
    ("@string/first", "the end"),
    ("@null", ""),
])
def test_strings(tmp_path, text, value):
    imported = import_body(tmp_path, f'<string name="config_evsRearviewCameraId">{text}</string>'
                           '<string name="first">@string/second</string><string name="second">the end</string>')
    assert imported.config["evs"]["rearview_camera_id"] == value
    assert ("first" in imported.report) == (value != "the end")


def test_numbers_items_and_lists_across_lines(tmp_path):
    write(tmp_path / "res/values/numbers.xml", '<integer name="slow">0x1000</integer>')
    imported = Imported(tmp_path, write(tmp_path / "res/values/config.xml", """
        <integer name="config_shutdownEnterTimeout"> @integer/slow </integer>
        <item type="integer" name="config_postShutdownEnterTimeout">-1</item>
        <!-- <bool name="config_callButtonEndsOngoingCall">true</bool> -->""" + array(
            "config_occupant_display_mapping",
            "displayPort=0,\n  displayType=MAIN, occupantZoneId=0,inputTypes=TOUCH_SCREEN|\n  DPAD_KEYS")))
    assert imported.config["power"] == {"enter_timeout_ms": 4096, "post_enter_timeout_ms": -1}
    assert "input" not in imported.config
    assert imported.config["occupant-zone"]["occupant_display_mapping"] == [
        "displayPort=0,displayType=MAIN,occupantZoneId=0,inputTypes=TOUCH_SCREEN|DPAD_KEYS"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_other_encodings_and_line_ends(tmp_path, encoding):
    path = write(tmp_path / "config.xml", '<string name="config_evsRearviewCameraId">/dev/é</string>')
    path.write_bytes(("\n" + path.read_text()).replace("\n", "\r\n").encode(encoding))
    imported = Imported(tmp_path, path)
    assert imported.config["evs"]["rearview_camera_id"] == "/dev/é" and "config.xml:4" in imported.text


def test_a_later_file_overrides(tmp_path):
    base = write(tmp_path / "base.xml", '<integer name="config_shutdownEnterTimeout">1</integer>'
                 '<integer name="config_preShutdownPrepareTimeout">2</integer>')
    overlay = write(tmp_path / "overlay.xml", '<integer name="config_shutdownEnterTimeout">3</integer>')
    assert Imported(tmp_path, base, overlay).config["power"] == {"enter_timeout_ms": 3, "pre_shutdown_timeout_ms": 2}


def test_what_cannot_be_taken_is_reported_and_kept(tmp_path):
    imported = import_body(tmp_path, r"""
        <bool name="config_fromAndroid17">true</bool>
        <integer name="audioVolumeAdjustmentContextsVersion">3</integer>
        <bool name="config_mediaBootAutoplay">true</bool>
        <bool name="useDefaultBluetoothPowerPolicy">@android:bool/config_x</bool>
        <bool name="config_callButtonEndsOngoingCall" product="tablet">true</bool>
        <string name="activityBlockingActivity">com.oem/.Block\ndevelopment = false</string>"""
                           + array("config_allowed_optional_car_features", "audio", "diagnostic/obd", "new_service")
                           + array("config_earlyStartupServices", "com.oem/.Radio#bind=bind")
                           + array("config_carEvsService", "serviceType=FRONTVIEW,cameraId=7,activityName=com.oem/.Cam")
                           + array("config_occupant_display_mapping", "displayPort=1,displayType=HUD,occupantZoneId=0",
                                   "displayPort=2,displayType=AUXILIARY_9,occupantZoneId=0",
                                   "displayPort=3,displayType=MAIN,occupantZoneId=5"))
    for subject, reason, kept in [
            ("config.xml:4: config_fromAndroid17", "another release", "config_fromAndroid17"),
            ("audioVolumeAdjustmentContextsVersion", "takes 1 to 2", "volume_key_ranking = 3"),
            ("config_mediaBootAutoplay", "type int", "autoplay_on_boot = true"),
            ("useDefaultBluetoothPowerPolicy", "none of the inputs", "@android:bool/config_x"),
            ("config_callButtonEndsOngoingCall", 'product="tablet"', "config_callButtonEndsOngoingCall"),
            ("activityBlockingActivity", "desktop entry", "com.oem/.Block"),
            ("feature audio", "always on", '"audio"'), ("feature new_service", "another release", "new_service"),
            ("feature diagnostic/obd", "all of diagnostic", "diagnostic/obd"),
            ("config_earlyStartupServices", "programs", "com.oem/.Radio#bind=bind"),
            ("config_carEvsService", "desktop entry", "com.oem/.Cam"),
            ("display_mapping", "displayType=AUXILIARY_9", "displayPort=2"),
            ("display_mapping", "declares zone 5", "displayPort=3")]:
        assert imported.left_out(subject, reason, kept), subject
    assert imported.values["features"] == {"allowed": ["diagnostic"]} and "development" not in imported.values
    assert imported.config["evs"] == {"car_evs_service": ["serviceType=FRONTVIEW,cameraId=7"]}
    with imported.start() as host, host.connect() as car:
        assert car.host.status().failed == []
        assert [each.type.name for each in car.occupant_zone.list().zones[0].displays] == ["MAIN", "HUD"]


@pytest.mark.parametrize("body, complaint", [
    ('<bool name="audioUseHalDuckingSignals">yes</bool>', "config.xml:3: 'yes' is neither true nor false"),
    ('\n<integer name="config_mediaBootAutoplay">1.5</integer>', "config.xml:4: '1.5' is no whole number"),
    ('<string name="activityDenylist">@string/activityDenylist</string>', "config.xml:3: the references form a loop"),
    (r'<string name="activityDenylist">\u12</string>', "config.xml:3: \\u must be followed"),
    ("<bool>", "config.xml:4: bad XML"),
])
def test_a_faulty_file_gives_no_manifest(tmp_path, body, complaint):
    done = run(BUILD / "bin/carctl", "import", "android-config", write(tmp_path / "config.xml", body), status=2)
    assert complaint in done.stderr and done.stdout == ""


def test_what_is_no_input_is_refused(tmp_path):
    (tmp_path / "empty").mkdir()
    layout = write(tmp_path / "layout.xml", "", "LinearLayout")
    for path, complaint in ((tmp_path / "absent.xml", "No such file"), (tmp_path / "empty", "no CarService overlay"),
                            (layout, "layout.xml:2: the root is <LinearLayout>")):
        assert complaint in run(BUILD / "bin/carctl", "import", "android-config", path, status=2).stderr


def test_a_device_folder(tmp_path):
    device = tmp_path / "device"
    for source, name in {
            "overlay/nxp-imx8q-config.xml": "overlay/packages/services/Car/service/res/values/config.xml",
            "audio/nxp-v2-car_audio_configuration.xml": "car_audio_configuration.xml",
            "audio/nxp-v2-audio_policy_configuration.xml": "audio_policy_configuration_car.xml",
            "uxr/google-multidisplay-car_ux_restrictions_map.xml": "rro/res/xml/car_ux_restrictions_map.xml",
            "power/google-sample-power_policy.xml": "power/policy.xml",
            "vhal/google-ev-override.json": "vhaloverride/ev.json"}.items():
        (device / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(data(f"android/{source}"), device / name)
    write(device / "audio_policy_configuration.xml", "<modules/>", "audioPolicyConfiguration")
    write(device / "overlay/frameworks/base/core/res/res/values/config.xml", '<bool name="config_other">true</bool>')
    (device / "rro/AndroidManifest.xml").write_text('<overlay android:targetPackage="com.android.car.updatable"/>')
    write(device / "rro/res/values/mine.xml", '<integer name="oem_wait">77</integer>')
    write(device / "rro/res/values-de/config.xml", '<integer name="config_mediaBootAutoplay">0</integer>')
    write(device / "rro/res/xml/overlays.xml",
          '<item target="integer/config_shutdownEnterTimeout" value="@integer/oem_wait"/>', "overlay")
    (device / "broken.xml").write_text("<manifest><")

    imported = Imported(tmp_path, "device")
    assert imported.config["audio"]["audio_policy_configuration"] == str(device / "audio_policy_configuration_car.xml")
    assert imported.config["power"]["enter_timeout_ms"] == 77
    assert "config_other" not in imported.text and "holds only for de" in imported.report
    with imported.start() as host, host.connect() as car:
        assert car.host.status().failed == []
        assert len(car.audio.get().zones) == 2 and len(car.occupant_zone.list().zones) == 4
        assert len(car.uxrestriction.get_configuration().mappings) > 1
        assert car.power.list_policies().groups
        assert [each.name for each in map(vehicle.enum("FuelType"), car.properties.get("INFO_FUEL_TYPE"))] == [
            "FUEL_TYPE_ELECTRIC"]


def test_a_folder_of_several_products_is_not_guessed_at(tmp_path):
    for product, number in (("a", 1), ("b", 2)):
        write(tmp_path / f"device/{product}/res/values/config.xml",
              f'<integer name="config_shutdownEnterTimeout">{number}</integer>'
              '<integer name="config_preShutdownPrepareTimeout">9</integer>')
        write(tmp_path / f"device/{product}/policy.xml", f"<!-- {product} -->", "powerPolicy")
    imported = Imported(tmp_path, "device")
    assert imported.config["power"] == {"pre_shutdown_timeout_ms": 9}
    assert imported.left_out("b/res/values/config.xml", "several values", "config_shutdownEnterTimeout = 2")
    assert imported.left_out("a/policy.xml", "several such files", "a/policy.xml")
    chosen = Imported(tmp_path, "device", "device/b")
    assert chosen.config["power"]["enter_timeout_ms"] == 2 and chosen.report == ""
