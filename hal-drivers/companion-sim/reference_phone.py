#!/usr/bin/python3
"""The phone's side of trusted-device, over companion-sim's socket. It needs python3-dissononce."""

import argparse
import hashlib
import json
import os
import socket
import sys
from typing import Any

from dissononce.exceptions.decrypt import DecryptFailedException  # type: ignore[import]
from dissononce.extras.meta.protocol.factory import NoiseProtocolFactory  # type: ignore[import]
from dissononce.dh.x25519.private import PrivateKey  # type: ignore[import]


class Refused(Exception):
    """The car hung up, or is not the one that was enrolled."""


class Link:
    """One Noise XX session, as its initiator. The constructor does the first two messages."""

    def __init__(self, path: str, purpose: str, secret: bytes) -> None:
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.settimeout(120)
        self.socket.connect(path)
        advertised = self.receive().decode(errors="replace")
        if not advertised.startswith(purpose.upper()):
            raise Refused(f"the car advertises {advertised}")
        protocol = NoiseProtocolFactory().get_noise_protocol("Noise_XX_25519_ChaChaPoly_SHA256")
        self.noise = protocol.create_handshakestate()
        self.noise.initialize(protocol.pattern, True, f"carhost {purpose} 1".encode(),
                              s=protocol.dh.generate_keypair(PrivateKey(secret)))
        self.write(b"")
        self.payload = bytearray()
        self.noise.read_message(self.receive(), self.payload)

    def receive(self) -> bytes:
        message = self.socket.recv(4096)
        if not message:
            raise Refused("the car refused")
        return message

    def write(self, payload: bytes) -> Any:
        message = bytearray()
        ciphers = self.noise.write_message(payload, message)
        self.socket.send(message)
        return ciphers


def enrol(path: str, state_file: str, name: str) -> None:
    secret, own_nonce = os.urandom(32), os.urandom(32)
    if os.path.exists(state_file):
        with open(state_file, "rb") as file:
            secret = bytes.fromhex(json.load(file)["secret"])
    link = Link(path, "enrol", secret)
    from_car = link.write(own_nonce + name.encode())[1]
    car_nonce = from_car.decrypt_with_ad(b"", link.receive())
    if hashlib.sha256(car_nonce).digest() != link.payload:
        raise Refused("the car did not keep to its commitment")
    digest = hashlib.sha256(link.noise.symmetricstate.get_handshake_hash() + own_nonce + car_nonce).digest()
    print(f"code {int.from_bytes(digest[:8], 'big') % 1000000:06}", flush=True)
    user = int(from_car.decrypt_with_ad(b"", link.receive()))
    with open(state_file, "w", opener=lambda target, flags: os.open(target, flags, 0o600)) as out:
        json.dump({"secret": secret.hex(), "car": link.noise.rs.data.hex(), "user": user}, out)
    print(f"enrolled for user {user}")


def unlock(path: str, state_file: str) -> None:
    with open(state_file, "rb") as file:
        state = json.load(file)
    link = Link(path, "unlock", bytes.fromhex(state["secret"]))
    if link.noise.rs.data.hex() != state["car"]:
        raise Refused("this is another car")
    link.write(str(state["user"]).encode())[1].decrypt_with_ad(b"", link.receive())
    print(f"unlocked user {state['user']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["enrol", "unlock"])
    parser.add_argument("socket", help="as `carctl dump companion-sim` shows it")
    parser.add_argument("state", help="the file in which the phone keeps its keys")
    parser.add_argument("--name", default="reference phone")
    options = parser.parse_args()
    try:
        if options.action == "enrol":
            enrol(options.socket, options.state, options.name)
        else:
            unlock(options.socket, options.state)
    except (Refused, OSError) as error:
        sys.exit(f"cannot {options.action}: {error}")
    except DecryptFailedException:
        sys.exit(f"cannot {options.action}: a message was altered")
    except (ValueError, KeyError, TypeError) as error:
        sys.exit(f"cannot {options.action}: {options.state} or the car's message is malformed: {error}")


if __name__ == "__main__":
    main()
