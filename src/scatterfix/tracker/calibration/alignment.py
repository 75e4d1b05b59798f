"""Compares a robot's odometry with the radio: finds its clock's offset, and names its mistakes.

The radio's velocity here comes from each step's Doppler shifts alone. The filter's would not do,
as it follows the odometry and so agrees with it.
"""

import math
from collections import deque

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.tracker.measurement.odometry import Path
from scatterfix.tracker.types import Notice

WINDOW_S, EVERY_S = 60.0, 2.0
MAX_OFFSET_S = 10.0
LEAST_STEPS = 25  # on the move; twice as many before the offset leaps or a mirror is named
CONVINCING = 25.0  # the gain in log-likelihood, were the steps independent, that changes a belief
REFINING = 4.0  # the same for a change of offset within one step
POOR_FIT, GOOD_FIT = 0.3, 0.5  # shares of the radio's velocity; sound odometry explains 0.55 to 0.9
MOVING_M_S = 0.15
NOTED_OFFSET_S = 0.15
UNITS = {"feet": 0.3048, "inches": 0.0254, "centimetres": 0.01, "millimetres": 0.001}
YAWS = {"runs clockwise": -1.0, "is in radians": 180 / np.pi}


class Alignment:
    """`offset_s` is the odometry's time less the radio's. With a `mistake` it must not be used.

    `fit` is the share of the radio's velocity that it explains, NaN until that is known.
    """

    def __init__(self, path: Path, step_s: float) -> None:
        self._path, self._step_s = path, step_s
        self._steps: deque[tuple[float, complex, float]] = deque(maxlen=round(WINDOW_S / step_s))
        self._checked_t = -np.inf
        self.offset_s, self.fit = 0.0, math.nan
        self.mistake: Notice | None = None

    def notices(self) -> list[Notice]:
        if self.mistake or abs(self.offset_s) < NOTED_OFFSET_S:
            return [self.mistake] if self.mistake else []
        way = "ahead of" if self.offset_s > 0 else "behind"
        text = f"The odometry's clock is {abs(self.offset_s):.1f} s {way} the radio's"
        return [Notice("odometry_offset", f"{text}, which is allowed for.")]

    def update(self, t: float, velocity: complex, speed_m_s: float) -> None:
        """A step that ended at `t`: its velocity by Doppler shifts, and the filter's speed."""
        if speed_m_s < MOVING_M_S:
            return
        self._steps.append((t, velocity, speed_m_s))
        if t - self._checked_t >= EVERY_S and len(self._steps) >= LEAST_STEPS:
            self._checked_t = t
            self._compare(t)

    def _compare(self, now: float) -> None:
        step_s, count = self._step_s, round(WINDOW_S / self._step_s)
        times, velocities, speeds = map(np.array, zip(*self._steps, strict=True))
        number = count - 1 - np.round((now - times) / step_s).astype(int)
        radio, speed = np.zeros(count, complex), np.zeros(count)
        radio[number[number >= 0]], speed[number[number >= 0]] = (
            velocities[number >= 0],
            speeds[number >= 0],
        )
        reach = round(MAX_OFFSET_S / step_s)
        edges = now + self.offset_s + step_s * np.arange(-count - reach, reach + 1)
        horizon = now + self.offset_s
        wheels = np.diff(self._path.antenna_at(edges, horizon)) / step_s
        wheels[edges[1:] > horizon + 1e-3] = np.nan
        known, wheels = np.isfinite(wheels), np.nan_to_num(wheels)

        fits, steps = _fits(radio, wheels, known)
        if steps[reach] < LEAST_STEPS:
            return
        scores = -steps * np.log(1 - fits)
        # Another lag, or the mirror image, must be good and convincingly better.
        rivals = np.where((fits > GOOD_FIT) & (steps >= 2 * LEAST_STEPS), scores, 0)
        rivals[:, [0, -1]] = 0
        rivals -= [[CONVINCING], [2 * CONVINCING]]
        rivals[0, reach] = scores[0, reach]
        is_mirrored, best = map(int, np.unravel_index(rivals.argmax(), rivals.shape))
        self.fit, self.mistake = float(fits[is_mirrored, best]), None
        if is_mirrored:
            self.mistake = _mistake("frame is mirrored: y must point to the left of x")
        elif self.fit > GOOD_FIT:
            low, peak, high = -steps[best] * np.log(1 - fits[0, best - 1 : best + 2])
            part = float(np.clip((high - low) / 2 / max(2 * peak - low - high, 1e-9), -1, 1))
            is_refined = best != reach or part * (high - low) / 4 > REFINING
            self.offset_s += step_s * (best - reach + part * is_refined)
            both = known[best : best + count] & (speed > 0)
            metres = speed[both].sum() / np.abs(wheels[best : best + count][both]).sum()
            self.mistake = _wrong_unit(metres) or _wrong_yaw(*self._path.at(edges, horizon))


def _fits(radio: Complexes, wheels: Complexes, known: Floats) -> tuple[Floats, Floats]:
    """For each lag: the share of the radio's velocity that the wheels explain once they are turned
    and scaled, as they are and mirrored, and the steps that the two have in common."""
    moving = (radio != 0).astype(float)
    steps = np.correlate(known.astype(float), moving)
    power = np.correlate(np.abs(wheels) ** 2, moving) * np.correlate(
        known.astype(float), np.abs(radio) ** 2
    )
    common = np.abs([np.correlate(wheels, radio), np.correlate(wheels.conj(), radio)]) ** 2
    return np.minimum(common / (power + 1e-9), 0.99), steps


def _wrong_unit(metres: float) -> Notice | None:
    """`metres` is how far the radio went for each unit of the odometry."""
    if 0.5 < metres < 2:
        return None
    unit = min(UNITS, key=lambda name: abs(np.log(UNITS[name] / metres)))
    if 0.6 < UNITS[unit] / metres < 1.6:
        return _mistake(f"lengths seem to be in {unit}, and must be in metres")
    return _mistake(f"lengths must be in metres, and one of them seems to be {metres:.2g} m")


def _wrong_yaw(origin: Complexes, yaw_rad: Floats) -> Notice | None:
    """Most robots go the way that they face, or straight back."""
    moves, yaw_rad = np.diff(origin), (yaw_rad[1:] + yaw_rad[:-1]) / 2
    moves, yaw_rad = moves[np.abs(moves) > 0], yaw_rad[np.abs(moves) > 0]

    def straightness(factor: float) -> float:
        along = (moves * np.exp(-1j * factor * yaw_rad)) ** 2
        return float(abs(along.sum()) / (np.abs(along).sum() + 1e-9))

    for words, factor in YAWS.items():
        if 1 - straightness(factor) < min(0.1, (1 - straightness(1)) / 4 - 0.01):
            return _mistake(
                f"yaw {words}, or its frame is mirrored: give degrees, anticlockwise from x"
            )
    return None


def _mistake(words: str) -> Notice:
    return Notice("odometry_wrong", f"The odometry's {words}. It is not used.")
