"""One pass over a stream: the filter, with the checks that watch it and the robot that aids it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scatterfix.tracker.calibration.health import HealthMonitor
from scatterfix.tracker.calibration.hypothesis import Changes
from scatterfix.tracker.calibration.site_fit import SWAPPED_IQ, SiteFit
from scatterfix.tracker.filter.fixes import Locator
from scatterfix.tracker.filter.particle_filter import LOST_S, ParticleFilter
from scatterfix.tracker.filter.posterior import Posterior
from scatterfix.tracker.measurement.channels import wavenumber
from scatterfix.tracker.measurement.legs import Legs
from scatterfix.tracker.measurement.observations import Observation
from scatterfix.tracker.robot import Robot
from scatterfix.tracker.types import Fix, Notice, Status

CHECKED_TONES, LEAST_CHECKED = 12, 3  # the loudest of a leg
SHORT_WALK_M = 2.0
UNTOLD_S = 20.0  # for so long, powers alone may not tell rest from motion
NOT_MOVED_YET = Notice(
    "not_moved_yet",
    "The receiver has not moved yet, so its position is rough. A short walk will sharpen it.",
)
MAY_BE_OUTSIDE = Notice(
    "faint",
    "Every tone is faint, so the receiver may be outside the site. A walk past the anchors will "
    "tell. If it is inside, strengthen the transmitter or raise the gain.",
)


class Verdict(NamedTuple):
    """What the checks say at one step."""

    fits: bool
    least_radius_m: float
    notices: tuple[Notice, ...]

    def fix(self, seen: Observation, locator: Locator, posterior: Posterior | None) -> Fix:
        if posterior is None:
            return Fix(seen.t, seen.status)
        if not self.fits:
            return Fix(seen.t, Status.SITE_MISMATCH, notices=self.notices)
        fix = locator.fix(seen.t, posterior, seen.still, self.least_radius_m)
        return replace(fix, notices=self.notices) if self.notices else fix


class Estimator:
    def __init__(self, particle_filter: ParticleFilter, robot: Robot | None = None) -> None:
        self.filter, self._robot = particle_filter, robot
        building = particle_filter.propagation.building
        self.health, self.site = HealthMonitor(particle_filter), SiteFit(building)
        self._legs = Legs(particle_filter.model.step_s, wavenumber(building.layout.carrier_hz or 0))
        self._heard_t, self._snr_db = -math.inf, 0.0
        self._first_t, self._found_t, self._walked_m = math.inf, 0.0, 0.0
        self.verdict = Verdict(True, 0.0, ())

    def step(self, seen: Observation) -> Observation:
        """Takes in the observation, and gives it as the filter understood it."""
        seen = seen.conjugated() if self.site.swapped_iq else seen
        seen = self._robot.with_wheels(seen) if self._robot else seen
        if seen.status is not Status.TRACKING:
            self.filter.drive_on(seen)
            self.health.update(seen)
            return seen
        self.filter.step(seen, self.health.trusted)
        if seen.still != self.filter.still:
            seen = replace(seen, still=self.filter.still)
        if self._robot:
            self._robot.compare(seen, self.filter)
        self.health.update(seen)
        self._check(seen)
        return seen

    def _check(self, seen: Observation) -> None:
        site, posterior, is_stale = self.site, self.filter.posterior(), False
        self._snr_db += 0.2 * (seen.snr_db() - self._snr_db)
        if seen.t - self._heard_t > LOST_S:
            self._snr_db, self._found_t = seen.snr_db(), seen.t
        if seen.t - self._found_t < LOST_S:
            site.start(self._snr_db)
        self._heard_t, self._first_t = seen.t, min(self._first_t, seen.t)
        if not seen.still and (seen.channels or seen.t - self._first_t > UNTOLD_S):
            self._walked_m += self.filter.travel_m
        if (
            seen.channels
            and not seen.still
            and (leg := self._legs.push(seen, posterior.centre, self.filter.travel_m))
        ):
            tones = np.flatnonzero(np.isfinite(leg.power_db))
            tones = tones[np.argsort(-leg.level_db[tones])[:CHECKED_TONES]]
            changes = Changes(self.filter.anchors[tones], leg.range_m[tones], leg.power_db[tones])
            if not site.mistake and self.filter.search.is_over():
                self.health.misplaced.update(changes, posterior.floor, leg.places)
            changes = changes.only(~self.health.misplaced.moved[changes.anchors])
            if len(changes.anchors) >= LEAST_CHECKED:
                is_stale = site.update(changes, posterior.floor, posterior.centre, self._snr_db)
            if is_stale or site.mistake:  # the anchors are not to blame
                self.health = HealthMonitor(self.filter)
        if is_stale:
            self.filter.restart()

        notices = [site.mistake] if site.mistake else self.health.misplaced.notices()
        notices += [SWAPPED_IQ] * site.swapped_iq
        if not site.mistake and seen.still and self._walked_m < SHORT_WALK_M:
            notices.append(MAY_BE_OUTSIDE if site.least_radius_m() else NOT_MOVED_YET)
        self.verdict = Verdict(
            not (site.mistake or is_stale),
            max(site.least_radius_m(), self.filter.search.doubt_m),
            tuple(notices),
        )
