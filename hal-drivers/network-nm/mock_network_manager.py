"""python3-dbusmock's NetworkManager with a Wi-Fi device, and with AddAndActivateConnection2, which it lacks."""

from typing import Any

import dbusmock  # type: ignore
from dbusmock.templates import networkmanager as base  # type: ignore

globals().update({name: value for name, value in vars(base).items() if not name.startswith("_") and name != "load"})


def load(mock: Any, parameters: dict[str, Any]) -> None:
    base.load(mock, parameters)
    base.AddEthernetDevice(mock, "eth0", "eth0", base.DeviceState.ACTIVATED)
    base.AddWiFiDevice(mock, "wlan0", "wlan0", base.DeviceState.DISCONNECTED)

    def activate(settings: Any, device: str) -> tuple[str, str, dict[str, Any]]:
        profile = base.SettingsAddConnection(mock, settings)
        name = profile.rsplit("/", 1)[1]
        return profile, base.AddActiveConnection(mock, [device], profile, "/", name, parameters.get("Begin", 2)), {}

    manager = dbusmock.get_object(base.MANAGER_OBJ)
    manager.activate = activate
    manager.AddMethod(base.MANAGER_IFACE, "AddAndActivateConnection2", "a{sa{sv}}ooa{sv}", "ooa{sv}",
                      "ret = self.activate(args[0], args[1])")
