"""Blanks the frames that rest on a sick radio's samples, so that they give no position."""

import logging
from collections import deque

import numpy as np

from scatterfix.arrays import Samples
from scatterfix.dsp import Frames
from scatterfix.hw import StreamInfo
from scatterfix.hw.checks.sample_check import SampleCheck
from scatterfix.hw.source import SampleFault

log = logging.getLogger(__name__)

_KEPT_CHANGES = 1024  # far more than can lie between a sample and its frame


class RadioFaults:
    """One stream's faults. With `warn`, each kind is logged when it is first seen."""

    def __init__(self, info: StreamInfo, warn: bool = False) -> None:
        self._check, self._rate_hz, self._warn = SampleCheck(info), info.rate_hz, warn
        self._seen: dict[str, SampleFault] = {}
        # Times from which a verdict holds, and whether it is a fault.
        self._changes = deque([(-np.inf, False)], _KEPT_CHANGES)

    @property
    def fault(self) -> SampleFault | None:
        """What is wrong with the latest samples."""
        return self._check.fault

    @property
    def worst(self) -> SampleFault | None:
        """The first fault that was seen, if any."""
        return next(iter(self._seen.values()), None)

    def look(self, samples: Samples, index: int) -> None:
        """Show it every block, before that block's frames are marked."""
        for start, fault in self._check.push(samples, index):
            self._changes.append((start / self._rate_hz, fault is not None))
            if fault and fault.code not in self._seen:
                self._seen[fault.code] = fault
                if self._warn:
                    log.warning("at t = %.1f s: %s", start / self._rate_hz, fault.text)

    def mark(self, frames: Frames) -> Frames:
        """The frames, with those that fall in a fault blank and flagged."""
        if not self._seen or not len(frames):
            return frames
        starts_s, verdicts = zip(*self._changes, strict=True)
        is_faulty = np.take(verdicts, np.searchsorted(starts_s[1:], frames.t))
        if not is_faulty.any():
            return frames
        both = Frames.join([frames, frames.faulty()])
        return both[np.arange(len(frames)) + len(frames) * is_faulty]
