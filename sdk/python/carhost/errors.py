"""What a call or a stream can fail with."""

import difflib
import enum
from collections.abc import Iterable
from typing import Self


class Enum(enum.IntEnum):
    """A newer host, or an OEM's, may send a number that has no name here. Its `name` is then its digits."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, int):
            return None
        unnamed = int.__new__(cls, value)
        unnamed._name_, unnamed._value_ = str(value), value
        return unnamed


class Code(Enum):
    """As `carhost_code` in abi.h."""

    OK = 0
    UNKNOWN = 1
    DISABLED = 2
    STARTING = 3
    FAILED = 4
    NOT_PERMITTED = 5
    INVALID_ARGUMENT = 6
    TIMED_OUT = 7
    UNAVAILABLE = 8
    TRY_AGAIN = 9
    NOT_FOUND = 10
    CANCELLED = 11
    OVERFLOWED = 12
    DISCONNECTED = 13
    INCOMPATIBLE = 14
    INTERNAL = 15


class Error(Exception):
    """`detail` is defined by the interface, and else 0."""

    def __init__(self, code: Code, message: str, detail: int = 0) -> None:
        super().__init__(code, message, detail)
        self.code = code
        self.message = message
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"


def did_you_mean(word: str, candidates: Iterable[str]) -> str:
    """To append to a message; empty if no candidate is close."""
    close = difflib.get_close_matches(word, list(candidates), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""
