"""Bare samples with no header: a file, a named pipe or standard input."""

import logging
import math
import os
import select
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from io import FileIO
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.hw.formats import SampleFormat, format_named
from scatterfix.hw.limits import describe
from scatterfix.hw.recordings.names import NameFacts, facts_in_name
from scatterfix.hw.recordings.recording import BLOCK_SAMPLES, Recording, Span, unreadable
from scatterfix.hw.source import BLOCK_S, QUIET_S, REPORT_S, Block, Source, StreamInfo, Tuning

log = logging.getLogger(__name__)


def open_raw(path: Path, tuning: Tuning) -> Source:
    name, size = str(path), path.stat().st_size
    named = facts_in_name(path.name)
    sample_format = _format(name, tuning, named)
    rate_hz, centre_hz = named.overridden(tuning)
    if not path.is_file():
        return Pipe(path, sample_format, describe(name, rate_hz, centre_hz))
    count, spare = divmod(size, sample_format.size)
    info = describe(name, rate_hz, centre_hz, start_time=named.start_time)
    if spare and count:
        log.warning("%s: ends in the middle of a sample. Is it %s?", name, sample_format.name)
    return Recording(name, partial(FileIO, path), sample_format, [Span(0, count)], info)


def open_stdin(tuning: Tuning) -> Source:
    sample_format = _format(Pipe.STDIN, tuning, NameFacts())
    info = describe(Pipe.STDIN, tuning.rate_hz, tuning.centre_hz)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(f"{Pipe.STDIN}: is not a pipe or a file. Pipe the samples in.")
    return Pipe(None, sample_format, info)


class Pipe:
    """Samples as another program writes them. The stream ends when that program does."""

    STDIN = "standard input"

    def __init__(self, path: Path | None, sample_format: SampleFormat, info: StreamInfo) -> None:
        self.info = replace(info, sample_format=sample_format.name)
        self._path, self._format = path, sample_format
        self._name = str(path or self.STDIN)
        self._closed = False

    def blocks(self) -> Iterator[Block]:
        try:
            # Without O_NONBLOCK, opening a named pipe waits for its writer and cannot be stopped.
            flags = os.O_RDONLY | os.O_NONBLOCK
            pipe = os.open(self._path, flags) if self._path else os.dup(sys.stdin.fileno())
            try:
                yield from self._read(pipe)
            finally:
                os.close(pipe)
        except OSError as error:
            raise unreadable(self._name, error) from error

    def close(self) -> None:
        self._closed = True

    def _read(self, pipe: int) -> Iterator[Block]:
        size = self._format.size
        least = math.ceil(BLOCK_S * self.info.rate_hz) * size
        data, index, quiet_s, ended = bytearray(), 0, 0.0, False
        while not (ended or self._closed):
            if not select.select([pipe], [], [], REPORT_S)[0]:
                quiet_s += REPORT_S
                if quiet_s >= QUIET_S:
                    yield Block.empty(index, f"nothing arrives on {self._name}")
                continue
            chunk = os.read(pipe, BLOCK_SAMPLES)
            data += chunk
            quiet_s, ended = 0.0, not chunk
            if len(data) >= (size if ended else least):
                whole = len(data) // size * size
                yield Block(self._format.decode(data[:whole]), index)
                index += whole // size
                del data[:whole]
        if ended and not index:
            raise InputError(
                f"{self._name}: ended with no samples. Check the program that feeds it."
            )


def _format(name: str, tuning: Tuning, named: NameFacts) -> SampleFormat:
    found = format_named(tuning.sample_format) if tuning.sample_format else named.sample_format
    if found is None:
        raise InputError(
            f"{name}: the sample format is unknown. Give it, as in --format cf32, cs16, cs8 or cu8."
        )
    return found
