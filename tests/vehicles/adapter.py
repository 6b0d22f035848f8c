"""An slcan adapter on a pseudo-terminal, with python-can as the rest of the bus, and an ECU on that bus."""

import os
import select
import threading
import time
import tty
from pathlib import Path
from typing import Any

import can  # type: ignore


class Adapter:
    """python-can wants a terminal's path too, so two pseudo-terminals are joined back to back."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._pairs = [os.openpty(), os.openpty()]
        for _, terminal in self._pairs:
            tty.setraw(terminal)
        self._plugged = True
        self._relay = threading.Thread(target=self._copy)
        self._relay.start()
        self.from_host = b""
        self._bus = can.Bus(interface="slcan", channel=os.ttyname(self._pairs[1][1]), bitrate=500000,
                            sleep_after_open=0)
        path.symlink_to(os.ttyname(self._pairs[0][1]))

    def _copy(self) -> None:
        host, peer = self._pairs[0][0], self._pairs[1][0]
        while self._plugged:
            for source in select.select([host, peer], [], [], 0.02)[0]:
                data = os.read(source, 4096)
                if source == host:
                    self.from_host += data
                os.write(peer if source == host else host, data)

    def is_open(self) -> bool:
        return b"S6\rO\r" in self.from_host

    def send(self, identifier: int, data: bytes) -> None:
        self._bus.send(can.Message(arbitration_id=identifier, is_extended_id=False, data=data))

    def receive(self, timeout_s: float) -> Any:
        """None if no frame comes. python-can gives that for each line that is a command, too."""
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            if message := self._bus.recv(timeout_s):
                return message
        return None

    def unplug(self) -> None:
        if not self._plugged:
            return
        self._path.unlink()
        self._bus.shutdown()
        self._plugged = False
        self._relay.join()
        for pair in self._pairs:
            for descriptor in pair:
                os.close(descriptor)


class Ecu:
    """An engine controller with four codes. It refuses one PID, ignores one, and answers one too late."""

    VIN = b"KMHK381GFKU000001"
    REFUSED, IGNORED, LATE, AFTER_LATE = b"\x01\x04", b"\x01\x0b", b"\x01\x0c", b"\x01\x0d"

    def __init__(self, adapter: Adapter) -> None:
        self.engine_runs = True
        self._adapter = adapter
        self._answers = {
            b"\x01\x00": bytes.fromhex("18380000"),  # PIDs 04, 05, 0B, 0C and 0D
            b"\x01\x05": bytes([40 + 88]),
            self.AFTER_LATE: bytes([72]),
            b"\x02\x00\x00": bytes.fromhex("40100000"),
            b"\x02\x02\x00": bytes.fromhex("0301"),
            b"\x02\x0c\x00": (2500 * 4).to_bytes(2, "big"),
            b"\x03": bytes.fromhex("04 0301 0420 0171 C100"),
            b"\x09\x02": b"\x01" + self.VIN,
        }
        self._unsent = b""
        self._running = True
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self) -> None:
        self._running = False
        self._thread.join()

    def _serve(self) -> None:
        while self._running:
            frame = self._adapter.receive(0.05)
            if frame and frame.arbitration_id == 0x7DF:
                self._answer(bytes(frame.data[1:1 + frame.data[0]]))
            elif frame and frame.arbitration_id == 0x7E0 and frame.data[0] == 0x30:
                for number, start in enumerate(range(0, len(self._unsent), 7), 1):
                    self._send_frame(bytes([0x20 | number % 16]) + self._unsent[start:start + 7])

    def _answer(self, request: bytes) -> None:
        if request == self.AFTER_LATE:
            self._send(bytes.fromhex("410C FFFF"))
        if request == self.REFUSED:
            self._send(bytes.fromhex("7F 01 12"))
        elif request == b"\x04" and self.engine_runs:
            self._send(bytes.fromhex("7F 04 22"))
        elif request == b"\x04":
            self._send(bytes.fromhex("7F 04 78"))
            self._answers[b"\x03"] = b"\x00"
            self._send(b"\x44")
        elif request in self._answers:
            self._send(bytes([request[0] | 0x40]) + request[1:] + self._answers[request])

    def _send(self, payload: bytes) -> None:
        if len(payload) <= 7:
            self._send_frame(bytes([len(payload)]) + payload)
        else:
            self._unsent = payload[6:]
            self._send_frame((0x1000 | len(payload)).to_bytes(2, "big") + payload[:6])

    def _send_frame(self, data: bytes) -> None:
        self._adapter.send(0x7E8, data.ljust(8, b"\x55"))
