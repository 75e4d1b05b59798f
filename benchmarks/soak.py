"""Hours of signal through the real processes, as fast as they go: does anything grow?

    python -m benchmarks.soak [--hours N]

One simulated walk goes on for the whole time, as one stream, with history kept and a client on the
feed. The capture's figures include the simulator. A machine's speed drifts by more than the
target, so a fixed job is timed beside the stages, and growth is also given relative to it.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from benchmarks.service import usage
from tests.service.harness import Service, next_message

PARTS = 8
STAGES = ("capture", "tracker", "api")


def fixed_job_s():
    began_s = time.thread_time()
    for _ in range(30):
        np.log1p(np.arange(300.0)).sum()
    return time.thread_time() - began_s


def parts(service, part_s):
    """For each part of the signal: CPU a fix and memory of each stage, and the share tracked."""
    with service.feed(types="position") as feed:
        stream = next_message(feed, status="tracking")["stream"]
        before = usage(service)
        for number in range(1, PARTS + 1):
            statuses, fixed_s = [], 0.0
            while (fix := next_message(feed, stream=stream))["t"] < number * part_s:
                statuses.append(fix["status"])
                fixed_s += fixed_job_s()
            after = usage(service)
            cpu_s = [(after[stage].cpu_s - before[stage].cpu_s) / len(statuses) for stage in STAGES]
            memory_mb = [after[stage].resident_mb for stage in STAGES]
            yield (
                [*cpu_s, fixed_s / len(statuses)],
                memory_mb,
                statuses.count("tracking") / len(statuses),
            )
            before = after


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=8, help="of signal")
    part_h = parser.parse_args().hours / PARTS
    with tempfile.TemporaryDirectory() as name, Service(Path(name), args=["--speed=0"]) as service:
        measured = list(parts(service, part_h * 3600))
        lost, restarts = service.metric("lost_messages_total"), service.metric("restarts_total")
    rows = [
        (
            f"{number * part_h:g} h",
            *(f"{1000 * value:.2f} ms" for value in cpu_s),
            *(f"{value:.1f} MB" for value in memory_mb),
            f"{tracked:.1%}",
        )
        for number, (cpu_s, memory_mb, tracked) in enumerate(measured, 1)
    ]
    cpu, memory = (np.divide(measured[-1][k], measured[1][k]) for k in (0, 1))
    growth, relative = ([f"{x - 1:+.1%}" for x in row] for row in ([*cpu, *memory], cpu / cpu[-1]))
    rows += [("Last over second", *growth, ""), ("Over the fixed job", *relative, *[""] * 4)]
    head = [f"{name}, CPU a fix" for name in (*STAGES, "fixed job")]
    print_table(["Up to", *head, *(f"{name}, memory" for name in STAGES), "Tracking"], rows)
    print(f"\nThe target is under +5%. Bus messages lost: {lost:.0f}. Restarts: {restarts:.0f}.")


if __name__ == "__main__":
    main()
