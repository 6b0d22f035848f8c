"""The frames on the host's socket. docs/architecture.md describes them."""

import collections
import dataclasses
import enum
import socket
import struct
from collections.abc import Iterator, Sequence

from .codec import Fd
from .errors import Code, Error

_HEADER = struct.Struct("<IHBBQQ")
_MAGIC = int.from_bytes(b"carhost\0", "little")
_VERSION = 1
MAX_MESSAGE_SIZE = 1 << 20
MAX_FDS = 16


class Kind(enum.IntEnum):
    HELLO = 1
    CALL = 2
    OPEN = 3
    CANCEL = 4
    EVENT = 5
    NOTICE = 6
    FINISH = 7


class Notice(enum.IntEnum):
    OPENED = 1
    INTERRUPTED = 2
    LOST = 3


@dataclasses.dataclass
class Frame:
    kind: int
    id: int = 0
    argument: int = 0
    text: str = ""
    message: bytes = b""
    fds: Sequence[Fd] = ()

    def error(self) -> Error | None:
        """Of a FINISH."""
        code, detail = struct.unpack("<Ii", struct.pack("<Q", self.argument))
        return Error(Code(code), self.text, detail) if code else None


def _padded(size: int) -> int:
    return size + -size % 8


class Channel:
    """One connection. One thread may read while another sends. What goes wrong with it is an OSError."""

    def __init__(self, path: str, timeout: float) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.settimeout(timeout)
            self._socket.connect(path)
            self._socket.settimeout(None)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("ll", max(int(timeout), 1), 0))
            self.send(Frame(Kind.HELLO, _MAGIC, _VERSION))
        except OSError:
            self._socket.close()
            raise

    def send(self, frame: Frame) -> None:
        text = frame.text.encode()
        data = b"".join([_HEADER.pack(len(frame.message), len(text), frame.kind, len(frame.fds), frame.id,
                                      frame.argument),
                         frame.message.ljust(_padded(len(frame.message)), b"\0"),
                         text.ljust(_padded(len(text)), b"\0")])
        rights = struct.pack(f"{len(frame.fds)}i", *(each.fileno() for each in frame.fds))
        sent = self._socket.sendmsg([data], [(socket.SOL_SOCKET, socket.SCM_RIGHTS, rights)] if rights else [],
                                    socket.MSG_NOSIGNAL)
        if sent < len(data):
            self._socket.sendall(data[sent:], socket.MSG_NOSIGNAL)

    def _frames(self) -> Iterator[Frame]:
        data = bytearray()
        fds: collections.deque[Fd] = collections.deque()
        while True:
            more, controls, _, _ = self._socket.recvmsg(1 << 16, socket.CMSG_SPACE(4 * MAX_FDS),
                                                        socket.MSG_CMSG_CLOEXEC)
            if not more:
                raise ConnectionError("the connection was closed")
            data += more
            fds.extend(Fd(number) for _, _, rights in controls for number, in struct.iter_unpack("i", rights))
            while len(data) >= _HEADER.size:
                size, text_size, kind, fd_count, frame_id, argument = _HEADER.unpack_from(data)
                if size > MAX_MESSAGE_SIZE:
                    raise ConnectionError("the peer does not speak carhost's protocol")
                text_start = _HEADER.size + _padded(size)
                if len(data) < text_start + _padded(text_size):
                    break
                if fd_count > len(fds):
                    raise ConnectionError("this process is out of descriptors")
                yield Frame(kind, frame_id, argument, data[text_start:text_start + text_size].decode(errors="replace"),
                            bytes(data[_HEADER.size:_HEADER.size + size]), [fds.popleft() for _ in range(fd_count)])
                del data[:text_start + _padded(text_size)]

    def frames(self) -> Iterator[Frame]:
        """Those after the host's greeting."""
        frames = self._frames()
        greeting = next(frames)
        if greeting.kind == Kind.FINISH:
            raise ConnectionError(greeting.text)
        if (greeting.kind, greeting.id, greeting.argument) != (Kind.HELLO, _MAGIC, _VERSION):
            raise ConnectionError(f"the peer does not speak version {_VERSION} of carhost's protocol")
        yield from frames

    def interrupt(self) -> None:
        """Ends `frames`, from another thread."""
        try:
            self._socket.shutdown(socket.SHUT_RDWR)
        except OSError:
            pass

    def close(self) -> None:
        self._socket.close()
