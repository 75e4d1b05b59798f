"""Tells a receiver at rest from one that moves, while people walk about."""

from collections import deque

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.tracker.measurement.channels import Channels

SETTLE_STEPS = 5  # for which the channels must hold before the receiver is taken to be at rest
SETTLED = 0.3  # the typical link's relative change over those steps: about 2 cm of travel
LEFT = 0.55  # the change that ends a rest; a person who passes close by can make this much
MAX_NOISE = 0.2  # of a link's power, for it to have a say

BLOCK_STEPS = 2  # of a log, averaged together
BLOCKS, FEWEST_BLOCKS = 40, 8
STAYS_WHITE, TURNS_WHITE = 3.5, 0.7  # bounds on the correlation, in its own standard deviations


class ChannelRest:
    """At rest, the channels keep their pattern.

    The receiver's own motion changes every link together. A person who passes a tag changes that
    link alone, and after one who passes the receiver the pattern comes back.
    """

    def __init__(self) -> None:
        self._pattern: Complexes | None = None
        self._steps = 0

    def update(self, channels: Channels) -> bool:
        now = channels.samples[-1] * channels.amplitude
        now[channels.noise > MAX_NOISE] = np.nan
        if self._pattern is None:
            self._pattern = np.full_like(now, np.nan)
        pattern = self._pattern
        now, change = _aligned(now, pattern)
        if change > (LEFT if self._steps >= SETTLE_STEPS else SETTLED):
            self._pattern, self._steps = now, 0
            return False
        self._steps += change >= 0
        # The pattern soon stops following, so that a slow creep shows in the end.
        share = 1 / (self._steps + 1) if self._steps >= SETTLE_STEPS else 0.0
        self._pattern = np.where(
            np.isnan(pattern), now, pattern + share * np.nan_to_num(now - pattern)
        )
        return self._steps >= SETTLE_STEPS


def _aligned(now: Complexes, before: Complexes) -> tuple[Complexes, float]:
    """`now` without each carrier's common phase, and the median change; -1 with too few links."""
    power = np.abs(now) ** 2 + np.abs(before) ** 2 + 1e-30
    common = np.nansum(now * before.conj() * (1 / power), axis=1, keepdims=True)
    now = now * np.exp(-1j * np.angle(common))
    change = (np.abs(now - before) ** 2 / power).ravel()
    change = np.sort(change[np.isfinite(change)])
    return now, float(np.sqrt(change[len(change) // 2])) if len(change) > 1 else -1.0


class PowerRest:
    """At rest, a log's powers are white noise round constants. Motion makes neighbours alike."""

    def __init__(self) -> None:
        self._steps: list[Floats] = []
        self._blocks: deque[Floats] = deque(maxlen=BLOCKS)
        self._still = False

    def update(self, power_db: Floats) -> bool:
        """`power_db` (T,) is NaN where the step has no reading."""
        self._steps.append(power_db)
        if len(self._steps) < BLOCK_STEPS:
            return self._still
        self._blocks.append(_mean(np.array(self._steps)))
        self._steps.clear()
        if len(self._blocks) >= FEWEST_BLOCKS:
            self._still = self._correlation() < (STAYS_WHITE if self._still else TURNS_WHITE)
        return self._still

    def _correlation(self) -> float:
        """Of each tone's readings one and two apart, in standard deviations of white noise's."""
        blocks = np.array(self._blocks)
        # A logger may poll its anchors in turn, so each tone's readings are first closed up.
        blocks = np.take_along_axis(blocks, np.isnan(blocks).argsort(axis=0, kind="stable"), 0)
        present = np.isfinite(blocks)
        residual, count = np.where(present, blocks - _mean(blocks), 0), present.sum(axis=0)
        if not (count >= FEWEST_BLOCKS).any():
            return np.inf
        count = np.maximum(count, 2)
        variance = (residual**2).sum(axis=0) / (count - 1) + 0.3  # readings are rounded to 1 dB
        total = pairs = 0
        for lag in (1, 2):
            both = present[lag:].sum(axis=0)
            # Taking the mean off makes white noise correlate by -1 / count.
            alike = (residual[lag:] * residual[:-lag]).sum(axis=0) / variance
            total += (alike + both / count * (1 - 0.3 / variance)).sum()
            pairs += both.sum()
        return float(total / np.sqrt(pairs))


def _mean(values: Floats) -> Floats:
    """Down each column, of the values that are not NaN."""
    present = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(present, values, 0).sum(axis=0) / present.sum(axis=0))
