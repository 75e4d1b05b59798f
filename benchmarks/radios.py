"""Each live source against its stand-in on loopback: fidelity, recovery and cost.

    python -m benchmarks.radios

One simulated walk goes through each, and its track is compared with the track of its file: one
saved with as many bits as the radio has, and one in floating point. Then the radio is cut for long
enough to reach the longest back-off, and brought back.
"""

import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.measure import print_row, print_table
from scatterfix.hw import open_source
from tests.hw.standins import RADIOS, RATE_HZ, TUNING, first, has_samples, is_outage, stand_in
from tests.hw.standins.air import seconds_between
from tests.hw.walks import heard_through, saved, simulate_walk, track_of

WALK_S, STREAM_S, OUTAGE_S = 10, 2, 5.2


def thread_cpu_s(name):
    (thread,) = (thread for thread in threading.enumerate() if thread.name == name)
    return time.clock_gettime(time.pthread_getcpuclockid(thread.ident)) + time.thread_time()


def cost_and_recovery(radio):
    """The share of a core, the seconds to recover, and the error of the time axis afterwards."""
    name = radio.uri.partition("?")[0]
    with closing(open_source(radio.uri, TUNING).blocks()) as blocks:
        before = first(blocks, has_samples)
        began_s = thread_cpu_s(name)
        first(blocks, lambda block: block.index > STREAM_S * RATE_HZ)
        share = (thread_cpu_s(name) - began_s) / STREAM_S

        radio.unplug()
        back_s = time.monotonic() + OUTAGE_S
        first(blocks, lambda block: is_outage(block) and time.monotonic() > back_s)
        radio.plug_in()
        back_s = time.monotonic()
        after = first(blocks, has_samples)
        recovery_s = time.monotonic() - back_s
    passed_s = seconds_between(before.samples[0], after.samples[0])
    return share, recovery_s, (after.index - before.index) / RATE_HZ - passed_s


def main():
    walk = simulate_walk(WALK_S)
    with tempfile.TemporaryDirectory() as folder:
        files = {
            name: track_of(saved(walk, Path(folder, "walk"), name)) for name in [None, *RADIOS]
        }
    print_table(
        [
            "Source",
            "Furthest from the track of a file with its bits",
            "From a floating-point file's: median, furthest",
            "Back in",
            "Time axis off by",
            "CPU at 1 MS/s",
        ]
    )
    for name in RADIOS:
        with stand_in(name) as radio:
            track = track_of(heard_through(radio, walk))
        own_mm, float_mm = (1000 * np.hypot(*(track - files[key]).T[1:]) for key in (name, None))
        with stand_in(name) as radio:
            share, recovery_s, error_s = cost_and_recovery(radio)
        print_row(
            name,
            f"{np.nanmax(own_mm):.1f} mm",
            f"{np.nanmedian(float_mm):.1f} mm, {np.nanmax(float_mm):.1f} mm",
            f"{recovery_s:.1f} s",
            f"{1000 * abs(error_s):.0f} ms",
            f"{share:.1%}",
        )
    print("\nCPU is the receiving process's, without UHD's process and ZeroMQ's own thread.")


if __name__ == "__main__":
    main()
