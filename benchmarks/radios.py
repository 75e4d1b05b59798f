"""Each live source against its stand-in on loopback: its cost, and its recovery from a cut.

    python -m benchmarks.radios [NAME...]

The radio is cut for long enough to reach the longest back-off.
"""

import sys
import threading
import time
from contextlib import closing

from benchmarks.measure import print_row, print_table
from scatterfix.hw import background, open_source
from tests.hw.standins import RADIOS, RATE_HZ, TUNING, first, has_samples, is_outage, stand_in
from tests.hw.standins.air import seconds_between

STREAM_S, OUTAGE_S = 3, 5.2


def thread_cpu_s(name):
    """Of the driver's threads and this one, without those of the stand-in."""
    ours = (each for each in threading.enumerate() if each.name in (name, background.__name__))
    clocks = (time.pthread_getcpuclockid(thread.ident) for thread in ours)
    return sum(map(time.clock_gettime, clocks)) + time.thread_time()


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
    print_table(["Source", "CPU at 1 MS/s", "Back in", "Time axis off by"])
    for name in sys.argv[1:] or RADIOS:
        with stand_in(name) as radio:
            share, recovery_s, error_s = cost_and_recovery(radio)
        print_row(name, f"{share:.1%}", f"{recovery_s:.1f} s", f"{1000 * abs(error_s):.0f} ms")
    print("\nCPU is the receiving process's, without UHD's process and ZeroMQ's own thread.")


if __name__ == "__main__":
    main()
