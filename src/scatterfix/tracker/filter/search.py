"""The global search: the cells that best explain one step's powers, with no regard to the past."""

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.tracker.calibration.memory import Memory
from scatterfix.tracker.filter.model import Model
from scatterfix.tracker.geometry.floor import Floor
from scatterfix.tracker.measurement.observe import Observation
from scatterfix.tracker.propagation.path_loss import expected_db, with_noise_db

REACH_M = 12.0  # a receiver is taken to be this near to one of its loudest anchors
LOUDEST = 2
TAIL = 4.0  # degrees of freedom of the Student's t cost


def search(
    floor: Floor, memory: Memory, model: Model, seen: Observation, anchors: Ints, most: int
) -> tuple[Floats, float]:
    """Up to `most` places (N, 2), best first, and the gain in dB that suits the best."""
    anchors = anchors[np.isfinite(seen.power_db[anchors])]
    level_db = seen.power_db[anchors] - memory.offset[anchors]
    heard = seen.heard[anchors]
    loudest = anchors[np.argsort(-np.where(heard, level_db, -np.inf))[:LOUDEST]]
    places = floor.grid.centres[floor.grid.within(floor.mounts[loudest, 3:5], REACH_M)]
    places = _one_a_cell(places, model.cell_m)

    expected = expected_db(floor.terms(places, anchors), np.r_[0, memory.shared[1:]])
    variance = model.shadow_db**2 + model.fading_db**2 + memory.offset_variance[anchors]
    weight = heard / variance
    known = np.isfinite(memory.shared[0])
    prior_db, prior_weight = (memory.shared[0], 1 / memory.shared_variance[0]) if known else (0, 0)
    gain_db = ((level_db - expected) @ weight + prior_db * prior_weight) / (
        weight.sum() + prior_weight + 1e-9
    )
    signal_db = expected + memory.offset[anchors] + gain_db[:, None]
    total_db = with_noise_db(signal_db, seen.floor_db[anchors])
    misfit = (seen.power_db[anchors] - total_db) ** 2 / variance
    cost = (TAIL + 1) * np.log1p(misfit / TAIL).sum(axis=1)
    cost += prior_weight * (gain_db - prior_db) ** 2
    best = np.argsort(cost, kind="stable")[:most]
    return places[best], float(gain_db[best[0]])


def _one_a_cell(places: Floats, cell_m: float) -> Floats:
    cell = np.floor(places / cell_m)
    return places[np.unique(cell[:, 0] + 1j * cell[:, 1], return_index=True)[1]]
