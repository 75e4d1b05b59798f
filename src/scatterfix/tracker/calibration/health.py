"""Notices what changes at a site: anchors that die, are blocked or move, and steps of gain.

A silent anchor is left out. For the rest, the trellis is told to doubt the value that no longer
fits, so that it learns it anew and meanwhile leans on the others.
"""

import math

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.tracker.filter.model import ASTRAY_X, OFFSET
from scatterfix.tracker.filter.trellis import POSITION, Trellis
from scatterfix.tracker.measurement.observe import Observation
from scatterfix.tracker.propagation.path_loss import expected_db, with_noise_db
from scatterfix.tracker.types import AnchorState, Health, Status

UNHEARD_S = 2.0
AUDIBLE_DB = 12.0  # an anchor expected this far above the noise is silent only in a rare fade
SUSPECT_S = 0.5  # of such silence, after which it is no longer taken as a sign of distance
DEAD_S = 5.0

GAIN_STEP = 1.7  # times the fading's spread, in the anchors' median residual
GAIN_S = 0.6  # the time over which that is averaged
GAIN_JUMP_DB = 10.0  # the spread that the gain is then given
OFFSET_STEP_DB = 9.0  # in one anchor's residual
OFFSET_M = 2.0  # the walk over which that is averaged
SETTLED_M = 6.0  # of walk within earshot, after which an anchor has a usual level
LEVEL_M = 40.0  # the walk over which that level follows the offset
BLOCKED_DB = 8.0  # below the usual level
BLOCKED_M = 3.0  # the walk for which such a fall must last

SUSPECT = 1.7  # times the model's spread: an anchor that seems this far astray is put on trial
LOOSE_M = 2.0  # the spread that its place is then given
TRIAL_M = 8.0  # of walk, after which it is put back unless it has gone further than CLEARED_M
CLEARED_M = 1.0
MOVED_M = 2.0
MOVED_WALK_M = 10.0  # the walk for which it must seem that far off; echoes mislead for less
MOST_LOOSE = 0.3  # of the anchors that are heard, less one; the others must hold the track


