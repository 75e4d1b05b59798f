"""Finds anchors that are not where the site lists them, along a track that the others hold.

Each anchor has candidate places: rings round its own, and the other anchors'. Every leg scores them
by how well they predict that anchor's change of range and of power.
"""

import numpy as np
import shapely

from scatterfix.arrays import Bools, Complexes, Floats, Ints
from scatterfix.tracker.calibration.hypothesis import POWER_DB, RANGE_M, Changes, features
from scatterfix.tracker.calibration.site_fit import swapped_tags
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.types import Notice

LEAST_TONES = 5  # that stay in use; with fewer, the track bends to suit a misplaced anchor
MEMORY_LEGS = 60
# Log-likelihoods over that of the listed place. A suspect is left out in silence, so that it no
# longer bends the track its own way.
SUSPECT, MOVED, SWAPPED, CLEARED = 5.0, 11.0, 10.0, 2.0
MOST_GAIN = 2.5  # of one leg, as the track itself may be off for a moment
NEAR_M = 1.5  # a candidate this close counts as the listed place
TAILS = 4.0  # degrees of freedom of the Student's t likelihood

_RINGS = np.outer([0.6, 2.2, 3.2, 4.5, 6.5, 9.0], np.exp(2j * np.pi * np.arange(16) / 16))
_OFFSETS = np.append(0, _RINGS)
_IS_NEAR = np.abs(_OFFSETS) < NEAR_M


class Misplaced:
    def __init__(self, building: Building) -> None:
        self._building = building
        self._places, count = building.anchors[:, :2] @ [1, 1j], len(building.anchors)
        self._scores: dict[int, Floats] = {}  # of each offset, then of a tone that tells nothing
        self._at_other = np.zeros(
            (count, count), np.float32
        )  # that one anchor is at another's place
        self._lone: Bools = np.zeros(count, bool)
        self._pairs: list[tuple[int, int]] = []
        self._suspects: Bools = np.zeros(count, bool)
        self.moved: Bools = np.zeros(count, bool)
        self.left_out: Bools = np.zeros(count, bool)

    def update(self, changes: Changes, floor: int, places: Complexes) -> None:
        """Take in a leg, with the filter's two places."""
        changes = changes.only(self._building.anchor_floors[changes.anchors] == floor)
        anchors, sound = changes.anchors, ~self.left_out[changes.anchors]
        if len(anchors) < LEAST_TONES or not sound.any():
            return
        rings = self._places[anchors, None] + _OFFSETS
        others = np.tile(self._places[anchors], (len(anchors), 1))
        log = self._log_likelihoods(changes, floor, places, np.hstack([rings, others]))
        kept, both = 1 - 1 / MEMORY_LEGS, np.ix_(anchors, anchors)
        self._at_other[both] = kept * self._at_other[both] + log[:, len(_OFFSETS) : -1]

        leads = np.zeros(len(anchors))
        for n, k in enumerate(anchors.tolist()):
            scores = self._scores[k] if k in self._scores else self._first_scores(k, rings[n])
            scores = self._scores[k] = kept * scores + np.append(
                log[n, : len(_OFFSETS)], log[n, -1]
            )
            near, far = scores[:-1][_IS_NEAR].max(), scores[:-1][~_IS_NEAR].max()
            leads[n] = far - max(near, scores[-1])
            self._suspects[k] &= far - near > CLEARED
            self._lone[k] = self._suspects[k] and (self._lone[k] or leads[n] > MOVED)

        # One at a time, as a misplaced anchor bends the track and so puts others in the wrong.
        self._pairs = [pair for pair in self._pairs if self._swap_score(*pair) > CLEARED]
        free = anchors[~np.isin(anchors, self._pairs)]
        swaps = self._swap_score(free[:, None], free)
        if swaps.max(initial=0) > SWAPPED and len(free) > LEAST_TONES:
            one, other = free[list(np.unravel_index(swaps.argmax(), swaps.shape))].tolist()
            self._pairs.append((min(one, other), max(one, other)))
        elif leads[sound].max() > SUSPECT and sound.sum() >= LEAST_TONES:
            self._suspects[anchors[sound][leads[sound].argmax()]] = True
        self.moved = self._lone | np.isin(np.arange(len(self._lone)), self._pairs)
        self.left_out = self.moved | self._suspects

    def notices(self) -> list[Notice]:
        ids = self._building.layout.anchor_ids
        return [swapped_tags("swapped_tags", ids[j], ids[k]) for j, k in self._pairs]

    def _swap_score(self, one: Ints | int, other: Ints | int) -> Floats:
        """Both must fit better at the other's place, or else it is one that has moved."""
        there, back = self._at_other[one, other], self._at_other[other, one]
        return np.asarray(np.minimum(there + back, SWAPPED + 2 * np.minimum(there, back)))

    def _log_likelihoods(
        self, changes: Changes, floor: int, places: Complexes, candidates: Complexes
    ) -> Floats:
        """(M, C + 1) for (M, C) candidates and then for no change at all, less the first one's."""
        building, anchors = self._building, changes.anchors
        height_m = building.anchors[anchors, 2:] - building.elevation_m[floor]
        xyz = np.dstack(np.broadcast_arrays(candidates.real, candidates.imag, height_m))
        before, after = (features(place, xyz) for place in places)
        nothing = np.zeros((len(anchors), 1))
        range_m = changes.range_m[:, None] - np.hstack([after[0] - before[0], nothing])
        power_db = changes.power_db[:, None] - np.hstack([after[1] - before[1], nothing])
        if (clear := ~self.left_out[anchors] & np.isfinite(changes.range_m)).any():
            range_m -= np.median(range_m[clear, 0])  # the receiver's clock
        misfit = (1 + np.nan_to_num(range_m / RANGE_M) ** 2 / TAILS) * (
            1 + (power_db / POWER_DB) ** 2 / TAILS
        )
        return np.asarray((TAILS + 1) / 2 * np.log(misfit[:, :1] / misfit)).clip(max=MOST_GAIN)

    def _first_scores(self, anchor: int, ring: Complexes) -> Floats:
        """A candidate far outside the area is an echo's image, and no place for a tag."""
        area = self._building.plans[self._building.anchor_floors[anchor]].area
        inside = shapely.dwithin(area, shapely.points(ring.real, ring.imag), 1.2) | _IS_NEAR
        return np.append(np.where(inside, 0.0, -np.inf), 0.0)
