"""Many receivers on two cores, and a cluster's faults. All signal is simulated.

    python -m benchmarks.cluster [PART...] [--short]

The frames are those of one walk through the demo site, with its ten anchors. The program that
plays them shares the machine. `chaos` needs root, to cut links between network namespaces.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.cluster import capacity, faults
from benchmarks.measure import print_row, print_table

# Each part, with its size in a full and in a short run: steps, seconds, kills or faults.
PARTS = {
    "throughput": (capacity.throughput, 100, 35),
    "latency": (capacity.latency, 30, 8),
    "memory": (capacity.memory, 30, 8),
    "failover": (faults.failover, 5, 2),
    "chaos": (faults.chaos, 50, 12),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--short", action="store_true", help="about a minute a part, or less")
    given = parser.parse_args()
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()}")
    print_table(["Work", "Measured", "Target"])
    for name in given.parts or PARTS:
        measure, full, short = PARTS[name]
        with tempfile.TemporaryDirectory() as folder:
            for row in measure(Path(folder), short if given.short else full):
                print_row(*row)


if __name__ == "__main__":
    main()
