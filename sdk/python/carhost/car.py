"""The way to every service."""

import importlib
import os
import sys
import time
import types
from typing import Any, Self, TypeVar, overload

from ._generator import bfbs, model, python
from .connection import Connection
from .errors import Code, Error
from .interfaces._all import StandardServices
from .properties import Properties
from .service import Service

_S = TypeVar("_S", bound=Service)


def _standard_module(stem: str) -> types.ModuleType | None:
    try:
        return importlib.import_module(f"{__package__}.interfaces.{python.identifier(stem)}")
    except (ModuleNotFoundError, model.InputError):
        return None


def _module_from(binary_schema: bytes, interface: str) -> types.ModuleType:
    def is_standard(each: model.Declaration) -> bool:
        return each.name.startswith("carhost.") and hasattr(_standard_module(each.file), each.short_name)

    module = types.ModuleType(f"{__package__}.served.{python.identifier(interface)}")
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    exec(python.module(bfbs.read_schema(binary_schema), interface, is_standard), vars(module))
    return module


class Car(StandardServices):
    """A connection to the host. Each service is an attribute with its interface's name, an OEM's too.

    It may be used from any thread, and connects again whenever the host comes back. A call is never repeated: one in
    flight fails with DISCONNECTED. `timeout`, in seconds, is for calls and for `Stream.wait_for`.
    """

    def __init__(self, socket_path: str | os.PathLike[str] | None = None, timeout: float = 10) -> None:
        self.timeout = timeout
        self._connection = Connection(os.fspath(socket_path) if socket_path else None)
        self._proxies: dict[str, type[Service]] = {}
        self.properties = Properties(self)

    @property
    def connected(self) -> bool:
        return self._connection.is_connected

    def wait_until_ready(self, timeout: float | None = None) -> None:
        """Until the host is there, and its start-up is complete."""
        deadline = time.monotonic() + (self.timeout if timeout is None else timeout)
        while True:
            try:
                if self.host.status().ready:
                    return
                why = Error(Code.TIMED_OUT, "the host is still starting")
            except Error as error:
                why = error
            if time.monotonic() > deadline:
                raise why
            time.sleep(0.01)

    @overload
    def service(self, interface: type[_S]) -> _S: ...

    @overload
    def service(self, interface: str) -> Any: ...

    def service(self, interface: str | type[Service]) -> Any:
        """By its generated `Proxy`, or by name. The schema of one that the SDK lacks comes from the host."""
        if not isinstance(interface, str):
            return interface(self._connection, self.timeout)
        if interface not in self._proxies:
            module = _standard_module(interface)
            if not module or not hasattr(module, "Proxy"):
                module = _module_from(self.host.get_schema(interface).bytes, interface)
            self._proxies[interface] = module.Proxy
        return self.service(self._proxies[interface])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self.service(name)
        except Error as error:
            if error.code in (Code.UNKNOWN, Code.NOT_FOUND):
                raise AttributeError(error.message) from None
            raise

    def close(self) -> None:
        """Ends every stream, and so lets go of all that they hold."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
