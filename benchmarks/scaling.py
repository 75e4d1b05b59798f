"""Time and memory of the offline commands at ten times the length, and the time of `--help`.

python -m benchmarks.scaling [--seconds 60]
"""

import argparse
import multiprocessing
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import print_row, print_table
from scatterfix.cli import build

MODES = "live", "smoothed", "paper", "centroid"
WARM_UP_S = 5
HELP_RUNS = 9


def run(*arguments):
    build()([str(argument) for argument in arguments], standalone_mode=False)


def measured(command, warm_up, recording):
    """CPU-seconds after imports and compiling, and the process's peak megabytes (Linux)."""
    run(*command, warm_up)
    start = time.process_time()
    run(*command, recording)
    cpu_s = time.process_time() - start
    return cpu_s, int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def help_s():
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "scatterfix", "--help"], check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    from scatterfix.examples import example_path

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="the shorter recording's length")
    short_s = parser.parse_args().seconds
    site = example_path("corridor")
    print_table(["Command", f"CPU, {short_s} s", f"CPU, {10 * short_s} s", "Ratio", "Peak memory"])
    with tempfile.TemporaryDirectory() as folder:
        warm_up, *recordings = (Path(folder, name) for name in ("warm-up", "short", "long"))
        for base, seconds in zip(
            [warm_up, *recordings], [WARM_UP_S, short_s, 10 * short_s], strict=True
        ):
            simulate = ["simulate", site, "--seconds", str(seconds), "-o", base]
            subprocess.run(
                [sys.executable, "-m", "scatterfix", *simulate], check=True, capture_output=True
            )
        # A new process for each measurement, so that each has its own peak.
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            for words in ["extract"], *(["track", "--mode", mode] for mode in MODES):
                command = [*words, "-o", Path(folder, "out.csv"), site]
                (short, short_mb), (long, long_mb) = (
                    pool.apply(measured, (command, warm_up, each)) for each in recordings
                )
                print_row(
                    f"`{' '.join(words)}`",
                    f"{short:.2f} s",
                    f"{long:.2f} s",
                    f"{long / short:.1f}",
                    f"{short_mb:.0f} MB, then {long_mb:.0f} MB",
                )
    median_s = statistics.median(help_s() for _ in range(HELP_RUNS))
    print(f"\nSimulated corridor, 4 anchors. `--help` takes {median_s:.2f} s (median).")


if __name__ == "__main__":
    main()
