"""The fixtures `car` and `car_host`. pytest finds them once the package is installed."""

from collections.abc import Iterator
from typing import Any

import pytest

from .car import Car
from .testing import SimulatedHost


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("carhost")
    group.addoption("--carhostd", metavar="PROGRAM", help="the host to start; by default CARHOSTD, or from PATH")
    group.addoption("--carhost-manifest", metavar="FILE", action="append", default=[], help="over simulated.toml")
    group.addoption("--carhost-plugin-dir", metavar="DIR", action="append", default=[], help="more plugins")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "carhost(config='', manifests=[], plugin_dirs=[]): what the test's car runs")


@pytest.fixture
def car_host(request: pytest.FixtureRequest) -> Iterator[SimulatedHost]:
    """A simulated car of this test's own. If the host crashes, the test fails."""
    marker = request.node.get_closest_marker("carhost")
    option = request.config.getoption

    def start(config: str = "", manifests: Any = (), plugin_dirs: Any = ()) -> SimulatedHost:
        return SimulatedHost(config, [*option("carhost_manifest"), *manifests],
                             [*option("carhost_plugin_dir"), *plugin_dirs], option("carhostd"))

    with start(*marker.args, **marker.kwargs) if marker else start() as host:
        yield host
        print(host.log())  # pytest shows it if the test has failed.


@pytest.fixture
def car(car_host: SimulatedHost) -> Iterator[Car]:
    """A connection to `car_host`, with every permission."""
    with car_host.connect() as connected:
        yield connected
