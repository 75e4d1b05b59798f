"""A fine spectrum of a short stretch of samples: its noise floor, and the lines that stand out."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.dsp.filters.band_filter import BandFilter

FLOOR_BINS = 128  # a piece of the floor: enough for 20% accuracy, and still follows a slope
FLOOR_QUANTILE = 0.35  # below the median, since a dense comb of tags fills many of the bins
LINE_SNR = 8.0  # over the floor; noise gets there in about one bin of a thousand
PROMINENCE = 4.0  # over the bins nearby, which the ripple on a strong line's skirt is not
NEARBY = np.array([-8, -7, -6, -5, -4, -3, 3, 4, 5, 6, 7, 8])  # just outside a line's main lobe
DYNAMIC_RANGE = 1e-12  # below this, single precision makes lines of its own
MAX_LINES = 1024  # two for each of the most tones, and as many again for harmonics and spurs


def wrap(hz: Floats, rate_hz: float) -> Floats:
    """Frequencies as sampling sees them: within half the rate of zero."""
    return np.asarray(hz - rate_hz * np.rint(hz / rate_hz))


@dataclass(frozen=True)
class Spectrum:
    """Powers are those of a tone, with 1 as full scale. Frequencies are from the IQ's centre."""

    rate_hz: float
    bin_hz: float
    hz: Floats  # (B,) rising
    power: Floats  # (B,)
    floor_hz: Floats  # (F,)
    floor: Floats  # (F,) mean noise power in a bin
    line_hz: Floats  # (L,) strongest first
    line_power: Floats  # (L,)
    line_snr: Floats  # (L,) over the floor

    def peak_near(self, hz: Floats) -> Floats:
        """The most power within two bins of each frequency."""
        bins = np.rint(wrap(hz - self.hz[len(self.hz) // 2], self.rate_hz) / self.bin_hz)
        near = bins.astype(int)[:, None] + len(self.hz) // 2 + np.arange(-2, 3)
        return np.asarray(self.power.take(near, mode="clip").max(axis=1))

    def floor_at(self, hz: Floats) -> Floats:
        middle = self.hz[len(self.hz) // 2]
        inside = middle + wrap(hz - middle, self.rate_hz)
        return np.asarray(np.interp(inside, self.floor_hz, self.floor))


class SpectrumAnalyser:
    """Makes spectra of a band's output from about `span_s` of it."""

    def __init__(self, band: BandFilter, span_s: float) -> None:
        self._band = band
        self.size = _fast_size(int(span_s * band.rate_hz))
        self._bin_hz = band.rate_hz / self.size
        hann = 1 - np.cos(2 * np.pi * np.arange(self.size, dtype=np.float32) / self.size)
        self._taper = np.repeat(hann, 2).astype(np.float32)
        self._piece = min(FLOOR_BINS, self.size // 4)
        wanted = int(2 * band.reach_hz / self._bin_hz) + self._piece
        count = min(wanted, self.size) // self._piece * self._piece
        self._bins = np.arange(count) - count // 2
        self._flatten = (band.gain(self._bins * self._bin_hz) ** -2).astype(np.float32)

    def __call__(self, samples: Complexes, centre_hz: float) -> Spectrum | None:
        """The spectrum of `size` samples of a band, or None if they hold nothing to measure."""
        with np.errstate(over="ignore", invalid="ignore"):
            tapered = (samples.view(np.float32) * self._taper).view(np.complex64)
            if not np.isfinite(tapered.sum()):
                tapered[~np.isfinite(tapered)] = 0
            bins = self._bins + round(centre_hz / self._bin_hz)
            # With a norm, numpy keeps to single precision, which is twice as fast.
            values = np.roll(np.fft.fft(tapered, norm="forward"), -bins[0])[: len(bins)]
            power = np.abs(values).astype(np.float32, copy=False) ** 2 * self._flatten
        strongest = float(power.max())
        if not 1e-24 < strongest < 1e24:
            return None
        power += np.float32(strongest * DYNAMIC_RANGE)
        hz, piece = bins * self._bin_hz, self._piece
        quantile = np.sort(power.reshape(-1, piece))[:, int(FLOOR_QUANTILE * piece)]
        floor = np.maximum(quantile / -np.log(1 - FLOOR_QUANTILE), strongest * DYNAMIC_RANGE)
        floor_hz = hz[piece // 2 :: piece]

        at = np.flatnonzero(power.reshape(-1, piece) > LINE_SNR * floor[:, None])
        at = at[(at > 0) & (at < len(power) - 1)]
        at = at[(power[at] > power[at - 1]) & (power[at] >= power[at + 1])]
        nearby = np.sort(power.take(at[:, None] + NEARBY, mode="clip"))[:, len(NEARBY) // 2]
        at = at[power[at] > PROMINENCE * nearby]
        at = at[np.argsort(-power[at], kind="stable")[:MAX_LINES]]
        # A line's top is close to a parabola in decibels.
        left, top, right = np.log(power[at + np.array([[-1], [0], [1]])], dtype=np.float64)
        lean = 0.5 * (right - left) / (2 * top - left - right + 1e-9)
        line_power = np.exp(top + np.minimum(0.25 * (right - left) * lean, 0.33))
        line_hz = hz[at] + lean * self._bin_hz
        line_snr = line_power / floor[at // piece]
        return Spectrum(
            self._band.rate_hz, self._bin_hz, hz, power, floor_hz, floor,
            line_hz, line_power, line_snr,
        )  # fmt: skip


def _fast_size(most: int) -> int:
    """The longest quick FFT that fits."""
    return max(odd << (most // odd).bit_length() - 1 for odd in (1, 3, 5, 15, 25) if odd <= most)
