"""Writes tone frames as a power log. A kernel prints the numbers, which Python does too slowly."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np

from scatterfix.arrays import Bools, Complexes, Floats, Ints
from scatterfix.dsp.frames import Frames
from scatterfix.files.power_log import FRAME_COLUMNS
from scatterfix.jit import kernel
from scatterfix.output import csv_text

_ROW_BYTES = 64  # without the id: 20 for t, 8 for each of four values, the flag and the commas
_DB = 10 / math.log(10)  # because log is much quicker than log10
_COMMA, _MINUS, _POINT, _ZERO, _NEWLINE = b",-.0\n"


def write_power_log(file: IO[bytes], anchor_ids: Sequence[str], stream: Iterable[Frames]) -> None:
    """A row for each frame and anchor, at constant memory."""
    file.write(",".join(["t", "anchor", "power_db", *FRAME_COLUMNS]).encode() + b"\n")
    cells = [_cell(anchor_id) for anchor_id in anchor_ids]
    ids = np.frombuffer(b"".join(cells), np.uint8).copy()
    ends = np.cumsum([0, *map(len, cells)])
    text = np.empty(0, np.uint8)
    for frames in stream:
        size = len(frames) * (len(cells) * _ROW_BYTES + len(ids))
        if size > len(text):
            text = np.empty(size, np.uint8)
        pair = frames.upper * frames.lower
        used = _print_rows(
            frames.t, frames.valid, frames.power, frames.noise, pair, ids, ends, text
        )
        file.write(text[:used].data)


def _cell(anchor_id: str) -> bytes:
    text = io.StringIO()
    # Quoted also if a spreadsheet that splits at semicolons would find a formula inside it.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL if ";" in anchor_id else csv.QUOTE_MINIMAL)
    writer.writerow([csv_text(anchor_id)])
    return text.getvalue().removesuffix("\r\n").encode() + b","


@kernel
def _print_rows(
    t: Floats,
    valid: Bools,
    power: Floats,
    noise: Floats,
    pair: Complexes,
    ids: Ints,
    ends: Ints,
    text: Ints,
) -> int:
    """Fill `text` from N frames of K anchors, and return how much of it is used."""
    at = 0
    for n in range(len(t)):
        time_from = at
        at = _print_number(t[n], 6, text, at)
        time_to = at
        for k in range(power.shape[1]):
            for i in range(time_from, time_to if k else time_from):
                text[at] = text[i]
                at += 1
            for i in range(ends[k], ends[k + 1]):
                text[at] = ids[i]
                at += 1
            real, imag = np.float64(pair[n, k].real), np.float64(pair[n, k].imag)
            square = real * real + imag * imag
            angle = math.degrees(math.atan2(imag, real)) if square > 0 else math.nan
            at = _print_number(_DB * math.log(np.float64(power[n, k])), 2, text, at)
            at = _print_number(_DB * math.log(np.float64(noise[n, k])), 2, text, at)
            at = _print_number(_DB / 2 * math.log(square), 2, text, at)
            at = _print_number(angle, 2, text, at)
            text[at] = _ZERO + valid[n]
            text[at + 1] = _NEWLINE
            at += 2
    return at


@kernel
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
        at += digits + 1
        left, ten = np.uint64(rest), np.uint64(10)  # unsigned division needs no correction
        for place in range(digits):
            text[at - 1 - place - (place >= decimals)] = np.uint8(_ZERO) + left % ten
            left //= ten
        text[at - 1 - decimals] = _POINT
    text[at] = _COMMA
    return at + 1
