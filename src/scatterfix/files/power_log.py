"""Reads power logs: a row for each reading, or a column for each anchor."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.errors import InputError
from scatterfix.files.tables.cells import clean, name_and_unit
from scatterfix.files.tables.reader import Table, read_table
from scatterfix.files.tables.time_column import time_column, times_of
from scatterfix.output import csv_text
from scatterfix.text import listed, quoted
from scatterfix.tracker.types import Readings

log = logging.getLogger(__name__)

# What `extract` writes after t, anchor and power_db, so that its log tracks as the recording does.
FRAME_COLUMNS = ("noise_db", "pair_db", "phase_deg", "valid")
MAX_READINGS = 250_000_000  # distinct times by anchors: a gigabyte
POWER_LIMIT_DB = 200  # either way from zero
# Loggers write 0 or 127 for "unknown". A log whose scale is positive anyway keeps such values.
PLACEHOLDER_ABOVE_MEDIAN_DB = 40
NEGATIVE_SCALE_DB = -10  # a scale that has no reading between this and zero never reaches zero
_NOISE_LIMIT_DB = 370  # all that single precision holds; a noiseless simulation goes very low


def read_power_log(path: str | Path, anchor_ids: Sequence[str]) -> Readings:
    """A log's readings in time order, with anchors as in `anchor_ids`. Dates become Unix time."""
    table = read_table(
        path, ["t"], ["anchor", "power_db", *anchor_ids], needs="t, anchor and power_db"
    )
    row, anchor, power_db = powers_in(table, anchor_ids, ["t"])

    used = np.zeros(len(table), bool)
    used[row] = True
    t, step = np.unique(times_of(time_column(table), used)[row], return_inverse=True)
    shape = len(t), len(anchor_ids)
    if shape[0] * shape[1] > MAX_READINGS:
        raise InputError(
            f"{table.file}: {shape[0]:,} times by {shape[1]} anchors is more than the limit of "
            f"{MAX_READINGS:,} readings. Split the log."
        )
    cell = step * shape[1] + anchor
    readings = Readings(t, _gather(power_db, cell, shape))
    if not all(name in table for name in ("anchor", *FRAME_COLUMNS)):
        return readings

    noise_db, pair_db, phase_deg, valid = (
        _gather(table[name].numbers()[row], cell, shape) for name in FRAME_COLUMNS
    )
    noise_db[np.abs(noise_db) > _NOISE_LIMIT_DB] = np.nan
    frame_noise_db = np.fmax.reduce(noise_db, axis=1, keepdims=True)
    if np.isnan(frame_noise_db).all() and (valid > 0).any():  # the column was emptied
        return readings
    pair_db[pair_db > POWER_LIMIT_DB] = np.nan
    pair = 10 ** (pair_db / 10) * np.exp(1j * np.radians(phase_deg))
    return replace(
        readings,
        pair=np.nan_to_num(pair).astype(np.complex64),
        # An anchor whose row was deleted, or that the site gained later, has its frame's noise.
        noise_db=np.where(np.isnan(noise_db), frame_noise_db, noise_db),
        valid=(valid > 0).any(axis=1) & np.isfinite(frame_noise_db[:, 0]),
        window_s=round(float(np.median(np.diff(t))), 6) if len(t) > 1 else 0.0,
    )


def powers_in(
    table: Table, anchor_ids: Sequence[str], keys: Sequence[str]
) -> tuple[Ints, Ints, Floats]:
    """Each reading's row, anchor and power (NaN if empty or impossible), from either form.

    `keys` are the columns that say when or where a reading was taken.
    """
    if "anchor" in table and "power_db" in table:
        row, anchor, power_db = _long_form(table, anchor_ids)
    else:
        row, anchor, power_db = _wide_form(table, anchor_ids, keys)
    return row, anchor, _without_impossible(power_db, table, row)


def _long_form(table: Table, anchor_ids: Sequence[str]) -> tuple[Ints, Ints, Floats]:
    names = table["anchor"]
    anchor = _match(names.distinct, anchor_ids)[names.codes]
    if len(strangers := np.flatnonzero(anchor < 0)):
        others = listed([names.distinct[code] for code in np.unique(names.codes[strangers])])
        if len(strangers) == len(anchor):
            raise InputError(
                f"{table.file}: its anchors ({others}) are not the site's ({listed(anchor_ids)}). "
                "Use the same ids in both."
            )
        log.warning(
            "%s: skipped readings of anchors not in the site (%s): %d, the first on line %d",
            table.file,
            others,
            len(strangers),
            names.lines[strangers[0]],
        )
    row = np.flatnonzero(anchor >= 0)
    return row, anchor[row], table["power_db"].numbers()[row]


