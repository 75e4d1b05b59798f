"""Replay of IQ from a file at constant memory. Each kind of file says where its samples are."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from io import FileIO
from typing import IO

import numpy as np

from scatterfix.arrays import Complexes, Samples
from scatterfix.errors import InputError
from scatterfix.hw.formats import SampleFormat
from scatterfix.hw.recordings.containers import Member
from scatterfix.hw.source import Block, StreamInfo

# Long enough that the cost of a call vanishes, short enough to stay in the processor's cache.
BLOCK_SAMPLES = 1 << 19
STORED_BYTES = 1 << 25  # these are read where they lie, so the cache sets no limit
MAX_BLOCK_S = 8.0


@dataclass(frozen=True)
class Span:
    """Samples that follow one another both in the file and in time."""

    byte: int  # where the first one is in the file
    count: int
    index: int = 0  # of the first one in the stream
    retune_hz: float = 0.0  # how far above the stream's centre the radio was tuned


class Recording:
    """A source that reads spans of a file. Each call of `blocks` starts from the beginning."""

    def __init__(
        self,
        member: Member,
        sample_format: SampleFormat,
        spans: Sequence[Span],
        info: StreamInfo,
    ) -> None:
        if not any(span.count for span in spans):
            raise InputError(f"{member.label}: holds no samples. Record it or copy it again.")
        exact = sample_format.dtype.itemsize <= 2 and not any(span.retune_hz for span in spans)
        self.info = replace(
            info,
            total_samples=spans[-1].index + spans[-1].count,
            sample_format=sample_format.name if exact else "cf32",
            stated_format=None if exact else sample_format.name,
        )
        self._name, self._opener = member.label, member.open
        self._format, self._spans = sample_format, spans
        self._closed = False

    def blocks(self) -> Iterator[Block]:
        expected = 0
        for samples, index in self.stored(BLOCK_SAMPLES):
            yield Block(np.asarray(samples), index, lost=index - expected)
            expected = index + len(samples)

    def stored(self, most: int | None = None) -> Iterator[tuple[Samples, int]]:
        """Each block's samples and index, with no copy or conversion that can be put off."""
        most = most or STORED_BYTES // self._format.size
        step = min(most, math.ceil(MAX_BLOCK_S * self.info.rate_hz))
        try:
            with self._opener() as file:
                for span in self._spans:
                    end = span.index + span.count
                    for index in range(span.index, end, step):
                        if self._closed:
                            return
                        byte = span.byte + (index - span.index) * self._format.size
                        samples = self._read(file, byte, min(step, end - index))
                        if span.retune_hz:
                            cycles = span.retune_hz / self.info.rate_hz
                            samples = np.asarray(samples) * _tone(cycles, index, len(samples))
                        yield samples, index
        except OSError as error:
            raise unreadable(self._name, error) from error

    def close(self) -> None:
        self._closed = True

    def _read(self, file: IO[bytes], byte: int, count: int) -> Samples:
        size = count * self._format.size
        if isinstance(file, FileIO) and byte % self._format.dtype.itemsize == 0:
            # A private map of one block saves a copy, and is given back with the block.
            with suppress(OSError, ValueError):
                return self._format.stored(np.memmap(file, np.uint8, "c", byte, size).data)
        file.seek(byte)
        data = np.empty(size, np.uint8).data
        if file.readinto(data) < len(data):  # type: ignore[attr-defined]
            raise InputError(f"{self._name}: became shorter while it was read. Run this again.")
        return self._format.stored(data)


def unreadable(name: object, error: OSError) -> InputError:
    """The message for a file that the system will not give us."""
    cause = error.strerror or error
    return InputError(f"{name}: cannot be read ({cause}). Check its name and permissions.")


def _tone(cycles_per_sample: float, index: int, count: int) -> Complexes:
    cycles = (cycles_per_sample * np.arange(index, index + count)) % 1
    return np.asarray(np.exp(2j * np.pi * cycles.astype(np.float32)), np.complex64)
