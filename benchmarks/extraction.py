"""Tone extraction beside a tuned GNU Radio 3.10 flowgraph, in samples for each CPU-second.

    apt-get install gnuradio
    python -m benchmarks.extraction

The signal is simulated. The flowgraph is tried with several decimations and buffer sizes, and its
best run counts. It reads from the page cache even beside our run in memory: that is its quickest.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import print_row, print_table, timed
from scatterfix.cli.commands import extract
from scatterfix.dsp import Extractor
from tests.dsp.signals import SHIFTS_HZ, Scene, Tag

SYSTEM_PYTHON = "/usr/bin/python3"
FLOWGRAPH = Path(__file__).with_name("extraction_flowgraph.py")
CARRIER_HZ = 1400.0
LOOP_S = 3  # every tone has a whole number of cycles in this, so the signal can be repeated
MANY_SHIFTS_HZ = tuple(range(6000, 18000, 375))
SHORT_S, LONG_S = 12, 72
TRIES = 5


def one_loop(rate_hz, shifts_hz):
    tags = tuple(Tag(round(hz * 1.003), -50 - k % 10, 2, 0) for k, hz in enumerate(shifts_hz))
    return Scene(rate_hz, LOOP_S, tags, CARRIER_HZ, fading=0).samples()


def least_cpu_s(work):
    return timed(work, TRIES)[1]


def peer_cpu_s(path, rate_hz, shifts_hz, settings=None):
    """The flowgraph's least CPU-seconds, and the settings that gave them."""
    job = {"path": str(path), "rate_hz": rate_hz, "shifts_hz": shifts_hz, "carrier_hz": CARRIER_HZ}
    job |= {"settings": settings, "tries": TRIES}
    printed = subprocess.check_output([SYSTEM_PYTHON, FLOWGRAPH, json.dumps(job)])
    return json.loads(printed.splitlines()[-1])


def write(path, loop, seconds):
    with path.open("wb") as file:
        for _ in range(seconds // LOOP_S):
            loop.tofile(file)


def in_memory(path, peer_s):
    samples = np.fromfile(path, np.complex64)
    extractor = Extractor(1e6, SHIFTS_HZ)

    def ours(block):
        for start in range(0, len(samples), block):
            extractor.push(samples[start : start + block])
        assert all(anchor.heard for anchor in extractor.state().anchors)

    read_s = least_cpu_s(lambda: np.bitwise_or.reduce(samples.view(np.uint64)))
    ours_s, live_s = least_cpu_s(lambda: ours(1 << 22)), least_cpu_s(lambda: ours(16_000))
    row("In memory, 1 MS/s, 4 anchors", len(samples), ours_s, peer_s, 5)
    return (
        f"In memory it runs at {read_s / ours_s:.0%} of the speed of only reading the samples "
        f"({len(samples) / read_s / 1e6:,.0f} MS/s). "
        f"In a radio's blocks of 16 ms it takes {live_s / LONG_S:.2%} of a core."
    )


def from_file(path, rate_hz, shifts_hz, target):
    """A cost is the difference between a short file and a long one. Returns the peer's long one."""
    loop = one_loop(rate_hz, shifts_hz).view(np.float32)
    data = np.rint(127.5 * loop + 127.5).astype(np.uint8) if path.suffix == ".cu8" else loop
    arguments = site_file(path.parent, shifts_hz), str(path), path.with_suffix(".csv"), rate_hz
    ours_s, peer_s, settings = {}, {}, None
    for seconds in SHORT_S, LONG_S:
        write(path, data, seconds)
        ours_s[seconds] = least_cpu_s(lambda: extract.run(*arguments, 866e6))
        peer_s[seconds], settings = peer_cpu_s(path, rate_hz, shifts_hz, settings)
    name = f"`extract`, {path.suffix[1:]}, {rate_hz / 1e6:g} MS/s, {len(shifts_hz)} anchors"
    extra_s = (cpu_s[LONG_S] - cpu_s[SHORT_S] for cpu_s in (ours_s, peer_s))
    row(name, (LONG_S - SHORT_S) * rate_hz, *extra_s, target)
    return peer_s[LONG_S]


def site_file(folder, shifts_hz):
    anchors = [f'{{id="A{k}", x={k / 2}, y=0, shift_hz={hz}}}' for k, hz in enumerate(shifts_hz)]
    (path := folder / "site.toml").write_text(
        f'name = "bench"\nanchors = [{", ".join(anchors)}]\n[radio]\ncarrier_hz = 866e6\n'
        "[area]\noutline = [[0, 0], [16, 0], [16, 2], [0, 2]]\n"
    )
    return path


def row(name, samples, ours_s, peer_s, target):
    speeds = (f"{samples / cpu_s / 1e6:,.0f}" for cpu_s in (ours_s, peer_s))
    print_row(name, *speeds, f"{peer_s / ours_s:.1f}", target)


def main():
    if subprocess.run([SYSTEM_PYTHON, "-c", "import gnuradio.gr"], check=False).returncode:
        sys.exit("GNU Radio is missing: apt-get install gnuradio")
    print_table(["Work", "scatterfix (MS/s)", "GNU Radio (MS/s)", "Times", "Target"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peer_s = from_file(folder / "walk.cf32", 1e6, SHIFTS_HZ, 3)
        remark = in_memory(folder / "walk.cf32", peer_s)
        from_file(folder / "walk.cf32", 1e6, MANY_SHIFTS_HZ, 4)
        from_file(folder / "walk.cu8", 2.4e6, SHIFTS_HZ, 5)
    print(f"\n{remark}")


if __name__ == "__main__":
    main()
