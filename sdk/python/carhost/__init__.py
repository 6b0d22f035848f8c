"""A client of carhost.

    with carhost.Car() as car:
        car.properties.set("HVAC_FAN_SPEED", 4, area="ROW_1_LEFT")
        for event in car.drivingstate.watch():
            print(event.state.name)
"""

from .car import Car
from .codec import Fd
from .connection import default_socket_path
from .errors import Code, Error
from .properties import Properties, Reading
from .service import Service
from .stream import Stream

__all__ = ["Car", "Code", "Error", "Fd", "Properties", "Reading", "Service", "Stream", "default_socket_path"]
