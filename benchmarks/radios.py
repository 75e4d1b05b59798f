"""Each live source against its stand-in on loopback: fidelity, recovery and cost.

    python -m benchmarks.radios

One simulated walk goes through each, and its track is compared with the track of its file. Then
the radio is cut for long enough to reach the longest back-off, and brought back.
"""

import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from scatterfix.hw import open_source
from tests.hw.standins import RADIOS, RATE_HZ, TUNING, first, has_samples, is_outage, stand_in
from tests.hw.standins.air import seconds_between
from tests.hw.walks import heard_through, record_walk, track_of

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
    with tempfile.TemporaryDirectory() as folder:
        walk = record_walk(Path(folder, "walk"), WALK_S)
        from_file = track_of(open_source(Path(folder, "walk")))
    print(
        "| Source | Track, furthest from the file's | Back in | Time axis off by | CPU at 1 MS/s |"
    )
    print("|---|---|---|---|---|")
    for name in RADIOS:
        with stand_in(name) as radio:
            apart_m = np.hypot(*(track_of(heard_through(radio, walk)) - from_file).T[1:])
        with stand_in(name) as radio:
            share, recovery_s, error_s = cost_and_recovery(radio)
        print(
            f"| {name} | {1000 * np.nanmax(apart_m):.1f} mm | {recovery_s:.1f} s "
            f"| {1000 * abs(error_s):.0f} ms | {share:.1%} |",
            flush=True,
        )
    print("\nCPU is the receiving process's, without UHD's process and ZeroMQ's own thread.")


if __name__ == "__main__":
    main()
