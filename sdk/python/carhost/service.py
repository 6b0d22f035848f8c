"""What every generated proxy is built on."""

import os
from collections.abc import Sequence
from typing import ClassVar, Self, TypeVar

from . import codec, wire
from .connection import Connection, Exchange
from .errors import Code, Error
from .stream import Stream

_T = TypeVar("_T", bound=codec.Table)


class Service:
    """A method takes the fields of its request, blocks until the reply, and raises `Error` for a refusal.

    An enum may be given by name, and a table as a dict. A method that opens a stream returns once it is open.
    """

    _NAME: ClassVar[str]
    _MAJOR: ClassVar[int]

    def __init__(self, connection: Connection, timeout: float) -> None:
        self._connection = connection
        self._timeout = timeout

    def with_timeout(self, seconds: float) -> Self:
        return type(self)(self._connection, seconds)

    def _start(self, kind: wire.Kind, method: str, request: type[codec.Table], values: Sequence[object],
               may_lose: bool) -> Exchange:
        try:
            message, fds = codec.encode(request, {field.name: value for field, value in zip(request._FIELDS, values)})
            if len(message) > wire.MAX_MESSAGE_SIZE or len(fds) > wire.MAX_FDS:
                raise ValueError(f"the request is above {wire.MAX_MESSAGE_SIZE} bytes or {wire.MAX_FDS} descriptors")
        except ValueError as error:
            raise Error(Code.INVALID_ARGUMENT, f"{self._NAME}.{method}: {error}") from None
        # A stream's request is sent again after a restart, so it keeps descriptors of its own.
        frame = wire.Frame(kind, argument=int(self._timeout * 1e9) if kind == wire.Kind.CALL else 0,
                           text=f"{self._NAME}\n{self._MAJOR}\n{method}\n", message=message,
                           fds=[codec.Fd(os.dup(each)) for each in fds])
        exchange = self._connection.start(frame, may_lose)
        self._connection.await_answer(exchange, self._timeout)
        return exchange

    def _call(self, method: str, request: type[codec.Table], values: Sequence[object], reply: type[_T]) -> _T:
        end = self._start(wire.Kind.CALL, method, request, values, False).end
        assert end
        return codec.decode(reply, end.message, end.fds)

    def _open(self, method: str, request: type[codec.Table], values: Sequence[object], event: type[_T],
              may_lose: bool) -> Stream[_T]:
        return Stream(self._connection, self._start(wire.Kind.OPEN, method, request, values, may_lose),
                      lambda frame: codec.decode(event, frame.message, frame.fds), self._timeout)
