"""Tone extraction beside a tuned GNU Radio 3.10 flowgraph, in samples for each CPU-second.

    apt-get install gnuradio
    python -m benchmarks.extraction

The signal is simulated. The flowgraph runs with several decimations, and its best one counts.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from scatterfix.dsp import Extractor
from scatterfix.service.cli.commands import extract
from tests.dsp.signals import SHIFTS_HZ, Scene, Tag

SYSTEM_PYTHON = "/usr/bin/python3"
FLOWGRAPH = Path(__file__).with_name("extraction_flowgraph.py")
CARRIER_HZ = 1400.0
LOOP_S = 2  # every tone has a whole number of cycles in this, so the signal can be repeated
MANY_SHIFTS_HZ = tuple(range(6000, 18000, 375))
TRIES = 3


def one_loop(rate_hz, shifts_hz):
    tags = tuple(Tag(round(hz * 1.003), -50 - k % 10, 2, 0) for k, hz in enumerate(shifts_hz))
    return Scene(rate_hz, LOOP_S, tags, CARRIER_HZ, fading=0).samples()


def least_cpu_s(work):
    seconds = []
    for _ in range(TRIES + 1):  # the first may compile
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def peer_cpu_s(path, rate_hz, shifts_hz, repeats=0, decimations=None):
    """The flowgraph's least CPU-seconds, and the decimation that gave them."""
    reach_hz = 1.03 * max(shifts_hz) + CARRIER_HZ
    job = {"path": str(path), "format": path.suffix[1:], "repeats": repeats, "rate_hz": rate_hz}
    job |= {"shifts_hz": shifts_hz, "carrier_hz": CARRIER_HZ}
    results = []
    for factor in decimations or [int(rate_hz / reach_hz / over) for over in (2.5, 3, 3.5, 5)]:
        command = [SYSTEM_PYTHON, FLOWGRAPH, json.dumps(job | {"decimation": factor})]
        results.append((float(subprocess.check_output(command).split()[-1]), factor))
    return min(results)


def in_memory(folder, seconds=40):
    loop = one_loop(1e6, SHIFTS_HZ)
    loop.tofile(path := folder / "loop.cf32")
    samples = np.tile(loop, seconds // LOOP_S)

    def ours(block):
        extractor = Extractor(1e6, SHIFTS_HZ)
        for start in range(0, len(samples), block):
            extractor.push(samples[start : start + block], start)
        assert all(anchor.heard for anchor in extractor.state().anchors)

    words = samples.view(np.uint64)
    read_s = least_cpu_s(lambda: np.bitwise_or.reduce(words))
    ours_s, live_s = least_cpu_s(lambda: ours(1 << 22)), least_cpu_s(lambda: ours(10_000))
    peer_s, _ = peer_cpu_s(path, 1e6, SHIFTS_HZ, seconds // LOOP_S)
    row("In memory, 1 MS/s, 4 anchors", len(samples), ours_s, peer_s, "3, aim 5")
    return (
        f"In memory it runs at {read_s / ours_s:.0%} of the speed of only reading the samples "
        f"({len(samples) / read_s / 1e6:,.0f} MS/s). "
        f"In live blocks of 10 ms it takes {live_s / seconds:.2%} of a core."
    )


def from_file(folder, name, rate_hz, shifts_hz, suffix, target, seconds=(4, 40)):
    """Each side's cost is the difference between a short file and a long one."""
    loop = one_loop(rate_hz, shifts_hz).view(np.float32)
    data = np.rint(127.5 * loop + 127.5).astype(np.uint8) if suffix == "cu8" else loop
    site, path = site_file(folder, shifts_hz), folder / f"walk.{suffix}"
    ours_s, peer_s, best = [], [], None
    for length_s in reversed(seconds):
        with path.open("wb") as file:
            for _ in range(length_s // LOOP_S):
                data.tofile(file)
            os.fsync(file.fileno())
        settings = site, str(path), folder / "powers.csv", rate_hz, 866e6, None
        ours_s.append(least_cpu_s(lambda settings=settings: extract.run(*settings)))
        cpu_s, factor = peer_cpu_s(path, rate_hz, shifts_hz, decimations=best)
        peer_s.append(cpu_s)
        best = [factor]
    extra = (seconds[1] - seconds[0]) * rate_hz
    row(name, extra, ours_s[0] - ours_s[1], peer_s[0] - peer_s[1], target)


def site_file(folder, shifts_hz):
    anchors = [f'{{id="A{k}", x={k / 2}, y=0, shift_hz={hz}}}' for k, hz in enumerate(shifts_hz)]
    (path := folder / "site.toml").write_text(
        f'name = "bench"\nanchors = [{", ".join(anchors)}]\n[radio]\ncarrier_hz = 866e6\n'
        "[area]\noutline = [[0, 0], [16, 0], [16, 2], [0, 2]]\n"
    )
    return path


def row(name, samples, ours_s, peer_s, target):
    speeds = f"{samples / ours_s / 1e6:,.0f} | {samples / peer_s / 1e6:,.0f}"
    print(f"| {name} | {speeds} | {peer_s / ours_s:.1f} | {target} |", flush=True)


def main():
    if subprocess.run([SYSTEM_PYTHON, "-c", "import gnuradio.gr"], check=False).returncode:
        sys.exit("GNU Radio is missing: apt-get install gnuradio")
    print("| Work | scatterfix (MS/s) | GNU Radio (MS/s) | Times | Target |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        remark = in_memory(folder)
        from_file(folder, "`extract`, cf32, 1 MS/s, 4 anchors", 1e6, SHIFTS_HZ, "cf32", 1.5)
        from_file(folder, "`extract`, cf32, 1 MS/s, 32 anchors", 1e6, MANY_SHIFTS_HZ, "cf32", 3)
        from_file(folder, "`extract`, cu8, 2.4 MS/s, 4 anchors", 2.4e6, SHIFTS_HZ, "cu8", 3)
    print(f"\n{remark}")


if __name__ == "__main__":
    main()
