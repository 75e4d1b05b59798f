"""Scores a track against the truth."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.tracks import Track, track_of
from scatterfix.files.truth import on_clock_of
from scatterfix.reports.text_tables import aligned
from scatterfix.tracker import Fix

log = logging.getLogger(__name__)

_TRUTH_MARGIN_S = 0.25  # a fix this close past an end of the truth is scored: a walker's step


@dataclass(frozen=True)
class Score:
    """How near a track came to the truth. A figure is NaN when no row gives it."""

    rows: int  # that were scored
    median_m: float
    p90_m: float
    coverage: float  # the share of positions whose `radius_95_m` holds the truth
    no_position: float  # the share of rows
    t: Floats = field(repr=False)  # (rows,)
    errors_m: Floats = field(repr=False)  # (rows,) NaN where there is no position
    xy: Floats = field(repr=False)  # (rows, 2)
    truth_xy: Floats = field(repr=False)  # (rows, 2)


def errors_m(fixes: Iterable[Fix], truth_t: Floats, truth_xy: Floats) -> Floats:
    """(N,) each fix's distance from the truth: NaN where it has no position, or the truth none."""
    track = track_of(fixes)
    return np.asarray(np.hypot(*(track.xy - _truth_at(track.t, truth_t, truth_xy)).T))


def _truth_at(t: Floats, truth_t: Floats, truth_xy: Floats) -> Floats:
    xy = np.column_stack([np.interp(t, truth_t, axis) for axis in truth_xy.T])
    xy[(t < truth_t[0] - _TRUTH_MARGIN_S) | (t > truth_t[-1] + _TRUTH_MARGIN_S)] = np.nan
    return xy


def score(
    track: Track,
    truth_t: Floats,
    truth_xy: Floats,
    from_s: float | None = None,
    name: str = "track",
) -> Score:
    """Score the rows from `from_s` on that the truth covers. `name` is for messages."""
    truth_t = on_clock_of(track.start_time, truth_t, name)
    if not len(track):
        raise InputError(f"{name}: the track has no rows, so there is nothing to score.")
    truth = _truth_at(track.t, truth_t, truth_xy)
    wanted = track.t >= (-math.inf if from_s is None else from_s)
    if not wanted.any():
        raise InputError(f"{name}: the track ends at {track.t[-1]:g} s. Score from before that.")
    scored = wanted & ~np.isnan(truth[:, 0])
    if not scored.any():
        raise InputError(
            f"{name}: the rows to score run from {track.t[wanted][0]:g} to {track.t[-1]:g} s, but "
            f"on that clock the truth runs from {truth_t[0]:g} to {truth_t[-1]:g} s. "
            "Check that both are of one walk, and in one time zone."
        )
    if scored.sum() < 0.9 * wanted.sum():
        log.warning("%s: the truth covers only %d of %d rows", name, scored.sum(), wanted.sum())

    errors = np.hypot(*(track.xy - truth)[scored].T)
    placed = ~np.isnan(errors)
    median, p90 = np.percentile(errors[placed], [50, 90]) if placed.any() else (math.nan,) * 2
    slack = track.radius_95_m[scored] - errors
    held = slack[~np.isnan(slack)] >= 0
    return Score(
        rows=len(errors),
        median_m=float(median),
        p90_m=float(p90),
        coverage=float(held.mean()) if len(held) else math.nan,
        no_position=float(1 - placed.mean()),
        t=track.t[scored],
        errors_m=errors,
        xy=track.xy[scored],
        truth_xy=truth[scored],
    )


def score_table(names: Sequence[str], scores: Sequence[Score]) -> str:
    """The scores side by side, as aligned plain text."""
    rows = [["track", "rows", "median", "90th percentile", "within radius", "no position"]]
    for name, s in zip(names, scores, strict=True):
        metres = ["-" if math.isnan(x) else f"{x:.3f} m" for x in (s.median_m, s.p90_m)]
        shares = ["-" if math.isnan(x) else f"{x:.1%}" for x in (s.coverage, s.no_position)]
        rows.append([name, str(s.rows), *metres, *shares])
    return aligned(rows)
