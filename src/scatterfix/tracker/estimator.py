"""One pass over a stream: the filter, with the checks that watch it and the robot that aids it."""

from dataclasses import replace

from scatterfix.tracker.calibration.health import HealthMonitor
from scatterfix.tracker.filter.fixes import Locator
from scatterfix.tracker.filter.particle_filter import ParticleFilter
from scatterfix.tracker.measurement.observations import Observation
from scatterfix.tracker.robot import Robot
from scatterfix.tracker.types import Fix, Notice, Status

SHORT_WALK_M = 2.0
NOT_MOVED_YET = Notice(
    "not_moved_yet",
    "The receiver has not moved yet, so its position is rough. A short walk will sharpen it.",
)


class Estimator:
    def __init__(self, particle_filter: ParticleFilter, robot: Robot | None = None) -> None:
        self.filter, self.robot = particle_filter, robot
        self.health = HealthMonitor(particle_filter)
        building, model = particle_filter.propagation.building, particle_filter.model
        self._locator = Locator(building, model.radius_scale)

    def step(self, seen: Observation) -> Observation:
        """Takes in the observation, and gives it as the filter understood it."""
        if self.robot:
            seen = self.robot.with_wheels(seen)
        if seen.status is Status.TRACKING:
            self.filter.step(seen, self.health.trusted)
            seen = replace(seen, still=self.filter.still)
            if self.robot:
                self.robot.compare(seen, self.filter)
        else:
            self.filter.drive_on(seen)
        self.health.update(seen)
        return seen

    def fix(self, seen: Observation) -> Fix:
        """For the observation that `step` has just given."""
        fix, scale = Fix(seen.t, seen.status), 1.0
        if seen.status is Status.TRACKING:
            posterior = self.filter.posterior()
            fix, scale = self._locator.fix(seen.t, posterior, seen.still), posterior.scale
            if seen.still and self.filter.walked_m < SHORT_WALK_M:
                fix = replace(fix, notices=(NOT_MOVED_YET,))
        return self.robot.with_pose(fix, seen.wheels, scale) if self.robot else fix
