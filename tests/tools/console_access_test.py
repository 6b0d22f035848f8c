"""Who gets into the console, and what they may do there."""

import http.client
import socket
import struct
import urllib.parse

import pytest
from carhost import Code, codec
from carhost.interfaces import host as host_interface, night
from support import CHECKOUT, PATIENCE_S, ask, carctl, console_config, wait_until

with_console = pytest.mark.carhost(console_config("MODIFY_DAY_NIGHT_MODE"))


class Console:
    def __init__(self, car):
        address = urllib.parse.urlsplit(car.console.address().url)
        self.port = address.port
        self.token = address.fragment.removeprefix("token=")
        self.own_headers = {
            "Host": address.netloc, "Origin": f"http://{address.netloc}", "Connection": "Upgrade",
            "Upgrade": "websocket", "Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
            "Sec-WebSocket-Protocol": f"carhost, {self.token}", "X-Token": self.token}

    def get(self, path, method="GET", **changes):
        """The response and its socket, for the page's own request with some headers changed or, by None, left out."""
        headers = self.own_headers | {name.replace("_", "-"): value for name, value in changes.items()}
        connection = socket.create_connection(("127.0.0.1", self.port), PATIENCE_S)
        lines = [f"{method} {path} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items() if value), "\r\n"]
        connection.sendall("\r\n".join(lines).encode())
        response = http.client.HTTPResponse(connection)
        response.begin()
        return response, connection

    def status(self, path, **changes):
        return self.get(path, **changes)[0].status


class Page:
    """The WebSocket, as the page uses it."""

    def __init__(self, car):
        response, self.socket = Console(car).get("/car")
        assert response.getheader("Sec-WebSocket-Accept") == "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="  # RFC 6455's example
        self.reader = self.socket.makefile("rb")

    def exchange(self, line, body=b""):
        """The words and the body of the answer, or None if the console hangs up."""
        message = line.encode() + b"\n" + body
        self.socket.sendall(struct.pack(">BBI", 0x82, 0x80 | len(message), 0) + message)
        if not (head := self.reader.read(2)):
            return None
        size = head[1] if head[1] < 126 else int.from_bytes(self.reader.read(2), "big")
        words, _, rest = self.reader.read(size).partition(b"\n")
        return words.decode().split(), rest

    def refusal(self, line, body=b""):
        words, text = self.exchange(line, body)
        assert words[0] == "error"
        return Code[words[2]], text.decode()


@with_console
def test_only_its_own_page_with_the_token_gets_in(car):
    console = Console(car)
    assert console.status("/car") == 101
    for token in (None, "carhost", f"carhost, {console.token[:-1]}", f"carhost, {'0' * 32}"):
        assert console.status("/car", Sec_WebSocket_Protocol=token) == 401
    assert console.status("/token", X_Token=None) == 401
    for origin in (None, "null", "http://127.0.0.1", f"http://127.0.0.1:{console.port + 1}", "http://other.test"):
        assert console.status("/car", Origin=origin) == 403
    for name in ("other.test", "127.0.0.1.other.test", "localhost.other.test"):
        named = f"{name}:{console.port}"
        assert console.status("/car", Host=named, Origin=f"http://{named}") == 403
        assert console.status("/", Host=named, Origin=None) == 403
    assert console.status("/car", Host="localhost:8000", Origin="http://localhost:8000") == 101  # A tunnel.
    assert console.status("/", method="POST") == 405
    assert console.status("/../plugin.toml") == 404


@with_console
def test_the_token_is_printed_and_is_nowhere_else(car, car_host):
    console = Console(car)
    wait_until(lambda: car.console.address().url in car_host.log())
    assert console.token not in carctl(car_host, "dump").stdout
    for path in ["/", "/catalog.json", *(f"/{each.name}" for each in (CHECKOUT / "plugins/console/web").glob("*.js"))]:
        response, _ = console.get(path, X_Token=None, Sec_WebSocket_Protocol=None)
        assert response.status == 200 and console.token.encode() not in response.read()
        assert "default-src 'self'" in response.getheader("Content-Security-Policy")


@with_console
def test_it_listens_on_loopback_only(car):
    port = f":{Console(car).port:04X}"
    with open("/proc/net/tcp") as table:
        assert [row[1] for row in map(str.split, table) if row[1].endswith(port) and row[3] == "0A"] == [
            "0100007F" + port]


@with_console
def test_it_holds_only_what_the_manifest_grants(car):
    page = Page(car)
    words, reply = page.exchange("call 1 night force", codec.encode(night.Force, {"mode": "DAY"})[0])
    assert words == ["reply", "1"] and codec.decode(night.State, reply).mode == night.Mode.DAY
    change = codec.encode(host_interface.FeatureChange, {"name": "diagnostic"})[0]
    code, text = page.refusal("call 2 host change_feature", change)
    assert code == Code.NOT_PERMITTED and "CONTROL_CAR_FEATURES" in text
    assert page.refusal("open 3 drivingstate watch")[0] == Code.NOT_PERMITTED


@pytest.mark.carhost(console_config("*"))
def test_it_is_an_app_whatever_it_holds(car):
    page = Page(car)
    for line in ("open 1 hal.vehicle events", "call 2 vehicle get"):
        assert "for plugins only" in page.refusal(line)[1]
    assert page.refusal("call 3 night force", b"\xff" * 12)[0] == Code.INVALID_ARGUMENT
    assert page.refusal("read 4 9 0 0 16")[0] == Code.NOT_FOUND
    assert page.exchange("nonsense") is None
    assert Page(car).exchange("call 1 night get")[0] == ["reply", "1"]


@with_console
def test_a_page_that_goes_lets_go(car):
    page = Page(car)
    page.exchange("open 1 audio request_focus")
    assert len(car.audio.get_focus().zones[0].entries) == 1
    page.socket.shutdown(socket.SHUT_RDWR)
    wait_until(lambda: not car.audio.get_focus().zones[0].entries)


@with_console
def test_the_address_outlasts_a_restart_until_it_is_reset(car, car_host):
    old = Console(car)
    page = Page(car)
    car_host.restart()
    assert page.reader.read() == b""
    assert old.status("/car") == 101
    car.host.reset_plugin("console")
    assert Console(car).token != old.token


@pytest.mark.carhost("development = false\n" + console_config("*"))
def test_it_cannot_be_enabled_outside_development(car_host):
    for options in ([], ["--now"], ["--now", "--force"]):
        refused = carctl(car_host, "feature", "enable", "console", *options, status=1)
        assert "NOT_ALLOWED" in refused.stdout + refused.stderr and "development" in refused.stdout + refused.stderr
    car_host.restart()
    assert [each["state"] for each in ask(car_host, "plugin", "list") if each["id"] == "console"] == ["disabled"]


def test_the_simulated_car_has_none(car):
    assert [each.state for each in car.host.list_plugins().plugins if each.id == "console"] == ["disabled"]
