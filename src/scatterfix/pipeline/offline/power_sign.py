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
    """The mean squared dB by which snapshots miss their best places, at the best common level."""
    area = shapely.union_all([plan.area for plan in layout.plans])
    left, bottom, right, top = area.bounds
    x, y = np.meshgrid(*np.linspace((left, bottom), (right, top), _PLACES_A_SIDE).T)
    inside = shapely.dwithin(area, shapely.points(x, y), max(right - left, top - bottom) / 50)
    offsets = np.column_stack([x[inside], y[inside], 0 * x[inside]])[:, None] - layout.anchors
    law = -10 * np.log10((offsets**2).sum(axis=2) + _NEAREST_M**2)  # (P, K)

    heard = np.isfinite(snapshots).astype(float)
    power = np.nan_to_num(snapshots - np.nanmedian(snapshots) + np.median(law))
    # Sums over the heard anchors of (power - law) and of its square, each (S, P).
    first = power.sum(axis=1, keepdims=True) - heard @ law.T
    second = (power**2).sum(axis=1, keepdims=True) - 2 * power @ law.T + heard @ (law**2).T
    count = heard.sum(axis=1, keepdims=True)
    totals = [(second - 2 * dB * first + count * dB**2).min(axis=1).sum() for dB in range(-20, 21)]
    return float(min(totals) / heard.sum()) + 0.25  # whole-dB rounding decides nothing
