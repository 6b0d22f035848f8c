"""What goes with the settings: Android's other files, which plugins read unchanged, and the simulators' devices."""

from pathlib import Path

from . import items
from .inputs import AUDIO_POLICY, CAR_AUDIO, VEHICLE, VEHICLE_OVERRIDES, Layer
from .manifest import Manifest, Note
from .resources import Value
from .settings import Converter
from .target import Target
from .xml_tree import read_xml


def _distinct(paths: list[Path]) -> list[Path]:
    return list({path.read_bytes(): path for path in reversed(paths)}.values())[::-1]


def _addresses(path: Path) -> set[str]:
    return {each.attributes["address"] for each in read_xml(path).descendants()
            if each.tag in ("device", "devicePort") and "address" in each.attributes}


def _policies_for(car_audio: Path, policies: list[Path]) -> list[Path]:
    """A device folder often has policy files for its tablets too. The car's has the buses that its zones name."""
    with_buses = [each for each in policies if _addresses(car_audio) <= _addresses(each)] or policies
    return [each for each in with_buses if each.parent == car_audio.parent] or with_buses


def add_files(layers: list[Layer], target: Target, manifest: Manifest) -> None:
    found: dict[tuple[str, str], list[Path]] = {}
    for layer in layers:
        for path, why in layer.skipped:
            manifest.report(str(path), "skipped", why)
        for setting, paths in layer.files.items():
            found[setting] = _distinct((found.get(setting, []) if setting == VEHICLE_OVERRIDES else []) + paths)
    if len(found.get(CAR_AUDIO, [])) == 1 and AUDIO_POLICY in found:
        found[AUDIO_POLICY] = _policies_for(found[CAR_AUDIO][0], found[AUDIO_POLICY])
    has_audio_pair = all(len(found.get(each, [])) == 1 for each in (CAR_AUDIO, AUDIO_POLICY))

    for setting, paths in found.items():
        plugin, name = setting
        names: list[Value] = [str(path.resolve()) for path in paths]
        if not target.spec(plugin, name):
            why = f"the plugin {plugin} is not installed."
        elif len(paths) > 1 and setting != VEHICLE_OVERRIDES:
            why = "there are several such files; give the right one after the folder."
        elif setting in (CAR_AUDIO, AUDIO_POLICY) and not has_audio_pair:
            why = "audio needs one car audio file and one audio policy file."
        else:
            if len(paths) > 1:
                manifest.report(str(paths[0]), name, f"all {len(paths)} are taken; remove those of other products.")
            manifest.set(f"config.{plugin}", name, names if setting in (VEHICLE, VEHICLE_OVERRIDES) else names[0],
                         "Android's own file, which is read where it is")
            continue
        for path, absolute in zip(paths, names):
            manifest.leave_out(f"config.{plugin}", name, absolute, Note(str(path), name, why))


def add_simulated_devices(converter: Converter, target: Target, manifest: Manifest) -> None:
    """A zone is active only while it has a display, so the simulators get the devices that the settings name."""
    origin = "Only for the simulator: the devices that this car has"
    displays = converter.taken_items[items.DISPLAYS]
    if displays and target.spec("apps-sim", "displays"):
        ports = {0, *(int(each["displayPort"]) for each in displays if "displayPort" in each)}
        unique = [each["displayUniqueId"] for each in displays if "displayPort" not in each]
        names: list[Value] = [unique.pop(0) if unique and port not in ports else f"port-{port}"
                              for port in range(max(ports) + 1)]
        manifest.set("config.apps-sim", "displays", [*names, *unique], origin)

    cameras: list[Value] = [*dict.fromkeys(each["cameraId"] for each in converter.taken_items[items.CAMERAS])]
    if not cameras and (rear := converter.taken.get("config_evsRearviewCameraId")):
        cameras = [rear]
    if cameras and target.spec("camera-sim", "ids"):
        manifest.set("config.camera-sim", "ids", cameras, origin)
