"""What a receiver, and the band it listens to, do to a clean signal."""

import math
from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.errors import InputError
from scatterfix.sim.floor import require_within
from scatterfix.sim.randomness import Stream, generator, phasors

DRIFT_PERIOD_S = 180.0  # an oscillator follows the temperature, up and down
WANDER_MEMORY_S = 300.0  # the random walk of its frequency is pulled back over this time
BURST_S = 0.01
PAUSE_S = 0.1
OFF = -math.inf


@dataclass(frozen=True)
class Impairments:
    """How far the radios are from ideal. The defaults are a decent receiver on a quiet band."""

    offset_hz: float = 1300.0  # of the carrier from the centre of the IQ
    drift_hz: float = 30.0  # how far that swings each way
    linewidth_hz: float = 0.02  # phase noise: −101 dBc/Hz at 6.5 kHz
    tag_clock_error: float = 0.003  # each tag's shift is off by up to this share
    carrier_dbfs: float = -16.0  # the gain is set for this, where the carrier is strong
    noise_dbfs_hz: float = -112.0  # the converter's own noise
    noise_figure_db: float = 7.0
    dc_dbfs: float = OFF
    image_db: float = OFF  # the mirror image, against the signal
    spur_hz: float = 6504.0  # from the carrier's usual place, on one side only
    spur_dbfs: float = OFF
    bursts_per_s: float = 0.0  # other users of the band, 10 ms each
    burst_dbfs: float = -25.0
    pause_every_s: float = 0.0  # the transmitter stops for 0.1 s this often; 0 is never
    bits: int = 0  # of the converter, which clips too; 0 is floating point
    wander_hz: float = 0.0  # the oscillator's frequency walks at random, this far in a second

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_within(name, value, *_LIMITS.get(name, (OFF, 40.0)))  # the rest are in dB
        if self.bits % 1:
            raise InputError(f"bits is {self.bits:g}. Give a whole number.")


_LIMITS = {
    "offset_hz": (-5e6, 5e6),
    "drift_hz": (0, 1e5),
    "linewidth_hz": (0, 1e4),
    "tag_clock_error": (0, 0.2),
    "spur_hz": (-5e6, 5e6),
    "bursts_per_s": (0, 1 / BURST_S),
    "pause_every_s": (0, math.inf),
    "bits": (0, 24),
    "wander_hz": (0, 100),
}

IMPAIRMENTS = {
    "ideal": Impairments(0.0, 0.0, 0.0, 0.0, noise_dbfs_hz=OFF, noise_figure_db=OFF),
    "good": Impairments(),
    # A cheap dongle on a busy band
    "rough": Impairments(
        offset_hz=-21_000.0,
        drift_hz=250.0,
        linewidth_hz=0.05,
        tag_clock_error=0.018,
        dc_dbfs=-28.0,
        image_db=-32.0,
        spur_dbfs=-52.0,
        bursts_per_s=1.0,
        pause_every_s=4.0,
        bits=8,
    ),
}


class Oscillator:
    """The carrier's phase against the receiver's clock."""

    def __init__(self, impairments: Impairments, rate_hz: float, seed: int) -> None:
        self._impairments = impairments
        self._rate_hz = rate_hz
        self._jitter = generator(seed, Stream.PHASE_NOISE)
        self._wander = generator(seed, Stream.FREQUENCY_WALK)
        self._wandered_hz = 0.0
        self._phase, self._drift_phase = generator(seed, Stream.OSCILLATOR).uniform(0, math.tau, 2)

    def advance(self, t: Floats) -> Floats:
        """The phases of the next (N,) samples, which are at times `t`."""
        impaired = self._impairments
        # Drift and wander are slow enough to interpolate between knots 2 ms apart or less.
        stride = int(np.clip(0.002 * self._rate_hz, 1, 64))
        knots = np.append(t[::stride], t[-1] + 1 / self._rate_hz)
        swing = np.sin(math.tau * knots / DRIFT_PERIOD_S + self._drift_phase)
        slow = impaired.drift_hz * DRIFT_PERIOD_S * swing + self._phase
        if impaired.wander_hz:
            spans_s = np.diff(knots)
            steps_hz = (
                impaired.wander_hz * np.sqrt(spans_s) * self._wander.normal(size=len(spans_s))
            )
            steps_hz -= self._wandered_hz * spans_s / WANDER_MEMORY_S
            wandered_hz = self._wandered_hz + steps_hz.cumsum()
            wandered = math.tau * np.cumsum(wandered_hz * spans_s)
            slow[1:] += wandered
            self._wandered_hz, self._phase = wandered_hz[-1], self._phase + wandered[-1]
        phase = np.interp(t, knots, slow) + math.tau * impaired.offset_hz * t
        if impaired.linewidth_hz:
            step = math.sqrt(math.tau * impaired.linewidth_hz / self._rate_hz)
            walk = step * self._jitter.standard_normal(len(t), np.float32).cumsum(dtype=float)
            phase += walk
            self._phase += walk[-1]
        return np.asarray(phase)


class Receiver:
    """Takes a stream round the carrier, in units of full scale, and gives what is recorded."""

    def __init__(self, impairments: Impairments, rate_hz: float, noise: float, seed: int) -> None:
        """`noise` is the power in 1 Hz."""
        self._impairments = impairments
        self._rate_hz = rate_hz
        self._deviation = math.sqrt(noise * rate_hz / 2)
        self._seed = seed
        self._noise = generator(seed, Stream.NOISE)
        self._oscillator = Oscillator(impairments, rate_hz, seed)

    def receive(self, clean: Complexes, t: Floats, gain: Floats) -> Complexes:
        """The next (N,) samples, at times `t`. `gain` is any step in the receiver's gain."""
        impaired = self._impairments
        samples = clean * phasors(self._oscillator.advance(t))
        if impaired.pause_every_s:
            samples[t % impaired.pause_every_s > impaired.pause_every_s - PAUSE_S] = 0
        spur_hz = impaired.offset_hz + impaired.spur_hz
        if impaired.spur_dbfs > OFF and abs(spur_hz) < self._rate_hz / 2:
            samples += _amplitude(impaired.spur_dbfs) * phasors(math.tau * spur_hz * t)
        if impaired.bursts_per_s:
            self._add_bursts(samples, t)
        if self._deviation:
            samples += self._deviation * _normal(self._noise, len(t))
        samples *= gain
        if impaired.image_db > OFF:
            samples += _amplitude(impaired.image_db) * samples.conj()
        samples += _amplitude(impaired.dc_dbfs) * (0.8 + 0.6j)
        if impaired.bits:
            levels, parts = 2 ** (impaired.bits - 1), samples.view(np.float32)
            parts[:] = np.clip(np.rint(parts * levels), -levels, levels - 1) / levels
        return samples

    def _add_bursts(self, samples: Complexes, t: Floats) -> None:
        """One burst of wideband noise at a random time in each period."""
        period_s = 1 / self._impairments.bursts_per_s
        for period in range(int(t[0] / period_s), int(t[-1] / period_s) + 1):
            rng = generator(self._seed, Stream.BURSTS, period)
            start_s = period * period_s + rng.random() * (period_s - BURST_S)
            first, last = np.searchsorted(t, [start_s, start_s + BURST_S])
            deviation = _amplitude(self._impairments.burst_dbfs) / math.sqrt(2)
            samples[first:last] += deviation * _normal(self._noise, last - first)


def _amplitude(db: float) -> float:
    return float(10 ** (db / 20))


def _normal(rng: np.random.Generator, count: int) -> Complexes:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64)
