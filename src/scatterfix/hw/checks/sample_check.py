"""Finds where a stream's samples are not what the antenna heard."""

import numpy as np

from scatterfix.arrays import Complexes, Samples
from scatterfix.hw.checks.freeze import FreezeCheck
from scatterfix.hw.checks.wrong_format import likely_format
from scatterfix.hw.formats import format_named
from scatterfix.hw.source import SampleFault, StreamInfo

FORMAT_SAMPLES = 2048  # at the start of a cycle of the freeze check
MAX_SKIPPED_CYCLES = 32  # between looks at the format, while there is no carrier to judge it by
DOUBTS_TO_CLEAR = 4  # looks without a carrier, after which a wrong format is no longer claimed


class SampleCheck:
    """One stream's check. Verdicts fall on fixed counts of samples, whatever the blocks' sizes."""

    def __init__(self, info: StreamInfo) -> None:
        self._freeze = FreezeCheck(info)
        self._is_radio = info.paced  # which withholds frozen samples by itself
        self._format = format_named(info.stated_format or info.sample_format)
        self._format_fault: SampleFault | None = None
        self._seen = self._doubts = 0
        self._look_from: int | None = 0  # None once the format is known to be right
        self._look: list[Complexes] = []
        self._look_samples = min(FORMAT_SAMPLES, self._freeze.cycle)

    @property
    def fault(self) -> SampleFault | None:
        """What is wrong now."""
        return (None if self._is_radio else self._freeze.fault) or self._format_fault

    def push(self, samples: Samples, index: int) -> list[tuple[int, SampleFault | None]]:
        """Each change of verdict in these samples, with the index from which it holds."""
        changes, done = [], 0
        while done < len(samples):
            before = self.fault
            done += self._advance(samples[done:])
            if self.fault != before:
                changes.append((index + done, self.fault))
        return changes

    def _advance(self, samples: Samples) -> int:
        """Take samples as far as the next verdict, and say how many."""
        count = min(len(samples), self._freeze.left)
        if self._look_from is not None and self._seen >= self._look_from:
            missing = self._look_from + self._look_samples - self._seen
            count = min(count, missing)
            self._look.append(np.array(samples[:count], np.complex64))
            if count == missing:
                self._judge_format(self._look_from)
        self._freeze.push(samples[:count])
        self._seen += count
        return count

    def _judge_format(self, looked_from: int) -> None:
        likely = likely_format(np.concatenate(self._look), self._format)
        self._look = []
        if likely == self._format.name:
            self._format_fault = self._look_from = None
            return
        self._doubts = 0 if likely else self._doubts + 1
        if likely:
            text = (
                f"The samples are read as {self._format.common_name}, but look like {likely}. "
                f"Give --format {likely}, or correct the program that writes them."
            )
            self._format_fault = SampleFault("format", text, reopen=False)
        elif self._doubts >= DOUBTS_TO_CLEAR:
            self._format_fault = None
        cycles = min(1 << min(self._doubts, 16), MAX_SKIPPED_CYCLES)
        self._look_from = looked_from + cycles * self._freeze.cycle
