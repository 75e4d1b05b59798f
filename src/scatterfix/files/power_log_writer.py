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
_WHOLES = 500  # more than any angle, or any level of a float32 in decibels
# Looking a number's two halves up is five times as fast as working out its digits.
_HALVES = [f"{cents:02}," for cents in range(100)]
_HALVES += [f"{sign}{whole}." for sign in ("", "-") for whole in range(_WHOLES)]
_DIGITS = np.array(_HALVES, "S8").view(np.uint64)
_SIZES = np.array([len(half) for half in _HALVES], np.int8)


def write_power_log(
    file: IO[bytes], anchor_ids: Sequence[str], stream: Iterable[Frames], carriers: int = 1
) -> None:
    """A row for each frame and anchor, at constant memory. Several carriers add `channel`."""
    file.write(f"{HEADER}{',channel' * (carriers > 1)}\n".encode())
    cells = [_cell(anchor_id) for anchor_id in anchor_ids]
    ids = _words(np.frombuffer(b"".join(cells) + bytes(16), np.uint8).copy())
    ends = np.cumsum([0, *map(len, cells)])
    text = np.empty(0, np.uint8)
    for frames in stream:
        size = len(frames) * (len(cells) * _ROW_BYTES + len(ids)) + 16
        if size > len(text):
            text = np.empty(size, np.uint8)
        shared = [frames.t, frames.valid, frames.carrier_hz, frames.radio_fault, frames.channel]
        of_frames = np.column_stack(shared if carriers > 1 else shared[:-1])
        used = _print_rows(
            of_frames, _measurements(frames), ids, ends, _DIGITS, _SIZES, text, _words(text)
        )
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


def _words(text: Ints) -> Ints:
    """The eight bytes from each byte on. Text is copied by these, and any excess is overwritten."""
    return np.ndarray(len(text) - 7, np.uint64, text, strides=1)


@kernel
def _print_rows(
    of_frames: Floats, values: Floats, ids: Ints, ends: Ints, digits: Ints, sizes: Ints,
    text: Ints, words: Ints,
) -> int:  # fmt: skip
    """Fill `text`, of which `words` is a view, and return how much of it is used.

    `of_frames` has each frame's t, valid, mixer_hz and then whole numbers. A frame's first row
    prints them, and its other rows copy that text. Unsigned indices spare numba's check for
    negative ones.
    """
    at = 0
    for n in range(len(of_frames)):
        head_from = head_to = tail_from = tail_to = at
        for k in range(values.shape[2]):
            if k:
                at = _copy(words, head_from, head_to, words, at)
            else:
                at = head_to = _print_number(of_frames[n, 0], 6, text, at)
            at = _copy(ids, ends[k], ends[k + 1], words, at)
            for column in range(5):
                if column == 4:
                    text[np.uint64(at)] = _ZERO + int(of_frames[n, 1])
                    text[np.uint64(at + 1)] = _COMMA
                    at += 2
                value = np.float64(values[column, n, k])
                if not abs(value) < _WHOLES - 1:
                    text[np.uint64(at)] = _COMMA
                    at += 1
                    continue
                rest = np.uint64(int(abs(value) * 100 + 0.5))
                whole, cents = rest // np.uint64(100), rest % np.uint64(100)
                whole += np.uint64(100 + _WHOLES * (value <= -0.005))
                words[np.uint64(at)] = digits[whole]
                at += sizes[whole]
                words[np.uint64(at)] = digits[cents]
                at += 3
            if k:
                at = _copy(words, tail_from, tail_to, words, at)
                continue
            tail_from = at
            for column in range(2, of_frames.shape[1]):
                at = _print_number(of_frames[n, column], 3 if column == 2 else 0, text, at)
            text[at - 1], tail_to = _NEWLINE, at
    return at


@subroutine
def _copy(source: Ints, start: int, stop: int, words: Ints, at: int) -> int:
    done = 0
    while done < stop - start:
        words[np.uint64(at + done)] = source[np.uint64(start + done)]
        done += 8
    return at + stop - start


@subroutine
def _print_number(value: float, decimals: int, text: Ints, at: int) -> int:
    """Print a value, or nothing if it is not finite, then a comma. Return where that ends."""
    if abs(value) < 1e12:
        digits, limit = decimals + 1, 10**decimals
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
