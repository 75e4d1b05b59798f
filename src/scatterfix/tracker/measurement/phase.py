"""The sideband pair as a motion sensor.

An anchor's pair is u·l = h²·exp(2jθ): the tag's clock is gone, and the receiver's phase θ is the
same for all anchors. So from frame to frame its angle gives the change in range, up to a term that
all anchors share.
"""

from dataclasses import dataclass

import numpy as np
from scipy.constants import speed_of_light

from scatterfix.arrays import Bools, Complexes, Floats

BRISK_M_S = 1.5
MAX_TURN_RAD = 1.6  # a frame, at a brisk walk; beyond it two anchors' phases cannot be compared
MIN_VALID_SHARE = 0.4  # of a step's frames
MAX_WEIGHT = 30.0  # above 15 dB of SNR, multipath limits an anchor's phase and noise does not
REST_RAD = 0.25  # a change in the pairs smaller than this is no move: about 1 cm at 866 MHz
NOISE_MARGIN = 3.0  # times the change that noise alone would make


def radians_per_metre(carrier_hz: float) -> float:
    return float(4 * np.pi * carrier_hz / speed_of_light)


def phase_is_usable(carrier_hz: float, window_s: float) -> bool:
    return 0 < radians_per_metre(carrier_hz) * BRISK_M_S * window_s <= MAX_TURN_RAD


@dataclass(frozen=True)
class Motion:
    """What one step's phase says."""

    range_change_m: Floats  # (K,) up to a term common to all anchors
    jitter_rad: Floats  # (K,) spread of the frames' increments: high in fades and in noise
    still: bool


class MotionSensor:
    """Turns each step's pairs into a `Motion`."""

    def __init__(self, carrier_hz: float) -> None:
        self._rad_per_m = radians_per_metre(carrier_hz)
        self._last: Complexes | None = None  # the previous step's last frame
        self._rest: Complexes | None = None  # the pairs where the receiver stopped

    def forget(self) -> None:
        """The next frame does not follow the last."""
        self._last = None

    def measure(self, pair: Complexes, noise: Floats, valid: Bools) -> Motion | None:
        """From (N, K) pairs, (K,) noise powers and (N,) flags. None if too few frames count."""
        pair = np.where(valid[:, None] & np.isfinite(pair), pair, 0).astype(complex) / noise
        chain = pair if self._last is None else np.vstack([self._last, pair])
        self._last = pair[-1]
        turns = chain[1:] * chain[:-1].conj()
        linked = turns.any(axis=1)
        if linked.sum() < max(2, MIN_VALID_SHARE * len(pair)):
            return None

        turns = turns[linked]
        size = np.abs(turns) + 1e-12
        common = (turns * np.minimum(np.sqrt(size), MAX_WEIGHT) / size).sum(axis=1)
        increments = np.angle(turns * common.conj()[:, None])
        change = increments.mean(axis=0) * len(pair)  # frames that were lost moved as the others
        lost_share = 1 - len(turns) / len(pair)
        jitter = increments.std(axis=0) + lost_share * np.abs(change).mean() / len(pair)
        still = self._is_still(pair[valid])
        return Motion(-change / self._rad_per_m, jitter, still)

    def _is_still(self, pair: Complexes) -> bool:
        """Whether the pairs, in units of noise, are as they were when the receiver stopped.

        A fixed reference notices a slow creep that no single step would show.
        """
        lead = pair[:, np.abs(pair).sum(axis=0).argmax()]
        now = (pair * np.exp(-1j * np.angle(lead))[:, None]).mean(axis=0)
        rest, self._rest = self._rest, now
        if rest is None:
            return False
        snr = np.minimum(np.abs(now), np.abs(rest)) + 1e-12
        noise = 2 * (1 / snr + 1 / snr**2 + 1 / snr.max()) / len(pair)
        allowed = REST_RAD**2 + NOISE_MARGIN**2 * noise
        change = np.log((now + 1e-12) / (rest + 1e-12))
        # A change of gain or of the receiver's phase is common to all anchors, and is no move.
        change -= np.average(change, weights=1 / allowed)
        judges = allowed < 1
        if judges.sum() < 2 or np.mean(np.abs(change[judges]) ** 2 / allowed[judges]) > 1:
            return False
        self._rest = rest
        return True
