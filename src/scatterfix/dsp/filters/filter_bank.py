"""The matched filters: follows the carrier, and measures both sidebands of each tone by window.

With y the samples under a taper w, mixed so that the carrier is at 0 Hz, and n counted from the
window's centre:

    A = Σ w·y·cos(ωn),  B = Σ w·y·sin(ωn),  upper = A − jB,  lower = A + jB

Cosines are even and sines odd, so each window is folded at its centre, which halves the work.
The taper is symmetric, so a filter that is a little off its tone loses gain but adds no phase. The
phase of `upper·lower` therefore does not depend on ω, and the mixer is common to all tones.
"""

from typing import NamedTuple

import numpy as np

from scatterfix.arrays import Complexes, Floats, Ints
from scatterfix.dsp.filters.decimator import BandFilter
from scatterfix.dsp.filters.sample_buffer import SampleBuffer
from scatterfix.dsp.filters.simd import aligned_zeros
from scatterfix.jit import kernel

TAPER_WINDOWS = 1.5  # a Hann taper this long has the noise bandwidth of one untapered window
PROBES = 4  # filters on empty frequencies, which measure the noise in each window
GEOMETRIC_BIAS = 0.6186  # Γ(9/8)^8: the geometric mean of eight noise powers, over their mean
CARRIER_HEARD = 12.0  # over the noise, which gets there in a few windows of 10,000
LOOP_GAIN = 0.15  # a window; lags a drift of 100 Hz/s by 5 Hz
LEVEL_GAIN = 1 / 128  # a window; the carrier's mean level must outlast a fade
VECTOR = 32  # filters are padded to a multiple of this, so that their loops leave no remainder
REMIX_RAD = 0.2  # across the taper; a mixer that far off the carrier loses 0.001 dB

# The carrier loop's state: radians a sample, and the last window's phase, centre and reading.
RATE, MIXER_RATE, PHASE, CENTRE, LAST_REAL, LAST_IMAG, LEVEL = range(7)


class FilterOutputs(NamedTuple):
    """N windows of K tones, before anything is judged."""

    at_s: Floats  # (N,) the sample that each is centred on, which is within one of its `t`
    sidebands: Floats  # (N, 4, K): upper's real and imaginary parts, then lower's
    noise: Floats  # (N,) in one sideband, from the probes
    carrier: Complexes  # (N,)
    carrier_hz: Floats  # (N,)


def response(offset_hz: Floats, window_s: float) -> Floats:
    """The amplitude that a filter gives for a unit tone so far from it."""
    x = offset_hz * window_s * TAPER_WINDOWS + 1e-7  # never exactly on the removable pole
    return np.asarray(np.sinc(x) / (1 - x**2))


