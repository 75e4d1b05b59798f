"""A robot's pose between fixes: the tracker's latest, carried forward by newer odometry."""

import math
import time
from typing import NamedTuple

from scatterfix.service.api.messages import CarriedPose, OdometryPose, Position
from scatterfix.service.bus.topics import FixMessage
from scatterfix.times import time_of
from scatterfix.tracker.pose import Pose

MAX_GAP_S = 2.0  # odometry that pauses for longer may have been reset meanwhile
# A step beyond these rates, and these margins for uneven time stamps, is a reset and no movement.
MAX_SPEED_M_S, STEP_MARGIN_M = 5.0, 0.25
MAX_TURN_DEG_S, TURN_MARGIN_DEG = 360.0, 15.0
SETTLE_S = 3.0  # after a reset, fixes that rest on the odometry before it may come for this long

Reading = tuple[float, float, float]  # x, y and yaw_deg in the odometry's frame


class _Sample(NamedTuple):
    t: float  # on the robot's clock
    reading: Reading
    received_s: float


class Robot:
    """Times that end in `_s` are those of a monotonic clock."""

    def __init__(self) -> None:
        self._pose: Pose | None = None
        self._floor: str | None = None
        self._newest: _Sample | None = None
        self._reset: tuple[_Sample, _Sample] | None = None  # the samples before and after the last

    def take_fix(self, fix: FixMessage, now_s: float) -> None:
        self._floor = fix.estimate.floor or self._floor
        if fix.pose is None:
            if fix.estimate.status != "overloaded":  # which says nothing about the odometry
                self._pose = None
        elif not self._is_before_reset(fix.pose.odometry, now_s):
            self._pose = Pose(**vars(fix.pose))
            if newest := self._fresh_sample(now_s):
                self._pose = self._pose.carried_forward(*newest.reading)

    def take_odometry(self, poses: list[tuple[float, float, float, float]], now_s: float) -> bool:
        """Whether any pose was new. One that is repeated, or a little out of order, is not."""
        before = self._newest
        for t, x, y, yaw_deg in poses:
            last, sample = self._newest, _Sample(t, (x, y, yaw_deg), now_s)
            if last and -MAX_GAP_S < t - last.t <= 0:
                continue
            if last and not _is_continuous(last, sample):
                self._pose, self._reset = None, (last, sample)
            self._newest = sample
        if self._newest is None or self._newest is before:
            return False
        if before is None:  # nothing shows that the pose's odometry is in the same frame
            self._pose = None
        elif self._pose:
            self._pose = self._pose.carried_forward(*self._newest.reading)
        return True

    def pose(self, position: Position, is_fix_fresh: bool, now_s: float) -> CarriedPose:
        """With neither fresh odometry nor a fresh fix, its coordinates are null."""
        pose, newest = self._pose, self._fresh_sample(now_s)
        head = CarriedPose(receiver=position.receiver, time=position.time, status=position.status)
        if pose is None or not (newest or is_fix_fresh):
            return head
        x, y, yaw_deg = pose.odometry
        values: dict[str, object] = {
            "x": round(pose.x, 4),
            "y": round(pose.y, 4),
            "yaw_deg": round(pose.yaw_deg, 3) % 360,
            "floor": self._floor,
            "covariance": pose.covariance,
            "coasting": pose.coasting or position.status != "tracking",
            "odometry": OdometryPose(t=newest.t if newest else None, x=x, y=y, yaw_deg=yaw_deg),
        }
        if newest:
            values["time"] = time_of(time.time() - (now_s - newest.received_s))
        return head.model_copy(update=values)

    def _fresh_sample(self, now_s: float) -> _Sample | None:
        newest = self._newest
        return newest if newest and now_s - newest.received_s <= MAX_GAP_S else None

    def _is_before_reset(self, reading: Reading, now_s: float) -> bool:
        if self._reset is None or now_s - self._reset[1].received_s > SETTLE_S:
            return False
        before, after = (_step(sample.reading, reading) for sample in self._reset)
        # A radian of turn counts as a metre.
        return before[0] + math.radians(before[1]) < after[0] + math.radians(after[1])


def _step(one: Reading, other: Reading) -> tuple[float, float]:
    """The distance in metres and the size of the turn in degrees."""
    return math.dist(one[:2], other[:2]), abs(math.remainder(other[2] - one[2], 360))


def _is_continuous(last: _Sample, sample: _Sample) -> bool:
    passed_s = sample.t - last.t
    distance_m, turn_deg = _step(last.reading, sample.reading)
    return (
        0 < passed_s <= MAX_GAP_S
        and distance_m <= MAX_SPEED_M_S * passed_s + STEP_MARGIN_M
        and turn_deg <= MAX_TURN_DEG_S * passed_s + TURN_MARGIN_DEG
    )
