"""Copies a source into a SigMF recording, for a time or until it is stopped."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import replace

from scatterfix.errors import InputError
from scatterfix.hw import Block, SigmfWriter, Source
from scatterfix.pipeline.clipping import ClipWatch
from scatterfix.pipeline.radio_faults import RadioFaults

log = logging.getLogger(__name__)

# A timed recording is often part of a script, which must not wait for ever for an absent radio.
PATIENCE_S = 10.0


class Recorder:
    """Its counts hold however the copying ends."""

    def __init__(
        self, source: Source, name: str, writer: SigmfWriter, seconds: float | None = None
    ) -> None:
        self.lost_samples = 0
        self._source, self._writer = source, writer
        self._clipping = ClipWatch(source.info.rate_hz, name)
        self._faults = RadioFaults(source.info, warn=True)
        self._seconds = math.inf if seconds is None else seconds

    def copy(self) -> Iterator[float]:
        """Yields the seconds done so far, gaps included."""
        rate_hz = self._source.info.rate_hz
        end = max(self._seconds * rate_hz, 1)
        for block in self._arrivals():
            self._faults.look(block.samples, block.index)
            if not self._faults.fault:
                self._clipping.look(block.samples, block.index)
            done = round(min(block.index + len(block.samples), end))
            if done <= block.index:
                return
            self._writer.write(replace(block, samples=block.samples[: done - block.index]))
            self.lost_samples += block.lost
            yield done / rate_hz
            if done + 0.5 >= end:
                return

    def _arrivals(self) -> Iterator[Block]:
        """The blocks that hold samples. Outages are reported, and end a recording that is due."""
        info, problem = self._source.info, None
        timed = info.paced and self._seconds < math.inf
        began_s, first_s = time.monotonic(), None
        for block in self._source.blocks():
            now_s = time.monotonic()
            if block.problem != problem:
                problem = block.problem
                _report(block)
            if problem is None:
                if first_s is None and info.paced:
                    age_s = (block.index + len(block.samples)) / info.rate_hz
                    first_s, self._writer.start_time = now_s - age_s, time.time() - age_s
                yield block
            elif timed and first_s is not None and now_s - first_s > self._seconds:
                log.warning("The radio is not back, so the recording ends early.")
                return
            elif block.connecting:
                continue
            elif timed and first_s is None and now_s - began_s > PATIENCE_S:
                raise InputError(f"{problem.rstrip('.?')}. Nothing was recorded: check the radio.")


def _report(block: Block) -> None:
    if block.problem is None:
        log.info("Receiving.")
    else:
        log.log(logging.INFO if block.connecting else logging.WARNING, "%s", block.problem)
