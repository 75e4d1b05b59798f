"""Scores a track against the truth."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.errors import InputError
from scatterfix.files.pose_writer import write_tum
from scatterfix.files.tracks import Track, track_of
from scatterfix.files.trajectory import Trajectory, floor_key
from scatterfix.output import atomic_output
from scatterfix.reports.text_tables import aligned
from scatterfix.text import listed
from scatterfix.tracker import Fix

log = logging.getLogger(__name__)

_TRUTH_MARGIN_S = 0.25  # a fix this close past an end of the truth is scored: a walker's step
_ELLIPSE_95 = 5.991  # the squared Mahalanobis distance that holds 95% in two dimensions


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
    rmse_m: float = math.nan
    wrong_floor: float = math.nan  # the share of positions, where both name a floor
    yaw_median_deg: float = math.nan
    yaw_p90_deg: float = math.nan
    ellipse_coverage: float = math.nan  # as `coverage`, for the covariance's 95% ellipse
    # (rows,) each
    yaw_deg: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    truth_yaw_deg: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    on_wrong_floor: Bools = field(default_factory=lambda: np.empty(0, bool), repr=False)
    truth_floor: tuple[str | None, ...] = field(default=(), repr=False)


def errors_m(fixes: Iterable[Fix], truth_t: Floats, truth_xy: Floats) -> Floats:
    """(N,) each fix's distance from the truth: NaN where it has no position, or the truth none."""
    track = track_of(fixes)
    return np.asarray(np.hypot(*(track.xy - _truth_at(track.t, truth_t, truth_xy)).T))


def _truth_at(t: Floats, truth_t: Floats, truth_xy: Floats) -> Floats:
    xy = np.column_stack([np.interp(t, truth_t, axis) for axis in truth_xy.T])
    xy[(t < truth_t[0] - _TRUTH_MARGIN_S) | (t > truth_t[-1] + _TRUTH_MARGIN_S)] = np.nan
    return xy


def score(
    track: Track, truth: Trajectory, from_s: float | None = None, name: str = "track"
) -> Score:
    """Score the rows from `from_s` on that the truth covers. `name` is for messages.

    An error is the distance on the plan. On the wrong floor, no radius holds the truth.
    """
    truth = truth.on_clock(track.start_time, name)
    truth_xy = _truth_at(track.t, truth.t, truth.xy)
    rows = _rows_to_score(track, truth, truth_xy, from_s, name)
    t, offsets = track.t[rows], (track.xy - truth_xy)[rows]
    errors = np.hypot(*offsets.T)
    truth_floor, truth_yaw_deg = truth.floor_at(t), truth.yaw_at(t)
    wrong_floor = _floor_errors([track.floor[row] for row in rows], truth_floor, name)
    wrong_floor[np.isnan(errors)] = np.nan
    yaw_errors_deg = np.abs((track.yaw_deg[rows] - truth_yaw_deg + 180) % 360 - 180)

    def coverage(slack: Floats) -> float:
        return _mean(np.where(np.isnan(slack), np.nan, (slack >= 0) & (wrong_floor != 1)))

    return Score(
        rows=len(rows),
        median_m=_percentile(errors, 50),
        p90_m=_percentile(errors, 90),
        coverage=coverage(track.radius_95_m[rows] - errors),
        no_position=float(np.isnan(errors).mean()),
        t=t,
        errors_m=errors,
        xy=track.xy[rows],
        truth_xy=truth_xy[rows],
        rmse_m=math.sqrt(_mean(errors**2)),
        wrong_floor=_mean(wrong_floor),
        yaw_median_deg=_percentile(yaw_errors_deg, 50),
        yaw_p90_deg=_percentile(yaw_errors_deg, 90),
        ellipse_coverage=coverage(_ELLIPSE_95 - _mahalanobis2(offsets, track.covariance[rows])),
        yaw_deg=track.yaw_deg[rows],
        truth_yaw_deg=truth_yaw_deg,
        on_wrong_floor=wrong_floor == 1,
        truth_floor=truth_floor,
    )


