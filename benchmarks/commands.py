"""What the offline commands spend round the real work: `python -m benchmarks.commands`.

Each figure is CPU time, as a ratio to a peer in the same run.
"""

import io
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import scatterfix
from scatterfix.examples import example_path
from scatterfix.files.power_log import read_power_log
from scatterfix.files.power_log_writer import write_power_log

SCATTERFIX = [sys.executable, "-m", "scatterfix"]
SITE = example_path("corridor")


def cpu_s(work, repeats=3):
    """The least CPU time of some runs, with that of child processes."""

    def now():
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    times = []
    for _ in range(repeats):
        start = now()
        work()
        times.append(now() - start)
    return min(times)


def run(*words):
    subprocess.run(list(map(str, words)), check=True, capture_output=True)


def report(name, ours_s, peer, theirs_s):
    print(f"{name}: {ours_s:.3f} s, {ours_s / theirs_s:.2f} times {peer} ({theirs_s:.3f} s)")


def start_up(folder):
    run(*SCATTERFIX, "simulate", SITE, "--seconds=2", "-o", folder / "short")
    ours_s = cpu_s(lambda: run(*SCATTERFIX, "track", SITE, folder / "short.sigmf-meta"), 5)
    peer = "import numpy, numba"
    report("track on 2 s", ours_s, peer, cpu_s(lambda: run(sys.executable, "-c", peer), 5))


def long_log(folder):
    ids, path = [f"A{k}" for k in range(30)], folder / "hour.csv"
    powers = np.random.default_rng(0).integers(-90, -40, (36_000, len(ids))).tolist()
    rows = (
        f"{n / 10},{a},{p}\n" for n, row in enumerate(powers) for a, p in zip(ids, row, strict=True)
    )
    path.write_text("t,anchor,power_db\n" + "".join(rows))
    theirs_s = cpu_s(lambda: np.loadtxt(path, "f8,U8,f8", delimiter=",", skiprows=1))
    ours_s = cpu_s(lambda: read_power_log(path, ids))
    report("reading an hour of 30 anchors at 10 Hz", ours_s, "numpy.loadtxt", theirs_s)


def writer(folder):
    run(*SCATTERFIX, "simulate", SITE, "--seconds=10", "--rate=1M", "-o", folder / "fast")
    site, recording = scatterfix.load_site(SITE), folder / "fast.sigmf-meta"
    frames, ids = list(scatterfix.extract(site, recording)), [a.id for a in site.anchors]
    theirs_s = cpu_s(lambda: list(scatterfix.extract(site, recording)))
    ours_s = cpu_s(lambda: write_power_log(io.BytesIO(), ids, frames))
    report("writing extract's log", ours_s, "its extraction at 1 MS/s", theirs_s)


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        for part in start_up, long_log, writer:
            part(Path(name))
