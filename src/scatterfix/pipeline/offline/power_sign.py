"""Tells RSSI that has lost its minus sign from a scale that really is positive.

Under the right sign each moment's powers fit some place in the site by the log-distance law. Under
the wrong one an anchor fades as the receiver nears it, which no place explains.
"""

import logging
from dataclasses import replace

import numpy as np
import shapely

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.power_log import PowerLog
from scatterfix.tracker import Layout, Readings

log = logging.getLogger(__name__)

USUAL_RSSI_DB = 20, 130  # below 0 dBm; a log whose median lies elsewhere is taken as it is
CLEARLY_WORSE = 1.5  # ratio of the two signs' squared residuals that decides between them
_SNAPSHOT_S, _SNAPSHOTS, _PLACES_A_SIDE = 2.0, 200, 40
_NEAREST_M = 0.5
_ROUNDS = 8
_OFFSET_WEIGHT = 0.2  # of an anchor's squared offset, so that offsets cannot explain everything


def with_sign_settled(power_log: PowerLog, layout: Layout, name: str) -> Readings:
    """The log's readings, negated if the site shows that they must be."""
    readings = power_log.readings
    values = readings.power_db[np.isfinite(readings.power_db)]
    if readings.pair is not None or not len(values) or np.mean(values < 0) > 0.01:
        return readings
    values = values[values > 0]  # loggers write 0 for "unknown"
    if not len(values) or not USUAL_RSSI_DB[0] <= np.median(values) <= USUAL_RSSI_DB[1]:
        return readings
    power_db = np.where(readings.power_db > 0, readings.power_db, np.nan)
    snapshots = _snapshots(readings.t, power_db)
    kept, flipped = (_residual(sign * snapshots, layout) for sign in (1, -1))
    if flipped > CLEARLY_WORSE * kept:
        return readings
    if kept > CLEARLY_WORSE * flipped:
        log.warning(
            "%s: its powers have no minus sign, and fit the site only with one, so %g is read as "
            "-%g. --power-sign flip says so, and --power-sign keep forbids it.",
            *(name, values[0], values[0]),
        )
        return replace(readings, power_db=-power_db)
    problem = (
        f"{name}: every power is positive, as when RSSI has lost its minus sign. Add --power-sign "
        "flip if a larger value is a weaker signal, and --power-sign keep if it is a stronger one."
    )
    if power_log.power_heading.lower() not in ("", "power_db"):  # those are any decibels
        raise InputError(problem)
    log.warning("%s Until then the sign is kept.", problem)
    return readings


def _snapshots(t: Floats, power_db: Floats) -> Floats:
    """(S, K) mean powers over some short spans of the log, NaN where an anchor was not heard."""
    starts = np.flatnonzero(np.diff(t // _SNAPSHOT_S, prepend=-np.inf))
    heard = np.add.reduceat(np.isfinite(power_db), starts, dtype=int)
    with np.errstate(invalid="ignore"):
        means = np.add.reduceat(np.nan_to_num(power_db), starts) / heard
    return np.asarray(means[:: 1 + len(means) // _SNAPSHOTS])


def _residual(snapshots: Floats, layout: Layout) -> float:
    """The mean squared dB by which snapshots miss their best places, once levels are fitted."""
    area = shapely.union_all([plan.area for plan in layout.plans])
    left, bottom, right, top = area.bounds
    x, y = np.meshgrid(*np.linspace((left, bottom), (right, top), _PLACES_A_SIDE).T)
    inside = shapely.dwithin(area, shapely.points(x, y), max(right - left, top - bottom) / 50)
    offsets = np.column_stack([x[inside], y[inside], 0 * x[inside]])[:, None] - layout.anchors
    law = -10 * np.log10((offsets**2).sum(axis=2) + _NEAREST_M**2)  # (P, K)

    heard = np.isfinite(snapshots).astype(float)
    count = heard.sum(axis=0)
    power = np.nan_to_num(snapshots - np.nanmedian(snapshots) + np.median(law))
    squares = heard @ (law**2).T
    residuals = []
    for level_db in range(-15, 16, 5):
        offsets_db = np.full(len(count), float(level_db))
        for _ in range(_ROUNDS):  # the best places, and then the best offsets, in turn
            places = (squares - 2 * (heard * (power - offsets_db)) @ law.T).argmin(axis=1)
            misses = heard * (power - law[places])
            offsets_db = misses.sum(axis=0) / np.maximum(count, 1)
        spread = count @ (offsets_db - np.average(offsets_db, weights=count)) ** 2
        residuals.append(((heard * (misses - offsets_db)) ** 2).sum() + _OFFSET_WEIGHT * spread)
    return float(min(residuals) / count.sum()) + 0.25  # whole-dB rounding decides nothing