def _rows_to_score(
    track: Track, truth: Trajectory, truth_xy: Floats, from_s: float | None, name: str
) -> Ints:
    if not len(track):
        raise InputError(f"{name}: the track has no rows, so there is nothing to score.")
    wanted = track.t >= (-math.inf if from_s is None else from_s)
    if not wanted.any():
        raise InputError(f"{name}: the track ends at {track.t[-1]:g} s. Score from before that.")
    scored = wanted & ~np.isnan(truth_xy[:, 0])
    if not scored.any():
        raise InputError(
            f"{name}: the rows to score run from {track.t[wanted][0]:g} to {track.t[-1]:g} s, but "
            f"on that clock the truth runs from {truth.t[0]:g} to {truth.t[-1]:g} s. "
            "Check that both are of one walk, and in one time zone."
        )
    if scored.sum() < 0.9 * wanted.sum():
        log.warning("%s: the truth covers only %d of %d rows", name, scored.sum(), wanted.sum())
    return np.flatnonzero(scored)


def _floor_errors(found: Sequence[str | None], true: Sequence[str | None], name: str) -> Floats:
    """(N,) 1 on the wrong floor, 0 on the right one, and NaN where either names none."""
    keys, true_keys = ([floor_key(each) for each in floors] for floors in (found, true))
    if any(keys) and any(true_keys) and not set(keys) & set(true_keys) - {""}:
        names, true_names = (sorted(set(filter(None, floors))) for floors in (found, true))
        log.warning(
            "%s: its floors (%s) are never the truth's (%s). Check that both use the site's names.",
            *(name, listed(names), listed(true_names)),
        )
    pairs = zip(keys, true_keys, strict=True)
    return np.array([key != other if key and other else np.nan for key, other in pairs], float)


def _mahalanobis2(offsets: Floats, covariance: Floats) -> Floats:
    (x, y), xx, xy, yy = offsets.T, covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1]
    with np.errstate(all="ignore"):
        return np.asarray((yy * x**2 - 2 * xy * x * y + xx * y**2) / (xx * yy - xy**2))


def _mean(values: Floats) -> float:
    return math.nan if np.isnan(values).all() else float(np.nanmean(values))


def _percentile(values: Floats, percent: float) -> float:
    return math.nan if np.isnan(values).all() else float(np.nanpercentile(values, percent))


def write_scored_rows(result: Score, track_path: Path, truth_path: Path) -> None:
    """The rows that have a position as two TUM files, which pair up line by line."""
    rows = ~np.isnan(result.errors_m)
    with atomic_output(track_path, binary=True) as one, atomic_output(truth_path, True) as other:
        write_tum(one, result.t[rows], result.xy[rows], result.yaw_deg[rows])
        write_tum(other, result.t[rows], result.truth_xy[rows], result.truth_yaw_deg[rows])


def score_table(names: Sequence[str], scores: Sequence[Score]) -> str:
    """The scores side by side, as aligned plain text. Floor and yaw show if some track has them."""
    columns = [["track", *names]]
    for heading, figure, form, always in [
        ("rows", "rows", "{}", True),
        ("median", "median_m", "{:.3f} m", True),
        ("90th percentile", "p90_m", "{:.3f} m", True),
        ("within radius", "coverage", "{:.1%}", True),
        ("no position", "no_position", "{:.1%}", True),
        ("wrong floor", "wrong_floor", "{:.1%}", False),
        ("median yaw", "yaw_median_deg", "{:.1f} deg", False),
    ]:
        values = [getattr(each, figure) for each in scores]
        if always or not np.isnan(values).all():
            columns.append([heading, *("-" if math.isnan(x) else form.format(x) for x in values)])
    return aligned(list(zip(*columns, strict=True)))
