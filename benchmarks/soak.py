"""Hours of signal through the real processes, as fast as they go: does anything grow?

    python -m benchmarks.soak [--hours N]

One simulated walk goes on for the whole time, as one stream, with history kept and a client on the
feed. The capture's figures include the simulator.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.service import print_table, usage
from tests.service.harness import Service, next_message

PARTS = 8
STAGES = ("capture", "tracker", "api")


def parts(service, part_s):
    """For each part of the signal: CPU a fix and memory of each stage, and the share tracked."""
    with service.feed(types="position") as feed:
        stream = next_message(feed, status="tracking")["stream"]
        before = usage(service)
        for number in range(1, PARTS + 1):
            statuses = []
            while (fix := next_message(feed, stream=stream))["t"] < number * part_s:
                statuses.append(fix["status"])
            after = usage(service)
            cpu_s = [(after[stage].cpu_s - before[stage].cpu_s) / len(statuses) for stage in STAGES]
            memory_mb = [after[stage].resident_mb for stage in STAGES]
            yield cpu_s, memory_mb, statuses.count("tracking") / len(statuses)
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
    second, last = ([*part[0], *part[1]] for part in (measured[1], measured[-1]))
    growth = [f"{new / old - 1:+.1%}" for old, new in zip(second, last, strict=True)]
    head = [f"{stage} {what}" for what in ("CPU a fix", "memory") for stage in STAGES]
    print_table(["Up to", *head, "Tracking"], [*rows, ("Last over second", *growth, "")])
    print(f"\nThe target is under +5%. Bus messages lost: {lost:.0f}. Restarts: {restarts:.0f}.")


if __name__ == "__main__":
    main()
