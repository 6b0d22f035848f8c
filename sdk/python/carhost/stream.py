"""Streams as iterators."""

import collections
import time
from collections.abc import Callable, Iterator
from typing import Self, TypeVar

from .codec import Enum, member_of
from .connection import Connection, Exchange
from .errors import Code, Error
from .wire import Frame

_T = TypeVar("_T")
_U = TypeVar("_U")


def _equals(actual: object, wanted: object) -> bool:
    if isinstance(actual, Enum) and isinstance(wanted, str):
        return actual == member_of(type(actual), wanted)
    return actual == wanted


class Stream(Iterator[_T]):
    """The events of an open stream. Whatever it holds in the service is held until `close`, or the end of `with`.

    It opens again by itself after a restart of the service or the host. Iterating waits without a limit, stops when
    the stream ends in order, and raises `Error` when it fails.
    """

    def __init__(self, connection: Connection, exchange: Exchange, read: Callable[[Frame], _T], timeout: float) -> None:
        self._connection = connection
        self._exchange = exchange
        self._read = read
        self._timeout = timeout

    @property
    def interrupted(self) -> bool:
        """The service or the host is away, so what it last said is stale."""
        return self._exchange.is_interrupted

    @property
    def openings(self) -> int:
        """How often a service has accepted it: once, and once more after each restart."""
        return self._exchange.openings

    @property
    def lost(self) -> int:
        """How many events were dropped for newer ones, because they were not read in time."""
        return self._exchange.lost

    def _take(self, timeout: float | None) -> Frame | None:
        exchange = self._exchange
        with self._connection.changed:
            self._connection.changed.wait_for(lambda: exchange.events or exchange.end, timeout)
            if exchange.events:
                return exchange.take_event()
            if exchange.end and (error := exchange.end.error()):
                raise error
            return None

    def __next__(self) -> _T:
        if not (event := self._take(None)):
            raise StopIteration
        return self._read(event)

    def next(self, timeout: float | None = None) -> _T:
        """The next event. It fails as `wait_for` does."""
        return self.wait_for(timeout=timeout)

    def wait_for(self, condition: Callable[[_T], object] = lambda _: True, /, timeout: float | None = None,
                 **fields: object) -> _T:
        """Skips events until one meets the condition and has these fields; enums may go by name.

        Raises TIMED_OUT after `timeout`, by default the car's, and UNAVAILABLE if the stream ends in order first.
        """
        limit = self._timeout if timeout is None else timeout
        deadline = time.monotonic() + limit
        skipped: collections.deque[_T] = collections.deque(maxlen=5)
        while frame := self._take(deadline - time.monotonic()):
            event = self._read(frame)
            if all(_equals(getattr(event, name), value) for name, value in fields.items()) and condition(event):
                return event
            skipped.append(event)
            if time.monotonic() > deadline:
                break
        wanted = "".join(f" with {name}={value!r}" for name, value in fields.items())
        seen = f"; the last were {list(skipped)}" if skipped else ""
        if self._exchange.end:
            raise Error(Code.UNAVAILABLE, f"the stream ended without an event{wanted}{seen}")
        away = ", and the service is away" if self.interrupted else ""
        raise Error(Code.TIMED_OUT, f"no event{wanted} came within {limit:g} s{away}{seen}")

    def pending(self) -> list[_T]:
        """The events that have come and are not yet read, without waiting."""
        with self._connection.changed:
            frames = [self._exchange.take_event() for _ in range(len(self._exchange.events))]
        return [self._read(each) for each in frames]

    def map(self, convert: Callable[[_T], _U]) -> "Stream[_U]":
        """The same stream, with its events converted."""
        return Stream(self._connection, self._exchange, lambda frame: convert(self._read(frame)), self._timeout)

    def close(self) -> None:
        self._connection.cancel(self._exchange)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
