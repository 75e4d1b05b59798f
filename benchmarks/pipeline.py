"""The whole service with one receiver at 1 MS/s: CPU, memory, latency, start and recovery.

    python -m benchmarks.pipeline [--seconds N]

One simulated walk is served twice. From a file, latency is measured from the `time` in each fix.
Through a pipe, this program plays the radio, and measures from when it made the fix's last sample.
"""

import argparse
import os
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from benchmarks.service import Meter, record
from tests.service.harness import POSITION, Service, next_message, sampled_at

RATE_HZ, SAMPLE_BYTES = 1_000_000, 4
BURST_S = 0.008  # of samples in one write to the pipe
SETTLE_S = 3.0


def measure(service, seconds, clock_of):
    """Gives a column of the table. `clock_of` is the Unix time of a fix's last sample."""
    with service.feed(types="position") as feed:
        while next_message(feed, status="tracking")["t"] < SETTLE_S:
            pass
        meter, latencies_s = Meter(service), []
        while (fix := next_message(feed, status="tracking"))["t"] < SETTLE_S + seconds:
            latencies_s.append(time.time() - clock_of(fix))
        meter.stop()
    median_ms, high_ms = 1000 * np.percentile(latencies_s, [50, 95])
    rate = f"{len(latencies_s) / seconds:.1f}"
    return meter.cpu_text(), meter.memory_text(), f"{high_ms:.0f} ms ({median_ms:.0f} ms)", rate


def play(data, pipe, began_s):
    size = round(BURST_S * RATE_HZ) * SAMPLE_BYTES
    for count, burst in enumerate(iter(lambda: data.read(size), b""), 1):
        time.sleep(max(0, began_s + count * BURST_S - time.time()))
        pipe.write(burst)


def through_pipe(folder, recording, seconds):
    os.mkfifo(path := folder / "radio")
    flags = ["--format=cs16", f"--rate={RATE_HZ}", "--centre=866.3M"]
    with (
        Service(folder, sources=[path], args=flags) as service,
        open(recording.with_suffix(".sigmf-data"), "rb") as data,
        open(path, "wb", buffering=0) as pipe,
        ThreadPoolExecutor(1) as radio,
    ):
        began_s = time.time()
        radio.submit(play, data, pipe, began_s)
        return measure(service, seconds, lambda fix: began_s + fix["t"])


def seconds_to_fix(service, since_s):
    """Until a client has a fix that was sampled after `since_s`."""

    def is_new():
        fix = service.get(POSITION)
        return fix and fix["status"] == "tracking" and sampled_at(fix) > since_s + 0.25

    service.wait_for(is_new)
    return time.time() - since_s


def recovery_s(service, stage, how):
    time.sleep(4)  # a stage that fails soon after its start is restarted more slowly
    os.kill(service.pid(stage), how)
    return seconds_to_fix(service, time.time())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=30, help="of each measurement")
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        recording = record(folder / "walk", seconds + SETTLE_S + 1, RATE_HZ)
        piped = through_pipe(folder, recording, seconds)  # also the first run, which compiles
        began_s = time.time()
        with Service(folder, sources=[recording], args=["--loop"]) as service:
            waits = [("First fix after `serve`", seconds_to_fix(service, began_s), 4)]
            replayed = measure(service, seconds, sampled_at)
            for stage in ("capture", "tracker", "api"):
                for how, fate in ((signal.SIGKILL, "is killed"), (signal.SIGSTOP, "hangs")):
                    wait_s = recovery_s(service, stage, how)
                    waits.append((f"Next fix after the {stage} {fate}", wait_s, 5))
    names = "CPU, of one core", "Memory, resident (shared once)", "Latency, 95% (median)", "Fixes/s"
    targets = "10%", "(280 MB)", "50 ms", "4"
    rows = zip(names, replayed, piped, targets, strict=True)
    print_table(["At 1 MS/s", "From a file", "From a pipe", "Target"], rows)
    print()
    print_table(["Wait", "Measured", "Target"], [(a, f"{b:.1f} s", f"{c} s") for a, b, c in waits])


if __name__ == "__main__":
    main()
