"""Kills the stage whose heartbeat is on standard input, if it hangs.

Docker restarts a container that ends, but not one that is unhealthy. So each stage in a container
starts this beside itself.
"""

import signal
import sys

from scatterfix.service.supervision.monitor import AwakeClock, Monitor

SPIN_S = 5.0  # of CPU time between two beats: more than under `serve`, which can learn to wait


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # it ends when the stage does
    clock = AwakeClock()
    monitor = Monitor(sys.stdin.fileno(), clock.now_s, SPIN_S)
    while monitor.is_open:
        if monitor.hangs(clock.now_s) and monitor.process:
            print("warning: The stage hangs. Ending it, to be started again.", file=sys.stderr)
            monitor.process.kill()
            return
        clock.tick()


if __name__ == "__main__":
    main()
