"""Notices anchors that die, are blocked or are misplaced, and steps of gain.

A silent or misplaced anchor is left out. For the rest, the filter is told that the level may have
jumped, so that it learns it anew and meanwhile leans on the others.
"""

import math

import numpy as np

from scatterfix.arrays import Bools
from scatterfix.tracker.calibration.levels import SHARED
from scatterfix.tracker.calibration.misplaced import Misplaced
from scatterfix.tracker.filter.particle_filter import ParticleFilter
from scatterfix.tracker.measurement.observations import Observation, tones_of
from scatterfix.tracker.propagation.path_loss import GAIN, expected_db
from scatterfix.tracker.types import AnchorState, Health, Status

UNHEARD_S = 2.0
AUDIBLE_DB = 12.0  # an anchor expected this far above the noise is silent only in a rare fade
UNLIT_DB = 12.0  # further margin for one that was never heard, and may hang in a dark spot
SUSPECT_S = 0.5  # of such silence, after which it is no longer taken as a sign of distance
DEAD_S = 5.0

GAIN_STEP_DB = 6.0  # in the anchors' median residual
GAIN_S = 0.6  # the time over which that is averaged
RECENT_M, USUAL_M = 5.0, 80.0  # the walks over which an anchor's recent and usual levels are taken
SETTLED_M = 15.0  # of walk within earshot, after which an anchor has a usual level
BLOCKED_DB = 11.0  # a fall of the recent level below the usual one
JUMP_DB = 10.0  # the spread that a level is given when it seems to have jumped


class HealthMonitor:
    """Follows a filter step by step. Its arrays are by anchor, and `trusted` by tone."""

    def __init__(self, particle_filter: ParticleFilter) -> None:
        self._filter = particle_filter
        self._tone_of = tones_of(particle_filter.propagation.building.layout)
        count = len(self._tone_of)
        self._unheard_s, self._missed_s, self._heard_m, self._residual_db = np.zeros((4, count))
        self._recent_db, self._usual_db = np.tile(particle_filter.levels.offset, (2, 1))
        self._ever_heard, self._heard_here, self._blocked = np.zeros((3, count), dtype=bool)
        self.misplaced = Misplaced(particle_filter.propagation.building)
        self._gain_residual_db, self._t = 0.0, math.inf

    @property
    def trusted(self) -> Bools:
        anchors = self._filter.anchors
        return np.asarray((self._missed_s[anchors] < SUSPECT_S) & ~self.misplaced.left_out[anchors])

    def update(self, seen: Observation) -> None:
        dt, self._t = max(seen.t - self._t, 0.0), seen.t
        heard = self._filter.anchors[seen.heard]
        self._unheard_s += dt
        self._unheard_s[heard] = self._missed_s[heard] = 0
        self._ever_heard[heard] = True
        if seen.status is not Status.TRACKING:
            return
        power = self._filter.power
        anchors, tones = power.anchors, power.tones
        path_db = expected_db(power.terms, self._filter.shared())
        heard, power_db = seen.heard[tones], seen.power_db[tones]

        # A receiver may come to rest in a fade, so silence at rest counts only if it began there.
        self._heard_here[anchors] = here = heard | (self._heard_here[anchors] & seen.still)
        margin_db = AUDIBLE_DB + UNLIT_DB * ~self._ever_heard[anchors]
        audible = path_db + self._usual_db[anchors] > power_db + margin_db
        self._missed_s[anchors] += min(dt, 1.0) * (audible & ~heard & (here | (not seen.still)))
        if seen.still or heard.sum() < 3:
            return

        residual_db = float(np.median(power.residual_db[heard]))
        self._gain_residual_db += min(dt / GAIN_S, 0.5) * (residual_db - self._gain_residual_db)
        if abs(self._gain_residual_db) > GAIN_STEP_DB:
            self._gain_residual_db = 0.0
            power.widen(GAIN, JUMP_DB)

        # Through a slab the model is too rough to judge by.
        floors = self._filter.propagation.building.anchor_floors
        heard = heard & (floors[anchors] == self._filter.posterior().floor)
        if not heard.any() or self._filter.posterior().floor_shares.max() < 0.9:
            return
        anchors, travel_m = anchors[heard], self._filter.travel_m
        self._heard_m[anchors] += travel_m
        share = travel_m / np.minimum(self._heard_m[anchors], [[RECENT_M], [USUAL_M]])
        level_db = (power_db - path_db)[heard]
        self._residual_db[anchors] += share[0] * (
            power.residual_db[heard] - self._residual_db[anchors]
        )
        self._recent_db[anchors] += share[0] * (level_db - self._recent_db[anchors])
        was = self._blocked[anchors]
        fall_db = self._usual_db[anchors] - self._recent_db[anchors]
        # The usual level hardly follows a fall, or a blocked anchor would soon pass for sound.
        self._usual_db[anchors] -= share[1] * np.where(was, 0.1, 1) * fall_db
        fall_db -= np.median(fall_db)
        blocked = (self._heard_m[anchors] > SETTLED_M) & (fall_db > BLOCKED_DB / (1 + was))
        self._blocked[anchors] = blocked
        for slot in np.flatnonzero(heard)[blocked != was]:
            power.widen(SHARED + slot, JUMP_DB)

    def states(self) -> tuple[AnchorState, ...]:
        offset_db = self._filter.remember().offset
        return tuple(
            AnchorState(
                name,
                self._health(k),
                float(offset_db[k]) if self._ever_heard[k] else None,
                float(self._residual_db[k]) if self._ever_heard[k] else None,
                float(self._unheard_s[k]),
            )
            for k, name in enumerate(self._filter.propagation.building.layout.anchor_ids)
        )

    def _health(self, k: int) -> Health:
        if self._missed_s[k] > DEAD_S:
            return Health.DEAD
        if self._unheard_s[k] > UNHEARD_S or not self._ever_heard[k]:
            return Health.UNHEARD
        if self.misplaced.moved[k]:
            return Health.MOVED
        return Health.BLOCKED if self._blocked[k] else Health.OK
