"""The demo's first start after installing, to its first fix, with nothing compiled.

    python -m benchmarks.first_start [OTHER_PYTHON]

Given the Python of another install, such as an older release's, it measures that one too.
"""

import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from unittest import mock

import psutil

from benchmarks.measure import print_row, print_table
from benchmarks.service import usage
from tests.service import harness


def start(folder, python):
    """Seconds to the first fix, the most memory meanwhile, and each stage's CPU time."""
    service = harness.Service(folder, sources=(), command="demo")
    service.env["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    memory_mb, done = [(0.0, 0.0)], threading.Event()

    def watch():
        while not done.wait(0.25):
            with suppress(psutil.Error):
                _, *both_mb = map(sum, zip(*usage(service).values(), strict=True))
                memory_mb.append(tuple(both_mb))

    began_s, watcher = time.monotonic(), threading.Thread(target=watch)
    watcher.start()
    try:
        with mock.patch.object(harness, "SCATTERFIX", [python, "-m", "scatterfix"]), service:
            service.wait_for_fix()
            return time.monotonic() - began_s, max(memory_mb), usage(service)
    finally:
        done.set()
        watcher.join()


def main():
    print_table(["Install", "Start", "To the first fix", "Most memory", "CPU"])
    for name, python in zip(("this", "other"), [sys.executable, *sys.argv[1:2]], strict=False):
        with tempfile.TemporaryDirectory() as folder:
            for which in ("first", "second"):
                seconds, memory_mb, used = start(Path(folder), python)
                cpu = ", ".join(f"{stage} {each.cpu_s:.1f} s" for stage, each in used.items())
                print_row(
                    name, which, f"{seconds:.1f} s", "{:.0f} MB ({:.0f} MB)".format(*memory_mb), cpu
                )
    print("\nMemory is resident in all processes, and in brackets with shared pages counted once.")


if __name__ == "__main__":
    main()