class FilterBank:
    """Filters for K anchors and the noise probes, at a band's output rate."""

    def __init__(self, band: BandFilter, window_s: float, anchors: int) -> None:
        self._band = band
        length = TAPER_WINDOWS * window_s * band.rate_hz
        self.half = int(length / 2)
        taper = 1 + np.cos(2 * np.pi * np.arange(self.half + 1) / length)
        taper[0] /= 2  # the centre is in both halves
        self._taper = (taper / (2 * taper.sum())).astype(np.float32)
        self._lag = np.arange(-(-len(taper) // VECTOR) * VECTOR, dtype=np.float32)
        self._mixer = np.zeros((2, len(taper)), np.float32)
        self._waves = aligned_zeros(anchors + PROBES, 2, len(self._lag))
        self._folded = aligned_zeros(4, len(self._lag))
        self._anchors = anchors
        self._loop = np.zeros(7)
        self._radians = 2 * np.pi / band.rate_hz  # a sample, for each hertz

    @property
    def carrier_hz(self) -> float:
        return float(self._loop[RATE] / self._radians)

    @property
    def carrier_power(self) -> float:
        """The mean over the last second or so in which it was heard."""
        return float(self._loop[LEVEL])

    def lock(self, carrier_hz: float, power: float) -> None:
        self._loop[[RATE, MIXER_RATE, LEVEL]] = carrier_hz * self._radians, np.inf, power
        self._loop[[LAST_REAL, LAST_IMAG]] = 0

    def tune(self, tones_hz: Floats) -> None:
        """Set the filters: the anchors' shifts, then the probes'."""
        angle = (tones_hz * self._radians).astype(np.float32)[:, None] * self._lag
        np.cos(angle, out=self._waves[:, 0])
        np.sin(angle, out=self._waves[:, 1])
        self._waves /= self._band.gain(tones_hz).astype(np.float32)[:, None, None]

    def measure(self, buffer: SampleBuffer, centres: Ints) -> FilterOutputs:
        """Measure the windows centred on these samples of the stream."""
        count = len(centres)
        out = FilterOutputs(
            centres / self._band.rate_hz,
            np.empty((count, 4, self._anchors), np.float32),
            np.empty(count),
            np.empty(count, np.complex64),
            np.empty(count, np.float32),
        )
        _measure(
            buffer.samples.view(np.float32), buffer.start, centres, self._taper,
            self._mixer, self._folded, self._waves, self._loop, self._radians, *out[1:],
        )  # fmt: skip
        return out


@kernel
def _measure(
    flat: Floats, origin: int, centres: Ints, taper: Floats,
    mixer: Floats, folded: Floats, waves: Floats, loop: Floats, radians: float,
    sidebands: Floats, noise: Floats, carrier: Complexes, carrier_hz: Floats,
) -> None:  # fmt: skip
    anchors = len(waves) - PROBES
    for n in range(len(centres)):
        if abs(loop[RATE] - loop[MIXER_RATE]) * 2 * len(taper) > REMIX_RAD:
            loop[MIXER_RATE] = loop[RATE]
            _fill_mixer(mixer, taper, loop[RATE])
        hop = centres[n] - loop[CENTRE]
        loop[CENTRE] = centres[n]
        loop[PHASE] = (loop[PHASE] + loop[RATE] * hop) % (2 * np.pi)
        common = _phasor(-loop[PHASE])

        line = _fold(flat, centres[n] - origin, mixer, folded) * common

        product = 1.0
        for k in range(len(waves)):
            ar = ai = br = bi = np.float32(0)
            for j in range(waves.shape[2]):
                ar += folded[0, j] * waves[k, 0, j]
                ai += folded[1, j] * waves[k, 0, j]
                br += folded[2, j] * waves[k, 1, j]
                bi += folded[3, j] * waves[k, 1, j]
            upper = complex(float(ar + bi), float(ai - br)) * common
            lower = complex(float(ar - bi), float(ai + br)) * common
            if k < anchors:
                sidebands[n, 0, k], sidebands[n, 1, k] = upper.real, upper.imag
                sidebands[n, 2, k], sidebands[n, 3, k] = lower.real, lower.imag
            else:
                product *= (upper.real**2 + upper.imag**2) * (lower.real**2 + lower.imag**2)
        # A geometric mean, so that a spur on one probe does little.
        noise[n] = product ** (0.5 / PROBES) / GEOMETRIC_BIAS
        carrier[n], carrier_hz[n] = line, loop[RATE] / radians
        _follow(loop, line, noise[n], hop)


@kernel
def _fold(flat: Floats, centre: int, mixer: Floats, folded: Floats) -> complex:
    """Mix a window, and store its even part and its odd part. Return its sum."""
    sum_real = sum_imag = np.float32(0)
    for j in range(mixer.shape[1]):
        # Unsigned, or numba checks each index for counting from the end, and cannot vectorise.
        late, early, one = np.uint64(2 * (centre + j)), np.uint64(2 * (centre - j)), np.uint64(1)
        plus_real, plus_imag = flat[late] + flat[early], flat[late + one] + flat[early + one]
        less_real, less_imag = flat[late] - flat[early], flat[late + one] - flat[early + one]
        cos, sin = mixer[0, j], mixer[1, j]
        real, imag = plus_real * cos - less_imag * sin, plus_imag * cos + less_real * sin
        folded[0, j], folded[1, j] = real, imag
        folded[2, j] = less_real * cos - plus_imag * sin
        folded[3, j] = less_imag * cos + plus_real * sin
        sum_real += real
        sum_imag += imag
    return complex(sum_real, sum_imag)


@kernel
def _phasor(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@kernel
def _fill_mixer(mixer: Floats, taper: Floats, rate: float) -> None:
    step, wave = _phasor(-rate), 1 + 0j
    for j in range(len(taper)):
        mixer[0, j], mixer[1, j] = taper[j] * wave.real, taper[j] * wave.imag
        wave *= step


@kernel
def _follow(loop: Floats, line: complex, noise: float, hop: float) -> None:
    """A frequency-locked loop that slows down in a fade, and coasts while there is no carrier."""
    power = line.real**2 + line.imag**2
    if not CARRIER_HEARD * noise < power < np.inf:
        loop[LAST_REAL] = loop[LAST_IMAG] = 0
        return
    turn = line * complex(loop[LAST_REAL], -loop[LAST_IMAG])
    trust = min(1.0, 10 * abs(turn) / loop[LEVEL])
    loop[RATE] += LOOP_GAIN * trust * np.arctan2(turn.imag, turn.real) / max(hop, 1)
    loop[LEVEL] += LEVEL_GAIN * (min(power, 100 * loop[LEVEL]) - loop[LEVEL])
    loop[LAST_REAL], loop[LAST_IMAG] = line.real, line.imag
