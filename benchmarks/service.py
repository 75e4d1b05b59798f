"""What the benchmarks of the running service share: a recording, and what each process uses."""

import subprocess
import time
from collections import Counter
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


def memory_mb(processes):
    """Resident, with each mapped file counted once, whatever other programs map it too."""
    own, files = 0, Counter()
    for process in processes:
        for part in process.memory_maps():
            own += part.anonymous
            files[part.path] = max(files[part.path], part.rss - part.anonymous)
    return (own + files.total()) / 1e6


class Meter:
    """The share of a core that each stage takes, and each of some `others`, until `stop`."""

    def __init__(self, service, others=None):
        self._service = service
        self._others = {name: psutil.Process(each.pid) for name, each in (others or {}).items()}
        self._before_s, self._began_s = self._cpu_s(), time.monotonic()

    def stop(self):
        after_s, passed_s = self._cpu_s(), time.monotonic() - self._began_s
        self.cpu = {name: (after_s[name] - self._before_s[name]) / passed_s for name in after_s}
        processes = self._processes()
        self._resident_mb = sum(each.memory_info().rss for each in processes) / 1e6
        self._once_mb = memory_mb(processes)

    def cpu_text(self):
        parts = ", ".join(f"{stage} {share:.1%}" for stage, share in self.cpu.items())
        return f"{sum(self.cpu.values()):.1%} ({parts})"

    def memory_text(self):
        return f"{self._resident_mb:.0f} MB ({self._once_mb:.0f} MB)"

    def _processes(self):
        return [psutil.Process(self._service.process.pid), *self._service.children()]

    def _cpu_s(self):
        cpu_s = Counter()
        for name, each in [*((stage_of(p), p) for p in self._processes()), *self._others.items()]:
            cpu_s[name] += sum(each.cpu_times()[:2])
        return cpu_s
