"""bench.py DBC LOG: the speed of decoding beside canmatrix's, and what a saturated bus costs the host.

The DBC and the log must be those of the Kona. Use a Release build (CARHOST_BUILD), and install python3-canmatrix.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import tty
from pathlib import Path

import canmatrix  # type: ignore
import canmatrix.formats  # type: ignore

from hosts import BUILD, KONA_MAPPING, Host, wait_until

# A standard frame without stuff bits, and the gap after it: the most frames that a bit rate can carry.
OVERHEAD_BITS = 47
BITS_PER_SECOND = 1_000_000
LOAD_SECONDS = 10
Frames = list[tuple[int, bytes]]


def compare_decoding(dbc: str, log: str, frames: Frames) -> None:
    ours = json.loads(subprocess.check_output([BUILD / "tests/vehicles/can-decode-bench", dbc, log]))
    layouts = {layout.arbitration_id.id: layout for layout in canmatrix.formats.loadp_flat(dbc).frames}
    begin = time.process_time()
    values = [signal.phys_value for identifier, data in frames if identifier in layouts
              for signal in layouts[identifier].decode(data[:layouts[identifier].size]).values()]
    theirs = len(frames) / (time.process_time() - begin)
    print(f"{len(frames)} frames, {sum(identifier in layouts for identifier, _ in frames)} known, "
          f"{len(values)} signals")
    print(f"canmatrix, from frames  {theirs:12,.0f} frames/s")
    for source, result in ours.items():
        if result["signals"] != len(values) or abs(result["sum"] / float(sum(values)) - 1) > 1e-9:
            sys.exit(f"the two decoders disagree: {result}, but canmatrix has the sum {sum(values)}")
        rate = result["frames_per_second"]
        print(f"carhost, {source.replace('_', ' '):14} {rate:12,.0f} frames/s, {rate / theirs:,.0f} times as fast")


def processor_seconds(process: int) -> float:
    return sum(int(task.read_text().split()[0]) for task in Path(f"/proc/{process}/task").glob("*/schedstat")) / 1e9


def saturate(adapter: int, frames: Frames) -> int:
    """Writes each frame by itself, at the instant when it would end on the wire."""
    lines = [(f"t{identifier:03X}{len(data)}{data.hex()}\r".encode(), OVERHEAD_BITS + 8 * len(data))
             for identifier, data in frames]
    begin = time.perf_counter()
    bits = 0
    for count, (line, length) in enumerate(itertools.cycle(lines)):
        bits += length
        if bits > LOAD_SECONDS * BITS_PER_SECOND:
            break
        while time.perf_counter() < begin + bits / BITS_PER_SECOND:
            pass
        os.write(adapter, line)
    return count


def measure_load(dbc: str, frames: Frames, label: str, settings: str = "") -> None:
    adapter, terminal = os.openpty()
    tty.setraw(terminal)
    with tempfile.TemporaryDirectory() as folder:
        host = Host(Path(folder) / "host", "[hal]\nvehicle = ['vehicle-can']\n[[config.vehicle-can.buses]]\n"
                    f"slcan = '{os.ttyname(terminal)}'\nbitrate = {BITS_PER_SECOND}\nmapping = '{KONA_MAPPING}'\n"
                    f"dbc = '{Path(dbc).resolve()}'\n{settings}")
        try:
            host.wait_until_ready()
            host.watch("IGNITION_STATE")
            host.watch("PERF_VEHICLE_SPEED", "--rate", "10")
            used, begin = processor_seconds(host.process.pid), time.monotonic()
            sent = saturate(adapter, frames)
            seconds = time.monotonic() - begin
            share = (processor_seconds(host.process.pid) - used) / seconds
            wait_until(lambda: host.ask("bus-health", "buses")["buses"][0]["frames"] == sent, host.log)
            print(f"1 Mbit/s over slcan, {label:26} {sent / seconds:6,.0f} frames/s, none lost, {share:.1%} of a core")
        finally:
            host.close()
    os.close(adapter)
    os.close(terminal)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    dbc, log = sys.argv[1:]
    pairs = (line.split()[2].split("#") for line in Path(log).read_text().splitlines())
    frames = [(int(identifier, 16), bytes.fromhex(data)) for identifier, data in pairs]
    compare_decoding(dbc, log, frames)
    measure_load(dbc, frames, "the log's frames")
    mapped = [frame for frame in frames if frame[0] in (0x2B0, 0x386, 0x4F1, 0x541, 0x5B0)]
    measure_load(dbc, mapped, "only mapped frames")
    measure_load(dbc, frames, "the log's, batch_ms = 0", "batch_ms = 0")


if __name__ == "__main__":
    main()
