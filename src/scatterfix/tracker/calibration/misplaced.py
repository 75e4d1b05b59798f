"""Finds anchors that are not where the site lists them, along a track that the others hold.

Each anchor has a ring of candidate places round its own. Every leg scores them by how well they
predict that anchor's change of range and of power.
"""

import numpy as np
import shapely

from scatterfix.arrays import Bools, Complexes, Floats
from scatterfix.tracker.calibration.hypothesis import POWER_DB, RANGE_M, Changes, features
from scatterfix.tracker.calibration.site_fit import swapped_tags
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.types import Notice

LEAST_TONES = 5  # in a leg; with fewer, the track bends to suit a misplaced anchor
MEMORY_LEGS = 40
MOVED, CLEARED = 9.0, 3.0  # scores of the best far candidate over the near ones
NEAR_M = 1.5  # a candidate this close counts as the listed place
TAILS = 4.0  # degrees of freedom of the Student's t likelihood

_RINGS = np.outer([1.0, 2.2, 3.2, 4.5, 6.5, 9.0, 13.0], np.exp(2j * np.pi * np.arange(16) / 16))
_OFFSETS = np.append(0, _RINGS)
_IS_NEAR = np.abs(_OFFSETS) < NEAR_M


class Misplaced:
    def __init__(self, building: Building) -> None:
        self._building = building
        self._places = building.anchors[:, :2] @ [1, 1j]
        self._scores: dict[int, Floats] = {}  # of each candidate, then of a tone that tells nothing
        self._found: dict[int, complex] = {}  # where each moved anchor seems to be
        self.moved: Bools = np.zeros(len(self._places), bool)

    def update(self, changes: Changes, floor: int, places: Complexes) -> None:
        """Take in a leg, with the filter's two places."""
        building, anchors = self._building, changes.anchors
        sound = ~self.moved[anchors]
        if len(anchors) < LEAST_TONES or not sound.any():
            return
        candidates = self._places[anchors, None] + _OFFSETS
        height_m = np.broadcast_to(
            building.anchors[anchors, 2:] - building.elevation_m[floor], candidates.shape
        )
        before, after = (
            features(place, np.dstack([candidates.real, candidates.imag, height_m]))
            for place in places
        )
        nothing = np.zeros((len(anchors), 1))
        range_m = changes.range_m[:, None] - np.hstack([after[0] - before[0], nothing])
        power_db = changes.power_db[:, None] - np.hstack([after[1] - before[1], nothing])
        if (clear := sound & np.isfinite(changes.range_m)).any():
            range_m -= np.median(range_m[clear, 0])  # the receiver's clock
        misfits = np.nan_to_num(range_m / RANGE_M) ** 2, (power_db / POWER_DB) ** 2
        log = -(TAILS + 1) / 2 * sum(np.log1p(misfit / TAILS) for misfit in misfits)

        leads = {}
        for k, row, ring in zip(anchors.tolist(), np.asarray(log), candidates, strict=True):
            scores = self._scores[k] if k in self._scores else self._first_scores(k, ring)
            scores = self._scores[k] = (1 - 1 / MEMORY_LEGS) * scores + row - row[0]
            far = int(np.where(_IS_NEAR, -np.inf, scores[:-1]).argmax())
            leads[k] = scores[far] - max(scores[:-1][_IS_NEAR].max(), scores[-1])
            self._found[k] = complex(ring[far])
            self.moved[k] &= scores[far] - scores[:-1][_IS_NEAR].max() > CLEARED
        # One at a time, as a misplaced anchor bends the track and so puts others in the wrong.
        worst = max(anchors[sound].tolist(), key=lambda k: leads[k])
        if leads[worst] > MOVED and sound.sum() >= LEAST_TONES:
            self.moved[worst] = True

    def notices(self) -> list[Notice]:
        """Of two moved anchors that each seem nearer to the other's place than to their own."""
        moved, ids = np.flatnonzero(self.moved).tolist(), self._building.layout.anchor_ids

        def is_at(k: int, other: int) -> bool:
            return bool(
                abs(self._found[k] - self._places[other]) < abs(self._found[k] - self._places[k])
            )

        pairs = [(j, k) for j in moved for k in moved if j < k and is_at(j, k) and is_at(k, j)]
        return [swapped_tags("swapped_tags", ids[j], ids[k]) for j, k in pairs]

    def _first_scores(self, anchor: int, ring: Complexes) -> Floats:
        """A candidate far outside the area is an echo's image, and no place for a tag."""
        area = self._building.plans[self._building.anchor_floors[anchor]].area
        inside = shapely.dwithin(area, shapely.points(ring.real, ring.imag), 1.2) | _IS_NEAR
        return np.append(np.where(inside, 0.0, -np.inf), 0.0)
