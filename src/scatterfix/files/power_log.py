"""Reads a power log: a logger's signal strengths over time, or the tone frames from `extract`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scatterfix.arrays import Complexes, Floats, Ints
from scatterfix.errors import InputError
from scatterfix.files.power_columns import POWER_LIMIT_DB, powers_in
from scatterfix.files.tables.reader import Table, read_table
from scatterfix.files.tables.time_column import check_pace, start_time_of, time_column, times_of
from scatterfix.site.model import MAX_CARRIERS
from scatterfix.tracker.types import Readings

# What `extract` writes after t, anchor and power_db, so that its log tracks as the recording does.
FRAME_COLUMNS = ("noise_db", "pair_db", "phase_deg", "valid")
MAX_READINGS = 250_000_000  # distinct times by anchors: a gigabyte
_NOISE_LIMIT_DB = 370  # all that single precision holds; a noiseless simulation goes very low


@dataclass(frozen=True)
class LogFacts:
    """What a log leaves in doubt about itself."""

    time_unit: str | None = None  # s, ms, us or ns
    power_sign: str | None = None  # `keep`, or `flip` where 60 means -60 dBm
    columns: Mapping[str, str] | None = None  # the headings of t, anchor and power_db

    def __post_init__(self) -> None:
        for flag, given, known in [
            ("--time-unit", [self.time_unit], ("s", "ms", "us", "ns")),
            ("--power-sign", [self.power_sign], ("keep", "flip")),
            ("--column", self.columns or (), ("t", "anchor", "power_db")),
        ]:
            if wrong := [value for value in given if value not in (None, *known)]:
                raise InputError(f"{flag} cannot be {wrong[0]!r}. Use one of {', '.join(known)}.")


@dataclass(frozen=True)
class PowerLog:
    """A whole log. One with dates or times of day counts `t` from its first row."""

    readings: Readings
    start_time: float | None  # Unix time at t = 0, or seconds since midnight if it has no date
    power_heading: str  # empty with a column for each anchor


def read_power_log(
    path: str | Path, anchor_ids: Sequence[str], facts: LogFacts | None = None
) -> PowerLog:
    """A log's readings in time order, with anchors as in `anchor_ids`."""
    facts = facts or LogFacts()
    table = read_table(
        path,
        ["t"],
        ["anchor", "power_db", *anchor_ids],
        needs="t, anchor and power_db, or pick them with --column, as in --column t=HEADING",
        chosen=facts.columns,
    )
    row, anchor, power_db = powers_in(table, anchor_ids, ["t"], flip=facts.power_sign == "flip")
    clock = time_column(table)
    clock = replace(clock, unit=facts.time_unit or clock.unit)
    used, of_one_anchor = np.zeros((2, len(table)), bool)
    used[row] = of_one_anchor[row[anchor == np.bincount(anchor).argmax()]] = True
    check_pace(clock, of_one_anchor, "Say which with --time-unit ms, or --time-unit s.")
    t, step = np.unique(times_of(clock, used)[row], return_inverse=True)
    if (start_time := start_time_of(clock, float(t[0]))) is not None:
        t = np.round(t - start_time, 6)

    is_long = "anchor" in table and "power_db" in table
    has_frames = is_long and all(name in table for name in FRAME_COLUMNS)
    channel = None
    if has_frames and "channel" in table:  # each carrier has its own row of the readings
        keys, step = np.unique(step * MAX_CARRIERS + _channels(table)[row], return_inverse=True)
        t, channel = t[keys // MAX_CARRIERS], (keys % MAX_CARRIERS).astype(np.uint8)
    shape = len(t), len(anchor_ids)
    if shape[0] * shape[1] > MAX_READINGS:
        raise InputError(
            f"{table.file}: {shape[0]:,} times by {shape[1]} anchors is more than the limit of "
            f"{MAX_READINGS:,} readings. Split the log."
        )
    cell = step * shape[1] + anchor
    readings = Readings(t, _gather(power_db, cell, shape), channel=channel)
    if has_frames:
        readings = _with_frames(
            readings, table, lambda name: _gather(table[name].numbers()[row], cell, shape)
        )
    return PowerLog(readings, start_time, table["power_db"].heading if is_long else "")


def _channels(table: Table) -> Ints:
    numbers = np.nan_to_num(table["channel"].numbers())
    problem = f"which is no carrier's number. Give one from 0 to {MAX_CARRIERS - 1}"
    table["channel"].refuse(~np.isin(numbers, range(MAX_CARRIERS)), problem)
    return numbers.astype(int)


def _with_frames(readings: Readings, table: Table, gather: Callable[[str], Floats]) -> Readings:
    """Add the columns that `extract` writes. `gather` gives one of them as (N, K)."""
    noise_db, pair_db, phase_deg, valid = map(gather, FRAME_COLUMNS)
    noise_db[np.abs(noise_db) > _NOISE_LIMIT_DB] = np.nan
    frame_noise_db = np.fmax.reduce(noise_db, axis=1, keepdims=True)
    if np.isnan(frame_noise_db).all() and (valid > 0).any():  # the column was emptied
        return readings
    pair_db[pair_db > POWER_LIMIT_DB] = np.nan
    size = 10 ** (pair_db / 20)  # of each sideband
    if "upper_deg" in table and "mixer_hz" in table:
        upper_deg, mixer_hz = gather("upper_deg"), np.fmax.reduce(gather("mixer_hz"), axis=1)
        if np.isfinite(mixer_hz).any() and np.isfinite(upper_deg).any():
            upper, lower = _phasors(size, upper_deg), _phasors(size, phase_deg - upper_deg)
            readings = replace(readings, upper=upper, lower=lower, mixer_hz=mixer_hz)
    fault = (gather("radio_fault") > 0).any(axis=1) if "radio_fault" in table else None
    intervals_s = np.diff(np.unique(readings.t))
    return replace(
        readings,
        pair=_phasors(size**2, phase_deg),
        # An anchor whose row was deleted, or that the site gained later, has its frame's noise.
        noise_db=np.where(np.isnan(noise_db), frame_noise_db, noise_db),
        valid=(valid > 0).any(axis=1) & np.isfinite(frame_noise_db[:, 0]),
        window_s=round(float(np.median(intervals_s)), 6) if len(intervals_s) else 0.0,
        radio_fault=None if fault is None else np.asarray(fault),
    )


def _phasors(size: Floats, angle_deg: Floats) -> Complexes:
    return np.asarray(np.nan_to_num(size * np.exp(1j * np.radians(angle_deg))), np.complex64)


def _gather(values: Floats, cell: Ints, shape: tuple[int, int]) -> Floats:
    """The mean of the values that fall in each cell of an array, and NaN where none does."""
    known = np.abs(values) < 1e9
    cell, values = cell[known], values[known]
    result = np.full(shape[0] * shape[1], np.nan, np.float32)
    if (np.diff(cell) <= 0).any():
        cell, place = np.unique(cell, return_inverse=True)
        values = np.bincount(place, values) / np.bincount(place)
    result[cell] = values
    return result.reshape(shape)
