"""The socket, the requests that are on it, and the reconnecting."""

import collections
import contextlib
import itertools
import os
import threading

from .errors import Code, Error
from .wire import Channel, Frame, Kind, Notice

_RETRY_S = 0.05
_CONNECT_TIMEOUT_S = 10
# The host enforces deadlines. The client's own is for a host that has stopped answering.
_GRACE_S = 1
_MOST_UNREAD_EVENTS = 10_000
_MOST_UNREAD_FDS = 256


def default_socket_path() -> str:
    """CARHOST_SOCKET, or else the socket of this user's host if there is one, or else the system's."""
    if chosen := os.environ.get("CARHOST_SOCKET"):
        return chosen
    folders = [f"{runtime}/carhost"] if (runtime := os.environ.get("XDG_RUNTIME_DIR")) else []
    for folder in [*folders, f"/tmp/carhost-{os.geteuid()}"]:
        with contextlib.suppress(OSError):
            # Anyone can make a folder in /tmp, so only a socket of one's own counts there.
            if os.lstat(f"{folder}/socket").st_uid == os.geteuid():
                return f"{folder}/socket"
    return "/run/carhost/socket"


class Exchange:
    """A call or a stream, and what has come for it. The connection's `changed` guards it."""

    def __init__(self, request: Frame, may_lose: bool) -> None:
        self.request = request
        self.may_lose = may_lose
        self.events: collections.deque[Frame] = collections.deque()
        self.unread_fds = 0
        self.is_acknowledged = False
        self.is_interrupted = False
        self.openings = 0
        self.lost = 0
        self.end: Frame | None = None

    def take_event(self) -> Frame:
        self.unread_fds -= len(self.events[0].fds)
        return self.events.popleft()

    def add_event(self, event: Frame) -> bool:
        """False if there is no room for it."""
        while len(self.events) >= _MOST_UNREAD_EVENTS or self.unread_fds + len(event.fds) > _MOST_UNREAD_FDS:
            if not self.may_lose:
                return False
            self.take_event()
            self.lost += 1
        self.events.append(event)
        self.unread_fds += len(event.fds)
        return True

    def add_notice(self, notice: int, count: int) -> None:
        if notice == Notice.LOST:
            self.lost += count
        elif notice in (Notice.OPENED, Notice.INTERRUPTED):
            self.is_acknowledged = True
            self.is_interrupted = notice == Notice.INTERRUPTED
            self.openings += notice == Notice.OPENED


class Connection:
    """Any thread. A thread of its own reads, so what a script holds is restored even while the script sleeps."""

    def __init__(self, path: str | None) -> None:
        self.changed = threading.Condition()
        self._given_path = path
        self._channel: Channel | None = None
        self._absence = ""
        self._exchanges: dict[int, Exchange] = {}
        self._ids = itertools.count(1)
        self._is_closed = False
        with self.changed:
            self._connect()
        self._reader = threading.Thread(target=self._run, name="carhost", daemon=True)
        self._reader.start()

    @property
    def is_connected(self) -> bool:
        return self._channel is not None

    def start(self, request: Frame, may_lose: bool = False) -> Exchange:
        """Raises DISCONNECTED for a call without a host. A stream waits for one."""
        with self.changed:
            if self._is_closed:
                raise Error(Code.DISCONNECTED, "the car was closed")
            self._connect()
            if not self._channel and request.kind == Kind.CALL:
                raise Error(Code.DISCONNECTED, self._absence)
            request.id = next(self._ids)
            exchange = self._exchanges[request.id] = Exchange(request, may_lose)
            if not self._channel:
                exchange.add_notice(Notice.INTERRUPTED, 0)
            self._send(request)
            return exchange

    def await_answer(self, exchange: Exchange, timeout: float) -> None:
        """Until a call has its reply or a stream is open. Raises the refusal."""
        with self.changed:
            try:
                if not self.changed.wait_for(lambda: exchange.end or exchange.is_acknowledged, timeout + _GRACE_S):
                    raise Error(Code.TIMED_OUT, f"no answer within {timeout:g} s")
            except BaseException:
                self.cancel(exchange)
                raise
            if exchange.end and not exchange.events and (error := exchange.end.error()):
                raise error

    def cancel(self, exchange: Exchange, code: Code = Code.OK, why: str = "") -> None:
        with self.changed:
            if not exchange.end:
                self._finish(Frame(Kind.FINISH, exchange.request.id, code, why))
                self._send(Frame(Kind.CANCEL, exchange.request.id))

    def close(self) -> None:
        with self.changed:
            self._is_closed = True
            for each in list(self._exchanges):
                self._finish(Frame(Kind.FINISH, each, Code.DISCONNECTED, "the car was closed"))
            if self._channel:
                self._channel.interrupt()
            self.changed.notify_all()
        self._reader.join()

    def _connect(self) -> None:
        if self._channel:
            return
        path = self._given_path or default_socket_path()
        try:
            self._channel = Channel(path, _CONNECT_TIMEOUT_S)
        except OSError as error:
            self._absence = f"cannot reach the host at {path}: {error.strerror or error}"
            return
        for stream in self._exchanges.values():
            self._send(stream.request)
        self.changed.notify_all()

    def _send(self, frame: Frame) -> None:
        if self._channel:
            try:
                self._channel.send(frame)
            except OSError:
                self._channel.interrupt()  # The reader takes it from here.

    def _finish(self, end: Frame) -> None:
        self._exchanges.pop(end.id).end = end
        self.changed.notify_all()

    def _deliver(self, frame: Frame) -> None:
        if not (exchange := self._exchanges.get(frame.id)):
            return
        if frame.kind == Kind.FINISH:
            self._finish(frame)
        elif frame.kind == Kind.NOTICE:
            exchange.add_notice(frame.argument & 0xFF, frame.argument >> 8)
        elif frame.kind == Kind.EVENT and not exchange.add_event(frame):
            self.cancel(exchange, Code.OVERFLOWED, "the stream may not lose events, and was not read")
        self.changed.notify_all()

    def _lose(self, channel: Channel, cause: OSError) -> None:
        channel.close()
        self._channel = None
        for exchange in list(self._exchanges.values()):
            if exchange.request.kind == Kind.CALL:
                self._finish(Frame(Kind.FINISH, exchange.request.id, Code.DISCONNECTED, f"lost the host: {cause}"))
            else:
                exchange.add_notice(Notice.INTERRUPTED, 0)
        self.changed.notify_all()

    def _run(self) -> None:
        while True:
            with self.changed:
                while not self.changed.wait_for(lambda: self._channel or self._is_closed, _RETRY_S):
                    self._connect()
                if not (channel := self._channel):
                    return
            try:
                for frame in channel.frames():
                    with self.changed:
                        self._deliver(frame)
                    del frame  # Its descriptors must not stay open until the next one comes.
            except OSError as cause:
                with self.changed:
                    self._lose(channel, cause)
