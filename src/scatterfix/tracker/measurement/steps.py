"""Averages readings into steps of a fixed length, in linear power."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.tracker.types import Readings, Status

MIN_ANCHORS = 2  # one anchor gives a ring, not a position
MIN_HEARD_SHARE = 0.2  # of a step's frames; noise alone passes the threshold now and then
MAX_DB = 300.0  # no reading is further from 0


class Splitter:
    """Regroups a stream of readings into one `Readings` a step, however it was cut up.

    Step n holds the readings with n <= t / step_s < n + 1. A step with no readings is left out.
    """

    def __init__(self, step_s: float) -> None:
        self.step_s = step_s
        self._open: list[Readings] = []

    def push(self, readings: Readings) -> list[Readings]:
        """The steps that these readings complete."""
        if not len(readings.t):
            return []
        self._open.append(readings)
        # Frames are regular, so a step is known to be whole before the next frame arrives.
        current = self._number(readings.t[-1] + readings.window_s)
        if self._number(self._open[0].t[0]) == current:
            return []
        joined = _join(self._open)
        number = self._number(joined.t)
        edges = [0, *(np.flatnonzero(np.diff(number)) + 1), len(number)]
        steps = [_part(joined, slice(a, b)) for a, b in pairwise(edges)]
        self._open = [steps.pop()] if number[-1] == current else []
        return steps

    def flush(self) -> list[Readings]:
        """A log's last step. Frames that do not fill a step are dropped."""
        rest, self._open = self._open, []
        return [_join(rest)] if rest and not rest[0].window_s else []

    def split(self, readings: Iterable[Readings]) -> Iterable[Readings]:
        """Every step of a whole input."""
        for part in readings:
            yield from self.push(part)
        yield from self.flush()

    def _number(self, t: Floats) -> Floats:
        return np.floor(t / self.step_s + 1e-6)


def _join(parts: list[Readings]) -> Readings:
    if len(parts) == 1:
        return parts[0]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _arrays(parts[0])
    }
    return replace(parts[0], **arrays)


def _part(readings: Readings, rows: slice) -> Readings:
    return replace(readings, **{name: array[rows] for name, array in _arrays(readings).items()})


def _arrays(readings: Readings) -> dict[str, Any]:
    return {name: value for name, value in vars(readings).items() if isinstance(value, np.ndarray)}


def mean_power_db(step: Readings) -> Floats:
    """(K,) each anchor's mean power over one step, NaN where it was not heard."""
    power_db = step.power_db if step.valid is None else step.power_db[step.valid]
    heard = np.abs(power_db) < MAX_DB
    count = heard.sum(axis=0)
    total = (10 ** (np.where(heard, power_db, -np.inf).astype(float) / 10)).sum(axis=0)
    # A frame listens for every anchor, so one that missed it saw next to nothing.
    # A log's row speaks of its own anchors only.
    listened = len(power_db) if step.window_s else count
    with np.errstate(divide="ignore", invalid="ignore"):
        enough = count > MIN_HEARD_SHARE * listened
        return np.where(enough, 10 * np.log10(total / listened), np.nan)


def has_carrier(step: Readings) -> bool:
    return step.valid is None or bool(step.valid.any())


@dataclass(frozen=True)
class Steps:
    """The T steps of a whole input. A step with no readings is left out, so `t` can jump."""

    t: Floats  # (T,) the mean time of each step's readings
    power_db: Floats  # (T, K), NaN where the anchor was not heard
    carrier: Bools  # (T,)

    def __len__(self) -> int:
        return len(self.t)

    def status(self, i: int) -> Status:
        if not self.carrier[i]:
            return Status.NO_CARRIER
        enough = np.isfinite(self.power_db[i]).sum() >= MIN_ANCHORS
        return Status.TRACKING if enough else Status.TOO_FEW_ANCHORS


def steps_of(readings: Iterable[Readings], step_s: float) -> Steps:
    """Average a whole input. Only the steps are kept in memory."""
    t, power_db, carrier = [], [], []
    for step in Splitter(step_s).split(readings):
        t.append(step.t.mean())
        power_db.append(mean_power_db(step))
        carrier.append(has_carrier(step))
    powers = np.array(power_db) if t else np.empty((0, 0))
    return Steps(np.array(t), powers, np.array(carrier, dtype=bool))
