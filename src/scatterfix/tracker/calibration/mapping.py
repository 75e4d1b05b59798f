"""Learns a radio map from surveyed walks.

The model's calibration is fitted first, by ridge regression. What it leaves over is smoothed into
each anchor's patch by a Gaussian process, which fades back to the model away from the walks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.levels import COLD_GAIN_DB, Levels
from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.calibration.survey import Survey, placed
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.measurement.observations import tones_of
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import MAP_CELL_M, MAP_DB, Patch, Propagation
from scatterfix.tracker.propagation.radio_map import RadioMap, propagation_in
from scatterfix.tracker.types import Layout

BIN_M = 0.4  # readings are averaged over squares of this size
CLEAR_DB = 3.0  # above the noise; a weaker reading is left out
SMOOTH_M = 1.5  # the distance over which the map changes
REACH_M = 3 * SMOOTH_M  # beyond which a reading says nothing
TILE_CELLS = 24  # the map is worked out in tiles, so that its cost grows as its area does
MOST_EXPLAINED = 0.6  # of the shadowing: bodies, doors and furniture move
SLOPE_DB_M = 4.0  # the error in power that a metre of error in place makes


class _Samples(NamedTuple):
    """Mean powers, one for each walk, anchor and square."""

    walk: Ints
    anchor: Ints
    place: Floats  # (N, 2)
    power_db: Floats
    variance: Floats
    spread_m: Floats  # of the place


def learn_map(layout: Layout, surveys: Sequence[Survey]) -> RadioMap:
    """The map of one site. Well-marked walks go first, and help to place the others."""
    propagation, model = propagation_in(layout), surveys[0].model
    parts, calibration = [], None
    for number, survey in enumerate(sorted(surveys, key=Survey.marked_share, reverse=True)):
        parts.append(
            _binned(number, survey, propagation, *placed(survey, propagation, calibration))
        )
        samples = _Samples(*map(np.concatenate, zip(*parts, strict=True)))
        calibration, residual_db = _fit(propagation, model, samples)
    assert calibration is not None
    patches = {}
    for k in np.unique(samples.anchor):
        own = _Samples(*(column[samples.anchor == k] for column in samples))
        patches[layout.anchor_ids[k]] = _patch(own, residual_db[samples.anchor == k], model)
    return RadioMap(calibration, patches)


def _binned(
    number: int,
    survey: Survey,
    propagation: Propagation,
    places: Floats,
    spread_m: Floats,
    floors: Ints,
) -> _Samples:
    model = survey.model
    power_db = np.array([seen.power_db for seen in survey.steps])
    clear = np.array(
        [seen.heard & (seen.power_db > seen.noise_db + CLEAR_DB) for seen in survey.steps]
    )
    step, tone = np.nonzero(clear & np.isfinite(places[:, :1]))
    building = propagation.building
    anchor = _nearest_sharer(building, tone, places[step] - building.origin, floors[step])
    # An anchor's map covers its own floor.
    own = building.anchor_floors[anchor] == floors[step]
    step, anchor, signal_db = step[own], anchor[own], power_db[step, tone][own]
    # A short move repeats the last fading sample, and so counts for less.
    moved_m = np.nan_to_num(np.linalg.norm(np.diff(places, axis=0, prepend=np.nan), axis=1), nan=1)
    weight = np.clip(moved_m / model.fading_m, 0.02, 1)[step]

    keys = np.column_stack([anchor, np.floor(places[step] / BIN_M).astype(int)])
    keys, bins = np.unique(keys, axis=0, return_inverse=True)
    bins = bins.ravel()
    total = np.bincount(bins, weight)
    x, y, signal_db, spread_m = (
        np.bincount(bins, weight * column) / total
        for column in (*places[step].T, signal_db, spread_m[step])
    )
    variance = model.fading_db**2 / np.maximum(total, 0.5)
    variance += (SLOPE_DB_M * spread_m) ** 2
    walk = np.full(len(keys), number)
    return _Samples(walk, keys[:, 0], np.column_stack([x, y]), signal_db, variance, spread_m)


def _nearest_sharer(building: Building, tones: Ints, places: Floats, floors: Ints) -> Ints:
    """Of the anchors that share each of (N,) tones, the nearest to where it was heard."""
    tone_of, anchors = tones_of(building.layout), np.empty(len(tones), int)
    heard_at = np.column_stack([places, building.elevation_m[floors]])
    for tone in np.unique(tones):
        sharers = np.flatnonzero(tone_of == tone)
        anchors[tones == tone] = sharers[
            cdist(heard_at[tones == tone], building.anchors[sharers]).argmin(axis=1)
        ]
    return anchors


def _fit(propagation: Propagation, model: Model, samples: _Samples) -> tuple[Calibration, Floats]:
    """The calibration, and what it leaves of each sample. Each later walk has its own gain."""
    levels, count = Levels(propagation, model), len(samples.walk)
    if not count:
        return levels.calibration(), np.empty(0)
    building, terms = propagation.building, np.empty((count, MAP_DB))
    for k in np.unique(samples.anchor):
        own = samples.anchor == k
        terms[own] = propagation.terms(
            k, building.anchor_floors[k], samples.place[own] - building.origin
        )[:, :MAP_DB]
    known, walks = MAP_DB + len(levels.offset), samples.walk.max() + 1
    gains = sparse.eye(walks, format="csr")[samples.walk, :][:, 1:]
    offsets = sparse.eye(len(levels.offset), format="csr")[samples.anchor]
    design = sparse.hstack([terms, offsets, gains], format="csr")
    prior = np.r_[samples.power_db.mean(), levels.mean[1:known], np.zeros(walks - 1)]
    variance = np.r_[levels.variance[:known], np.full(walks - 1, COLD_GAIN_DB**2)]

    # Samples within one shadow share it, so together they count as about one.
    shadow = np.column_stack([samples.anchor, np.floor(samples.place / model.shadow_m)])
    _, which, shared = np.unique(shadow, axis=0, return_inverse=True, return_counts=True)
    common = model.shadow_db**2 + (SLOPE_DB_M * samples.spread_m) ** 2
    weight = 1 / (samples.variance + common * shared[which.ravel()])
    weighted = design.T.multiply(weight)
    precision = (weighted @ design).toarray() + np.diag(1 / variance)
    fitted = prior + np.linalg.solve(precision, weighted @ (samples.power_db - design @ prior))
    levels.mean[:known], levels.variance[:known] = fitted[:known], 1 / precision.diagonal()[:known]
    return levels.calibration(), samples.power_db - design @ fitted


def _patch(samples: _Samples, residual_db: Floats, model: Model) -> Patch:
    first = np.floor((samples.place.min(axis=0) - REACH_M) / MAP_CELL_M).astype(int)
    shape = np.ceil((samples.place.max(axis=0) + REACH_M) / MAP_CELL_M).astype(int) - first
    correction_db, explained = np.zeros((2, *shape))
    for corner in np.ndindex(*-(-shape // TILE_CELLS)):
        tile = tuple(slice(TILE_CELLS * i, TILE_CELLS * (i + 1)) for i in corner)
        cells = np.indices(explained[tile].shape).reshape(2, -1).T + TILE_CELLS * np.array(corner)
        points = (first + cells) * MAP_CELL_M
        near = (samples.place > points[0] - REACH_M) & (samples.place < points[-1] + REACH_M)
        if (near := near.all(axis=1)).any():
            noise = samples.variance[near] / model.shadow_db**2
            mean, share = _krige(samples.place[near], residual_db[near], noise, points)
            # A track's errors repeat from pass to pass, so more passes do not average them away.
            misplaced = (SLOPE_DB_M * np.median(samples.spread_m[near]) / model.shadow_db) ** 2
            share *= MOST_EXPLAINED / (1 + misplaced)
            correction_db[tile].flat, explained[tile].flat = mean, share
    return Patch(int(first[0]), int(first[1]), correction_db, explained)


def _krige(places: Floats, values: Floats, noise: Floats, points: Floats) -> tuple[Floats, Floats]:
    """A unit Gaussian process at `points`: its mean, and the share of its variance explained."""
    # Walks that cross one square are merged, which bounds the size of the problem.
    bins = np.unique(np.floor(places / BIN_M), axis=0, return_inverse=True)[1].ravel()
    precision = np.bincount(bins, 1 / noise)
    x, y, values = (np.bincount(bins, column / noise) / precision for column in (*places.T, values))
    places = np.column_stack([x, y])
    factor = np.linalg.cholesky(_correlation(places, places) + np.diag(1 / precision + 0.05))
    basis = solve_triangular(factor, _correlation(places, points), lower=True)
    return basis.T @ solve_triangular(factor, values, lower=True), (basis**2).sum(axis=0)


def _correlation(a: Floats, b: Floats) -> Floats:
    """Matérn 3/2: smooth enough for the trellis to follow its slope."""
    distance = np.sqrt(3) * cdist(a, b) / SMOOTH_M
    return np.asarray((1 + distance) * np.exp(-distance))