def _wide_form(
    table: Table, anchor_ids: Sequence[str], keys: Sequence[str]
) -> tuple[Ints, Ints, Floats]:
    taken = ["", *(table[key].heading for key in [*keys, "date"] if key in table)]
    columns = [column for column in table.columns if column.heading not in taken]
    headings = [column.heading for column in columns]
    anchor = _match(headings, anchor_ids)
    known = np.flatnonzero(anchor >= 0)
    place = f"{table.file}, line {table.header_line}"
    if not len(known):
        raise InputError(
            f"{place}: the columns are {listed(taken[1:] + headings)}. Beside {', '.join(keys)}, "
            f"it needs anchor and power_db, or a column for each anchor ({listed(anchor_ids)})."
        )
    if (uses := np.bincount(anchor[known])).max() > 1:
        twice = quoted(anchor_ids[int(uses.argmax())])
        raise InputError(f"{place}: anchor {twice} has more than one column. Keep only one.")
    if strangers := [headings[i] for i in np.flatnonzero(anchor < 0)]:
        log.warning(
            "%s: skipped columns that are not anchors of the site (%s): %d",
            table.file,
            listed(strangers),
            len(strangers),
        )
    return (
        np.tile(np.arange(len(table)), len(known)),
        np.repeat(anchor[known], len(table)),
        np.concatenate([columns[i].numbers() for i in known]),
    )


def _match(names: Sequence[str], anchor_ids: Sequence[str]) -> Ints:
    """Each name's place in `anchor_ids`, or -1. A loose match must fit one anchor only."""
    exact = {clean(form): k for k, id_ in enumerate(anchor_ids) for form in (csv_text(id_), id_)}
    loose: dict[str, int] = {}
    for k, key in enumerate(map(_loosely, anchor_ids)):
        loose[key] = -1 if key in loose else k
    return np.array([exact.get(clean(name), loose.get(_loosely(name), -1)) for name in names], int)


def _loosely(name: str) -> str:
    """An id without its letter case, a unit, or a spreadsheet's way of writing it as a number."""
    name = clean(name).casefold()
    if (unit := name_and_unit(name)[1]).startswith("db"):
        name = name.rpartition(unit)[0].rstrip(" _([")
    digits = name.removesuffix(".0")
    return digits.lstrip("0") or "0" if digits.isdigit() else name


def _without_impossible(power_db: Floats, table: Table, row: Ints) -> Floats:
    possible: Bools = np.abs(power_db) < POWER_LIMIT_DB
    if possible.any():
        levels = np.unique(power_db[possible])  # since a placeholder may fill most of a sparse log
        if len(levels) > 2 and levels[0] >= 0 and levels[-1] < 1:
            raise InputError(
                f"{table.file}: every power is between 0 and 1, so they are not decibels. "
                "Convert each with 10 log10(power)."
            )
        possible &= power_db < _ceiling_db(levels)
    if len(impossible := np.flatnonzero(~possible & ~np.isnan(power_db))):
        log.warning(
            "%s: skipped impossible readings: %d, the first on line %d",
            table.file,
            len(impossible),
            table.columns[0].lines[row[impossible].min()],
        )
    return np.where(possible, power_db, np.nan)


def _ceiling_db(levels: Floats) -> float:
    """The lowest value that can only be a placeholder, from a log's distinct values."""
    negative = levels[levels < 0]
    if 2 * len(negative) >= len(levels) and negative[-1] < NEGATIVE_SCALE_DB:
        return 0.0
    return max(float(np.median(levels)) + PLACEHOLDER_ABOVE_MEDIAN_DB, 0.0)


def _gather(values: Floats, cell: Ints, shape: tuple[int, int]) -> Floats:
    """The mean of the values that fall in each cell of an array, and NaN where none does."""
    known = np.abs(values) < 1e6
    cell, values = cell[known], values[known]
    result = np.full(shape[0] * shape[1], np.nan, np.float32)
    if (np.diff(cell) <= 0).any():
        cell, place = np.unique(cell, return_inverse=True)
        values = np.bincount(place, values) / np.bincount(place)
    result[cell] = values
    return result.reshape(shape)
