"""What the benchmarks of the running service share: a recording, and what each process uses."""

import subprocess
import time
from typing import NamedTuple

import psutil

from scatterfix.examples import example_path
from tests.service.harness import SCATTERFIX, stage_of


class Usage(NamedTuple):
    cpu_s: float
    resident_mb: float  # counts a shared library once in each process that maps it
    share_mb: float  # splits it between them


def record(base, seconds, rate_hz):
    """A simulated walk through the paper's corridor. Gives its metadata file."""
    flags = [f"--seconds={seconds}", f"--rate={rate_hz}", "--format=cs16", "-o", base]
    command = [*SCATTERFIX, "simulate", example_path("corridor"), *flags]
    subprocess.run(command, check=True, capture_output=True)
    return base.with_suffix(".sigmf-meta")


def usage(service):
    """Of each stage so far. All captures count as one."""
    parts = {}
    for process in (psutil.Process(service.process.pid), *service.children()):
        memory = process.memory_full_info()
        part = sum(process.cpu_times()[:2]), memory.rss / 1e6, memory.pss / 1e6
        parts.setdefault(stage_of(process), []).append(part)
    return {stage: Usage(*map(sum, zip(*each, strict=True))) for stage, each in parts.items()}


class Meter:
    """The share of a core that each stage takes, from now until `stop`."""

    def __init__(self, service):
        self._service, self._before, self._began_s = service, usage(service), time.monotonic()

    def stop(self):
        self.usage, passed_s = usage(self._service), time.monotonic() - self._began_s
        self.cpu = {
            stage: (used.cpu_s - self._before[stage].cpu_s) / passed_s
            for stage, used in self.usage.items()
        }

    def cpu_text(self):
        parts = ", ".join(f"{stage} {share:.1%}" for stage, share in self.cpu.items())
        return f"{sum(self.cpu.values()):.1%} ({parts})"

    def memory_text(self):
        _, resident_mb, share_mb = map(sum, zip(*self.usage.values(), strict=True))
        return f"{resident_mb:.0f} MB ({share_mb:.0f} MB)"
