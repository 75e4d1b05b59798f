"""How brightly the transmitters light each anchor. Near one, an anchor is loud everywhere."""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.tracker.geometry.building import Building

NEAR_M = 3.0  # echoes and the antenna's pattern level the illumination within this range
SLAB_DB_M = 3.5  # loss for each metre of height between floors
GUESSES = 6  # places along each side of a floor where an unknown transmitter is tried
KNOWN_SHARE = 0.35  # of the uncertainty that is left when the transmitters' places are known


def illumination(building: Building) -> tuple[Floats, Floats]:
    """Each anchor's expected level (K,) in dB, and a factor F (K, R) of its covariance F·Fᵀ.

    The covariance is that over all places where a transmitter might be. It is small in a room, and
    in a hall it lets whole regions be loud together.
    """
    layout, count = building.layout, len(building.anchors)
    if layout.carrier_hz is None:
        return np.zeros(count), np.zeros((count, 0))
    spots = (np.indices((GUESSES, GUESSES)).reshape(2, -1).T + 0.5) / GUESSES * building.size_m
    guesses = np.array([(x, y, z) for z in building.elevation_m for x, y in spots])
    guessed_db = _lit_db(building, guesses)
    guessed_db -= guessed_db.mean(axis=0)
    factor = (guessed_db - guessed_db.mean(axis=1, keepdims=True)) / np.sqrt(len(guesses))
    if layout.transmitters is None:
        return np.zeros(count), factor
    lit_db = _lit_db(building, layout.transmitters - [*building.origin, 0.0]).max(axis=1)
    return lit_db - np.median(lit_db), KNOWN_SHARE * factor


def _lit_db(building: Building, transmitters: Floats) -> Floats:
    """(K, T) in dB, up to a constant."""
    floors = np.abs(transmitters[:, 2:] - building.elevation_m).argmin(axis=1)
    between_m = building.elevation_m[building.anchor_floors, None] - building.elevation_m[floors]
    squared = ((building.anchors[:, None] - transmitters) ** 2).sum(axis=2)
    return np.asarray(-10 * np.log10(squared + NEAR_M**2) - SLAB_DB_M * np.abs(between_m))
