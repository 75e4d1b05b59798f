"""Cuts the band round the carrier out of the full-rate samples, reading each of them once.

    y[m] = Σ h[j] · exp(−jω·j) · x[m·D + j],   j counted from the middle of the filter

This is a band-pass filter with no mixer: a tone keeps its frequency modulo the output rate, and its
phase. So the filter can be moved to follow the carrier without a step in any phase.

`h` is a Kaiser window, only four outputs long. It droops across the band, which `gain` lets the
caller undo, and holds everything that would alias into the band at least 60 dB down.
"""

import numpy as np

from scatterfix.arrays import CLIPPED, Codes, Complexes, Floats, Ints, Samples
from scatterfix.dsp.filters.sample_buffer import SampleBuffer
from scatterfix.dsp.filters.simd import aligned_zeros
from scatterfix.jit import kernel

OVERSAMPLING = 4.25  # output rate over reach: with less, so short a filter lets aliases in
SPAN = 4  # the filter's length in outputs
KAISER_BETA = 9.0  # puts the first null where the first alias band begins
GROUP = 4  # outputs made together, which share each load of the taps
DECODED = 2048  # samples at a time, which stay in the fastest cache until they are filtered


class BandFilter:
    """A filter that keeps `reach_hz` to either side of `centre_hz`."""

    def __init__(self, input_rate_hz: float, reach_hz: float, centre_hz: float = 0.0) -> None:
        factor = max(1, int(input_rate_hz / (OVERSAMPLING * reach_hz)))
        self.factor = factor - factor % 4 if factor > 4 else factor  # whole vectors of taps
        self.rate_hz = input_rate_hz / self.factor
        self.reach_hz = min(reach_hz, self.rate_hz / 2)
        self.length = SPAN * self.factor if self.factor > 1 else 1
        self._lag_s = (np.arange(self.length) - (self.length - 1) / 2) / input_rate_hz
        self._shape = np.kaiser(self.length + 2, KAISER_BETA)[1:-1]
        self._shape /= self._shape.sum()
        self._grid_hz = np.linspace(0, self.rate_hz / 2, 129)
        waves = np.cos(2 * np.pi * np.outer(self._grid_hz, self._lag_s))
        self._gain = (waves * self._shape).sum(axis=1)
        self._taps = aligned_zeros(2, 2 * self.length)
        outputs = (DECODED // (GROUP * self.factor) + 1) * GROUP
        self._decoded = aligned_zeros(2 * ((outputs - 1) * self.factor + self.length))
        self.tune(centre_hz)

    def tune(self, centre_hz: float) -> None:
        self.centre_hz = centre_hz
        taps = self._shape * np.exp(2j * np.pi * centre_hz * self._lag_s)
        # Against interleaved I and Q, one row gives the output's real part and one its imaginary.
        self._taps.view(np.complex64)[:] = taps, 1j * taps

    def gain(self, offset_hz: Floats) -> Floats:
        """The amplitude response at offsets from the centre."""
        return np.asarray(np.interp(np.abs(offset_hz), self._grid_hz, self._gain))

    def outputs(self, inputs: int) -> int:
        """How many outputs so many samples give, in whole groups."""
        return max(0, (inputs - self.length) // self.factor + 1) // GROUP * GROUP

    def apply(self, samples: Samples, out: Complexes, levels: Floats | None = None) -> None:
        """Fill `out` from the start of `samples`. See `Decimator` for `levels`."""
        tally = np.zeros(3) if levels is None else levels
        work = self._taps, 2 * self.factor, out.view(np.float32), tally
        if isinstance(samples, Codes):
            _filter_codes(samples.values.ravel(), samples.zero, samples.unit, self._decoded, *work)
        else:
            flat = samples.view(np.float32)
            flat.flags.writeable = False  # or numba would compile once more for read-only input
            _filter(flat, *work)


class Decimator:
    """Runs a `BandFilter` over a stream. Output m is centred on input m·factor, to half a sample.

    `levels` tallies one input in each group: how many were seen, how many clipped, and the peak.
    """

    def __init__(self, band: BandFilter, index: int, keep: int, longest_push: int) -> None:
        self._band = band
        first = index // (band.factor * GROUP) * GROUP
        self._rest = np.full(index - first * band.factor + band.length // 2, np.nan, np.complex64)
        self.buffer = SampleBuffer(keep, longest_push // band.factor + 2 * (SPAN + GROUP), first)
        self.levels = np.zeros(3)

    def push(self, samples: Samples) -> None:
        band, held = self._band, len(self._rest)
        out = self.buffer.extend(band.outputs(held + len(samples)))
        # Only the few outputs that straddle two blocks need their samples copied.
        seam = np.concatenate(
            (self._rest, np.asarray(samples[: band.length + GROUP * band.factor]))
        )
        straddling = band.outputs(len(seam))
        band.apply(seam, out[:straddling], self.levels)
        if len(out) > straddling:
            band.apply(samples[straddling * band.factor - held :], out[straddling:], self.levels)
        used = len(out) * band.factor
        self._rest = seam[used:] if used < held else np.asarray(samples[used - held :]).copy()


@kernel
def _filter_codes(
    codes: Ints, zero: np.float32, unit: np.float32, flat: Floats,
    taps: Floats, step: int, out: Floats, levels: Floats,
) -> None:  # fmt: skip
    overhang = taps.shape[1] - step
    outputs = (len(flat) - overhang) // step
    for first in range(0, len(out) // 2, outputs):
        part, values = out[2 * first : 2 * (first + outputs)], codes[first * step :]
        for j in range(len(part) // 2 * step + overhang):
            flat[j] = (np.float32(values[j]) - zero) * unit
        _filter(flat, taps, step, part, levels)


@kernel
def _filter(flat: Floats, taps: Floats, step: int, out: Floats, levels: Floats) -> None:
    real, imag = taps[0], taps[1]
    clipped, peak = 0, levels[2]
    for group in range(len(out) // (2 * GROUP)):
        at = group * GROUP * step
        a, b, c, d = flat[at:], flat[at + step :], flat[at + 2 * step :], flat[at + 3 * step :]
        ar = ai = br = bi = cr = ci = dr = di = np.float32(0)
        for j in range(len(real)):
            ar += a[j] * real[j]
            ai += a[j] * imag[j]
            br += b[j] * real[j]
            bi += b[j] * imag[j]
            cr += c[j] * real[j]
            ci += c[j] * imag[j]
            dr += d[j] * real[j]
            di += d[j] * imag[j]
        y = out[2 * GROUP * group :]
        y[0], y[1], y[2], y[3], y[4], y[5], y[6], y[7] = ar, ai, br, bi, cr, ci, dr, di
        level = max(abs(a[0]), abs(a[1]))
        if level < np.inf:
            clipped += level >= CLIPPED
            peak = max(peak, level)
    levels[0] += len(out) // (2 * GROUP)
    levels[1] += clipped
    levels[2] = peak