class Watch:
    """Follows a trellis step by step."""

    def __init__(self, trellis: Trellis) -> None:
        self._trellis, memory = trellis, trellis.memory
        count = len(memory.offset)
        self._entries = memory.by_anchor(np.arange(len(memory.mean)))
        self._unheard_s, self._missed_s, self._heard_m, self._low_m = np.zeros((4, count))
        self._astray_walk_m, self._loose_m = np.zeros((2, count))
        self._residual_db, self._gain_residual_db = np.zeros(count), 0.0
        self._level_db = memory.offset.copy()
        self._ever_heard, self._heard_here, self._loose = np.zeros((3, count), dtype=bool)
        self._t = math.inf

    @property
    def trusted(self) -> Bools:
        return self._missed_s < SUSPECT_S

    def update(self, seen: Observation) -> None:
        trellis, memory = self._trellis, self._trellis.memory
        dt, self._t = max(seen.t - self._t, 0.0), seen.t
        self._unheard_s = np.where(seen.heard, 0, self._unheard_s + dt)
        self._missed_s[seen.heard] = 0
        self._ever_heard |= seen.heard
        if seen.status is not Status.TRACKING:
            return
        best = trellis.survivors.mean[:1, POSITION]
        path_db = expected_db(trellis.floor.terms(best, np.arange(len(seen.heard))), memory.shared)[
            0
        ]

        # A receiver may come to rest in a fade, so silence at rest counts only if it began there.
        self._heard_here = seen.heard | (self._heard_here & seen.still)
        missed = ~seen.heard & np.isfinite(seen.power_db) & (self._heard_here | (not seen.still))
        audible = path_db + self._level_db > seen.floor_db + AUDIBLE_DB
        self._missed_s += min(dt, 1.0) * (missed & audible)
        if seen.still:
            return

        signal_db = path_db + memory.offset
        residual_db = seen.power_db - with_noise_db(signal_db, seen.floor_db)
        # A weak anchor is heard only when fading lifts it, so its readings are biased.
        usable = seen.heard & (np.fmax(signal_db, seen.power_db) > seen.floor_db + AUDIBLE_DB / 2)
        self._follow_gain(residual_db[usable])
        self._follow_offsets(residual_db, usable)
        self._follow_levels(seen.heard)
        if seen.motion:
            self._follow_places()

    def _follow_gain(self, residual_db: Floats) -> None:
        if len(residual_db) > 2:
            share = 1 - math.exp(-self._trellis.model.step_s / GAIN_S)
            self._gain_residual_db += share * (
                float(np.median(residual_db)) - self._gain_residual_db
            )
        if abs(self._gain_residual_db) > GAIN_STEP * self._trellis.model.fading_db:
            self._gain_residual_db = 0.0
            self._trellis.doubt(np.array([0]), GAIN_JUMP_DB)

    def _follow_offsets(self, residual_db: Floats, usable: Bools) -> None:
        share = 1 - math.exp(-self._trellis.travel_m / OFFSET_M)
        self._residual_db[usable] += share * (residual_db - self._residual_db)[usable]
        if (misfit := np.abs(self._residual_db) > OFFSET_STEP_DB).any():
            self._trellis.doubt(self._entries[OFFSET, misfit], 1.5 * self._trellis.model.offset_db)
            self._residual_db[misfit] = 0

    def _follow_levels(self, heard: Bools) -> None:
        """An anchor's usual level follows its offset slowly, and not at all through a fall."""
        walked_m = heard * self._trellis.travel_m
        self._heard_m += walked_m
        fall_db, settled = self._level_db - self._trellis.memory.offset, self._heard_m > SETTLED_M
        low = settled & (fall_db > np.where(self._low_m > BLOCKED_M, BLOCKED_DB / 2, BLOCKED_DB))
        self._low_m = np.where(low, self._low_m + walked_m, 0)
        self._level_db -= fall_db * np.where(settled, ~low * walked_m / LEVEL_M, heard)

    def _follow_places(self) -> None:
        trellis, astray_m = self._trellis, self._astray_m()
        self._loose_m += self._loose * trellis.travel_m
        cleared = (self._loose_m > TRIAL_M) & (astray_m < CLEARED_M)
        if cleared.any():
            self._loose[cleared], self._loose_m[cleared], astray_m[cleared] = False, 0, 0
            trellis.reset(self._entries[ASTRAY_X:, cleared], trellis.model.astray_m)
        far = astray_m > np.where(self._astray_walk_m > MOVED_WALK_M, CLEARED_M, MOVED_M)
        self._astray_walk_m = far * (self._astray_walk_m + trellis.travel_m)

        # A moved anchor bends the track and makes others look wrong, so try the worst alone.
        worst = int(np.where(self._loose, 0, astray_m).argmax())
        spare = self._loose.sum() + 1 <= MOST_LOOSE * ((self._unheard_s < UNHEARD_S).sum() - 1)
        idle = not (self._loose & (self._loose_m < TRIAL_M)).any()
        if (
            spare
            and idle
            and not self._loose[worst]
            and astray_m[worst] > SUSPECT * trellis.model.astray_m
        ):
            self._loose[worst] = True
            trellis.doubt(self._entries[ASTRAY_X:, worst], LOOSE_M)
        usual = trellis.memory.by_anchor(trellis.memory.usual_variance)
        usual[ASTRAY_X:] = np.where(self._loose, LOOSE_M, trellis.model.astray_m) ** 2

    def _astray_m(self) -> Floats:
        memory = self._trellis.memory
        return np.asarray(np.hypot(*memory.by_anchor(memory.mean)[ASTRAY_X:]))

    def states(self) -> tuple[AnchorState, ...]:
        trellis = self._trellis
        return tuple(
            AnchorState(
                name,
                self._health(k),
                float(trellis.memory.offset[k]) if self._ever_heard[k] else None,
                float(self._residual_db[k]) if self._ever_heard[k] else None,
                float(self._unheard_s[k]),
            )
            for k, name in enumerate(trellis.floor.layout.anchor_ids)
        )

    def _health(self, k: int) -> Health:
        if self._missed_s[k] > DEAD_S:
            return Health.DEAD
        if self._unheard_s[k] > UNHEARD_S or not self._ever_heard[k]:
            return Health.UNHEARD
        if self._astray_walk_m[k] > MOVED_WALK_M:
            return Health.MOVED
        return Health.BLOCKED if self._low_m[k] > BLOCKED_M else Health.OK
