"""Writes tone frames as a power log. A kernel prints the numbers, which Python does too slowly."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.dsp.frames import Frames
from scatterfix.jit import kernel, subroutine
from scatterfix.output import csv_text

HEADER = "t,anchor,power_db,noise_db,pair_db,phase_deg,valid,upper_deg,mixer_hz,radio_fault"
_ROW_BYTES = 128  # more than a row takes without its id
_DB = np.float32(10 / math.log(10))  # because log is much quicker than log10
_COMMA, _MINUS, _POINT, _ZERO, _NEWLINE = b",-.0\n"


def write_power_log(
    file: IO[bytes], anchor_ids: Sequence[str], stream: Iterable[Frames], carriers: int = 1
) -> None:
    """A row for each frame and anchor, at constant memory. Several carriers add `channel`."""
    file.write(f"{HEADER}{',channel' * (carriers > 1)}\n".encode())
    cells = [_cell(anchor_id) for anchor_id in anchor_ids]
    ids = np.frombuffer(b"".join(cells), np.uint8).copy()
    ends = np.cumsum([0, *map(len, cells)])
    text = np.empty(0, np.uint8)
    for frames in stream:
        size = len(frames) * (len(cells) * _ROW_BYTES + len(ids))
        if size > len(text):
            text = np.empty(size, np.uint8)
        shared = [frames.t, frames.valid, frames.carrier_hz, frames.radio_fault, frames.channel]
        of_frames = np.column_stack(shared if carriers > 1 else shared[:-1])
        used = _print_rows(of_frames, _measurements(frames), ids, ends, text)
        file.write(text[:used].data)


def _cell(anchor_id: str) -> bytes:
    text = io.StringIO()
    # Quoted also if a spreadsheet that splits at semicolons would find a formula inside it.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL if ";" in anchor_id else csv.QUOTE_MINIMAL)
    writer.writerow([csv_text(anchor_id)])
    return text.getvalue().removesuffix("\r\n").encode() + b","


def _measurements(frames: Frames) -> Floats:
    """(5, N, K) power_db, noise_db, pair_db, phase_deg and upper_deg."""
    pair = frames.upper * frames.lower
    values = np.empty((5, *pair.shape), np.float32)
    values[0], values[1], values[2] = frames.power, frames.noise, np.abs(pair)
    with np.errstate(divide="ignore", invalid="ignore"):
        values[:3] = _DB * np.log(values[:3])
    values[3], values[4] = np.angle(pair, deg=True), np.angle(frames.upper, deg=True)
    np.copyto(values[3:], np.nan, where=pair == 0)
    return values


@kernel
def _print_rows(of_frames: Floats, values: Floats, ids: Ints, ends: Ints, text: Ints) -> int:
    """Fill `text`, and return how much of it is used.

    `of_frames` has each frame's t, valid, mixer_hz and then whole numbers. A frame's first row
    prints them, and its other rows copy that text.
    """
    at = 0
    for n in range(len(of_frames)):
        head_from = head_to = tail_from = tail_to = at
        for k in range(values.shape[2]):
            if k:
                at = _copy(text, head_from, head_to, text, at)
            else:
                at = head_to = _print_number(of_frames[n, 0], 6, text, at)
            at = _copy(ids, ends[k], ends[k + 1], text, at)
            for column in range(4):
                at = _print_number(np.float64(values[column, n, k]), 2, text, at)
            text[at], text[at + 1] = _ZERO + int(of_frames[n, 1]), _COMMA
            at = _print_number(np.float64(values[4, n, k]), 2, text, at + 2)
            if k:
                at = _copy(text, tail_from, tail_to, text, at)
                continue
            tail_from = at
            for column in range(2, of_frames.shape[1]):
                at = _print_number(of_frames[n, column], 3 if column == 2 else 0, text, at)
            text[at - 1], tail_to = _NEWLINE, at
    return at


@subroutine
def _copy(source: Ints, start: int, stop: int, text: Ints, at: int) -> int:
    # Unsigned indices spare numba's check for negative ones.
    for i in range(stop - start):
        text[np.uint64(at + i)] = source[np.uint64(start + i)]
    return at + stop - start


@subroutine
def _print_number(value: float, decimals: int, text: Ints, at: int) -> int:
    """Print a value, or nothing if it is not finite, then a comma. Return where that ends."""
    if abs(value) < 1e12:
        digits, limit = decimals + 1, 100 if decimals == 2 else 10**decimals
        rest = int(abs(value) * limit + 0.5)
        if value < 0 and rest:
            text[at] = _MINUS
            at += 1
        while rest >= 10 * limit:
            digits, limit = digits + 1, limit * 10
        at += digits + (decimals > 0)
        if decimals:
            text[at - 1 - decimals] = _POINT
        left, ten = np.uint64(rest), np.uint64(10)  # unsigned division needs no correction
        for place in range(digits):
            to = np.uint64(at - 1 - place - (0 < decimals <= place))
            text[to] = np.uint8(_ZERO) + left % ten
            left //= ten
    text[at] = _COMMA
    return at + 1
