"""A robot's odometry as it really comes, reduced to its antenna's velocity in each step.

Poses may come at any rate, late, with gaps, or reset to zero. They are joined into one path in the
frame that the first of them had.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.tracker.types import Odometry

MAX_GAP_S = 1.5  # between two poses that are joined by a line
MAX_LATE_S = 0.7  # for so long after the next pose was due, the last velocity is kept
VELOCITY_S = 0.08  # the least time over which that velocity is measured
# A step that beats both the one before and these limits is a reset, and no movement.
JUMP_M, JUMP_M_S, JUMP_RAD, JUMP_RAD_S, JUMP_TIMES = 0.1, 1.5, 0.25, 3.0, 4.0
MAX_POSES = 200_000  # that wait for their readings, or lie behind them; the oldest go first


@dataclass(frozen=True)
class Wheels:
    """One step of odometry, in its own frame. Vectors are x + jy."""

    velocities: Complexes  # (parts,) of the antenna, in equal parts of the step
    correction: complex  # how much further the antenna had come than the last step took it to have
    origin: complex  # of the robot, at the step's end
    yaw_rad: float  # at the step's end
    turn_rad: float  # within the step
    reading: tuple[float, float, float]  # the x, y and yaw_deg that the robot gave for that end

    def reversed(self) -> "Wheels":
        """As a drive backwards in time would give it."""
        velocities, yaw_rad = -self.velocities[::-1], self.yaw_rad - self.turn_rad
        return replace(self, velocities=velocities, yaw_rad=yaw_rad, turn_rad=-self.turn_rad)


class Path:
    """The joined poses. Only those up to a `horizon` are used, which keeps a tracker causal."""

    def __init__(self, antenna_m: tuple[float, float]) -> None:
        self.antenna = complex(*antenna_m)
        self.t: Floats = np.empty(0)
        self.yaw_rad: Floats = np.empty(0)
        self.origin: Complexes = np.empty(0, complex)
        self._given: Floats = np.empty((0, 3))  # x, y and yaw in radians, as they came
        self._last_end: tuple[float, complex] = math.nan, 0j

    def push(self, odometry: Odometry) -> None:
        """Poses that are not finite, or not later than all before them, are left out."""
        rows = np.column_stack([odometry.t, odometry.xy, np.radians(odometry.yaw_deg)])
        rows = rows[(np.abs(rows) < 1e12).all(axis=1)]
        latest = np.maximum.accumulate(
            np.append(self.t[-1:] if len(self.t) else -np.inf, rows[:, 0])
        )
        rows = rows[rows[:, 0] > latest[:-1] + 1e-6]
        if not len(rows):
            return
        if not len(self.t):
            self.t, self._given, rows = rows[:1, 0], rows[:1, 1:], rows[1:]
            self.origin, self.yaw_rad = self._given[:, :2] @ [1, 1j], self._given[:, 2]
        t, given = np.append(self.t[-2:], rows[:, 0]), np.vstack([self._given[-2:], rows[:, 1:]])
        moves, turns = (each[len(each) - len(rows) :] for each in _increments(t, given))
        yaw_rad = self.yaw_rad[-1] + np.append(0, turns.cumsum())
        origin = self.origin[-1] + (moves * np.exp(1j * yaw_rad[:-1])).cumsum()
        first = max(len(self.t) - MAX_POSES, 0)
        self.t = np.append(self.t[first:], rows[:, 0])
        self.origin = np.append(self.origin[first:], origin)
        self.yaw_rad = np.append(self.yaw_rad[first:], yaw_rad[1:])
        self._given = np.vstack([self._given[first:], rows[:, 1:]])

    def forget_before(self, t: float) -> None:
        first = max(int(np.searchsorted(self.t, t)) - 2, 0)
        self.t, self.origin = self.t[first:], self.origin[first:]
        self.yaw_rad, self._given = self.yaw_rad[first:], self._given[first:]

    def at(self, t: Floats, horizon: float) -> tuple[Complexes, Floats]:
        """The origin and the yaw at rising times. NaN in a gap, and long after the last pose."""
        end = int(np.searchsorted(self.t, horizon + 1e-6))
        if end < 2:
            return np.full(len(t), np.nan, complex), np.full(len(t), np.nan)
        times = self.t[:end]
        after = np.minimum(np.maximum(np.searchsorted(times, t), 1), end - 1)
        earlier = max(int(np.searchsorted(times, times[-1] - VELOCITY_S, "right")) - 1, 0)
        before = np.where(t > times[-1], earlier, after - 1)
        span_s = times[after] - times[before]
        share = (t - times[before]) / span_s
        known = (span_s <= MAX_GAP_S) & (share > -1e-3) & (t <= times[-1] + span_s + MAX_LATE_S)
        share = np.where(known, share, np.nan)
        origin, yaw_rad = self.origin[before], self.yaw_rad[before]
        origin = origin + share * (self.origin[after] - origin)
        return origin, yaw_rad + share * (self.yaw_rad[after] - yaw_rad)

    def antenna_at(self, t: Floats, horizon: float) -> Complexes:
        origin, yaw_rad = self.at(t, horizon)
        return np.asarray(origin + self.antenna * (np.cos(yaw_rad) + 1j * np.sin(yaw_rad)))

    def wheels(self, start: float, end: float, parts: int, horizon: float) -> Wheels | None:
        """The step between two times. None unless all of it is known."""
        origin, yaw_rad = self.at(np.linspace(start, end, parts + 1), horizon)
        (last_t, last), self._last_end = self._last_end, (math.nan, 0j)
        if np.isnan(yaw_rad).any():
            return None
        antenna = origin + self.antenna * np.exp(1j * yaw_rad)
        self._last_end = end, antenna[-1]
        correction = antenna[0] - last if abs(start - last_t) < 1e-3 else 0j

        n = max(int(np.searchsorted(self.t, min(end, horizon) + 1e-6)) - 1, 0)
        x, y, given_rad = self._given[n]
        place = complex(x, y) + (origin[-1] - self.origin[n]) * cmath.rect(
            1, given_rad - self.yaw_rad[n]
        )
        reading = place.real, place.imag, math.degrees(given_rad + yaw_rad[-1] - self.yaw_rad[n])
        velocities, turn_rad = np.diff(antenna) * parts / (end - start), yaw_rad[-1] - yaw_rad[0]
        return Wheels(velocities, correction, origin[-1], yaw_rad[-1], turn_rad, reading)


def _increments(t: Floats, given: Floats) -> tuple[Complexes, Floats]:
    """Each move in the robot's own frame, and each turn. A reset repeats the motion before it."""
    dt = np.diff(t)
    moves = np.diff(given[:, :2] @ [1, 1j]) * np.exp(-1j * given[:-1, 2])
    turns = (np.diff(given[:, 2]) + math.pi) % math.tau - math.pi
    usual_moves, usual_turns = (np.append(0, (each / dt)[:-1]) * dt for each in (moves, turns))
    reset = np.abs(moves) > JUMP_M + JUMP_M_S * dt + JUMP_TIMES * np.abs(usual_moves)
    reset |= np.abs(turns) > JUMP_RAD + JUMP_RAD_S * dt + JUMP_TIMES * np.abs(usual_turns)
    return np.where(reset, usual_moves, moves), np.where(reset, usual_turns, turns)
