"""Vehicle properties by name."""

import dataclasses
from typing import TYPE_CHECKING, Any

from . import vehicle
from .codec import member_of
from .errors import Code, Error, did_you_mean
from .interfaces.vehicle_types import Value, ValueStatus
from .stream import Stream

if TYPE_CHECKING:
    from .car import Car


@dataclasses.dataclass
class Reading:
    value: Any
    """None unless the status is AVAILABLE."""
    area: int
    status: ValueStatus
    timestamp_ns: int


def _reading(value: Value) -> Reading:
    return Reading(vehicle.to_plain(value), value.area, value.status, value.timestamp_ns)


class Properties:
    """Properties, areas and enum values go by name in any letter case, or by number.

    A value is a bool, int, enum, float, str, bytes or list, as the property's type says; a MIXED one is a dict.
    """

    def __init__(self, car: "Car") -> None:
        self._car = car

    def id_of(self, name: str | int) -> int:
        """The vehicle is asked for a name that is not standard."""
        if not isinstance(name, str):
            return name
        ids = vehicle.standard_ids()
        if name.upper() not in ids:
            ids = ids | {each.name.upper(): each.property for each in self._car.property.list().configs}
        if name.upper() not in ids:
            raise Error(Code.NOT_FOUND, f"no property is called {name!r}{did_you_mean(name.upper(), ids)}")
        return ids[name.upper()]

    def _value(self, name: str | int, area: str | int, plain: Any = None) -> Value:
        property_id = self.id_of(name)
        try:
            bits = vehicle.area_id(property_id, area)
            return Value(property_id, bits) if plain is None else vehicle.to_value(property_id, bits, plain)
        except ValueError as error:
            raise Error(Code.INVALID_ARGUMENT, f"{name}: {error}") from None

    def read(self, name: str | int, area: str | int = 0) -> Reading:
        address = self._value(name, area)
        return _reading(self._car.property.get(address.property, address.area))

    def get(self, name: str | int, area: str | int = 0) -> Any:
        """Raises UNAVAILABLE if the vehicle has no value now."""
        reading = self.read(name, area)
        if reading.status != ValueStatus.AVAILABLE:
            raise Error(Code.UNAVAILABLE, f"{name} has the status {reading.status.name}")
        return reading.value

    def set(self, name: str | int, value: Any, area: str | int = 0, wait: bool = False) -> None:
        """With `wait` it returns only once the vehicle reports the value."""
        self._car.property.set(self._value(name, area, value), wait, int(self._car.timeout * 1000))

    def inject(self, name: str | int, value: Any = None, area: str | int = 0,
               status: ValueStatus | str = ValueStatus.AVAILABLE) -> None:
        """As if the vehicle had sent it."""
        sent = self._value(name, area, value)
        sent.status = member_of(ValueStatus, status) if isinstance(status, str) else status
        self._car.test.inject(**vars(sent))

    def watch(self, name: str | int, area: str | int | None = None, rate_hz: float = 10, resolution: float = 0,
              changes_only: bool = False) -> Stream[Reading]:
        """The value now, in one area or in all; then its changes or, if it is continuous, its samples."""
        address = self._value(name, area or 0)
        areas = [] if area is None else [address.area]
        return self._car.property.subscribe(address.property, areas, rate_hz, resolution, changes_only).map(_reading)
