"""Bare samples with no header: a file, a named pipe or standard input."""

import logging
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from io import FileIO
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.hw.background import in_background
from scatterfix.hw.formats import SampleFormat, format_named
from scatterfix.hw.limits import describe
from scatterfix.hw.recordings.containers import Member
from scatterfix.hw.recordings.names import NameFacts, facts_in_name
from scatterfix.hw.recordings.recording import BLOCK_SAMPLES, Recording, Span, unreadable
from scatterfix.hw.source import BLOCK_S, QUIET_S, REPORT_S, Block, Source, StreamInfo, Tuning

log = logging.getLogger(__name__)


def open_raw(member: Member, tuning: Tuning) -> Recording:
    name, named = member.label, facts_in_name(member.name)
    sample_format = _format(name, tuning, named)
    count, spare = divmod(member.size, sample_format.size)
    info = describe(name, *named.overridden(tuning), start_time=named.start_time)
    if spare and count:
        log.warning("%s: ends in the middle of a sample. Is it %s?", name, sample_format.name)
    return Recording(member, sample_format, [Span(0, count)], info)


def open_named_pipe(path: Path, tuning: Tuning) -> Source:
    name, named = str(path), facts_in_name(path.name)
    return Pipe(path, _format(name, tuning, named), describe(name, *named.overridden(tuning)))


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
        index, quiet_s = 0, 0.0
        try:
            with closing(in_background(self._read)) as pieces:
                for data in pieces:
                    if self._closed:
                        return
                    quiet_s = 0.0 if data else quiet_s + REPORT_S
                    if data:
                        yield Block(self._format.decode(data), index)
                        index += len(data) // self._format.size
                    elif quiet_s >= QUIET_S:
                        yield Block.empty(index, f"nothing arrives on {self._name}")
        except OSError as error:
            raise unreadable(self._name, error) from error
        if not index:
            raise InputError(
                f"{self._name}: ended with no samples. Check the program that feeds it."
            )

    def close(self) -> None:
        self._closed = True

    def _read(self, put: Callable[[bytearray], bool]) -> None:
        """Puts whole samples, a block's worth or more at a time."""
        size, data = self._format.size, bytearray()
        least = math.ceil(BLOCK_S * self.info.rate_hz) * size
        with FileIO(self._path or os.dup(sys.stdin.fileno())) as pipe:
            while True:
                data += (piece := pipe.read(BLOCK_SAMPLES))
                whole = len(data) // size * size
                if whole >= (least if piece else size):
                    if not put(data[:whole]):
                        return
                    del data[:whole]
                if not piece:
                    return


def _format(name: str, tuning: Tuning, named: NameFacts) -> SampleFormat:
    found = format_named(tuning.sample_format) if tuning.sample_format else named.sample_format
    if found is None:
        raise InputError(
            f"{name}: the sample format is unknown. Give it, as in --format cf32, cs16, cs8 or cu8."
        )
    return found
