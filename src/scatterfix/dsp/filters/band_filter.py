"""Cuts the band round each carrier out of the full-rate samples, which it reads from memory once.

    y[m] = Σ h[j] · exp(−jω·j) · x[m·D + j],   j counted from the middle of the filter

This is a band-pass filter with no mixer: a tone keeps its frequency modulo the output rate, and its
phase. So the filter can be moved to follow the carrier without a step in any phase.

`h` is a Kaiser window, only four outputs long. It droops across the band, which `gain` lets the
caller undo, and holds everything that would alias into the band at least 60 dB down. It is
symmetric, so several bands share the sums and differences of the samples at ±j, which halves their
products. Samples of 8 bits are filtered in 16-bit integers, twice as many to a vector.
"""

from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scatterfix.arrays import Codes, Complexes, Floats, Ints, Samples
from scatterfix.dsp.filters import simd
from scatterfix.dsp.filters.simd import Array, Processor, Value
from scatterfix.jit import kernel

OVERSAMPLING = 4.25  # output rate over reach: with less, so short a filter lets aliases in
SPAN = 4  # the filter's length in outputs
KAISER_BETA = 9.0  # puts the first null where the first alias band begins
SHORTEST = 16  # samples: one vector of the narrowest. A shorter filter is padded with zeros
GROUP = 4  # outputs made together, which share each load of the taps
BANDS = 4  # made together where there are several, which share each load of the samples
PREFETCH_BYTES = 8192  # ahead of the filter; the processor does not foresee its order of reading
MAX_TAP_SUM = 2e7  # of a filter in integers, so that no sum overflows 32 bits


class Taps(NamedTuple):
    """B filters as (B, 2, ·), or their early halves if there are several.

    Against interleaved I and Q, one row gives an output's real part and one its imaginary.
    """

    floats: Floats
    integers: Ints
    integer_unit: float
    dc_gain: Floats  # (B,) of `floats`
    integer_dc_gain: Floats


class BandFilter:
    """Keeps `reach_hz` to either side of each of `centres_hz`."""

    def __init__(self, input_rate_hz: float, reach_hz: float, centres_hz: Floats) -> None:
        factor = max(1, int(input_rate_hz / (OVERSAMPLING * reach_hz)))
        self.factor = factor - factor % 4 if factor > 4 else factor  # whole vectors of taps
        self.rate_hz = input_rate_hz / self.factor
        self.reach_hz = reach_hz if factor > 1 else self.rate_hz / 2
        self.rows = 1 if len(centres_hz) == 1 else -(-len(centres_hz) // BANDS) * BANDS
        shape = np.kaiser(SPAN * self.factor + 2, KAISER_BETA)[1:-1]
        shape = np.pad(shape, max(0, SHORTEST - len(shape)) // 2) if factor > 1 else np.ones(1)
        self.length, self._shape = len(shape), shape / shape.sum()
        self._lag_s = (np.arange(self.length) - (self.length - 1) / 2) / input_rate_hz
        self._grid_hz = np.linspace(0, self.rate_hz / 2, 129)
        waves = np.cos(2 * np.pi * np.outer(self._grid_hz, self._lag_s))
        self._gain = (waves * self._shape).sum(axis=1)
        self.tune(centres_hz)

    def tune(self, centres_hz: Floats) -> None:
        """Make new `taps`. Whoever holds the old ones can go on using them."""
        self.centres_hz = np.array(centres_hz, np.float64)
        folds = 1 if self.rows == 1 else 2
        taps = self._shape * np.exp(2j * np.pi * np.outer(centres_hz, self._lag_s))
        pairs = np.stack([taps, 1j * taps], axis=1).view(np.float64)
        bands, used = len(pairs), pairs.shape[2] // folds
        unit = max(self._shape.max() / np.iinfo(np.int16).max, 1 / MAX_TAP_SUM)
        floats = simd.aligned_zeros((self.rows, 2, used))
        integers = simd.aligned_zeros((self.rows, 2, used), np.int16)
        floats[:bands, :, :used] = pairs[..., :used]
        integers[:bands, :, :used] = np.rint(pairs[..., :used] / unit)
        dc_gains = (folds * each[:, 0, ::2].sum(axis=1, dtype=float) for each in (floats, integers))
        self.taps = Taps(floats, integers, unit, *dc_gains)

    def gain(self, offset_hz: Floats) -> Floats:
        """The amplitude response at offsets from a centre."""
        return np.asarray(np.interp(np.abs(offset_hz), self._grid_hz, self._gain))

    def outputs(self, inputs: int) -> int:
        """How many outputs so many samples give, in whole groups."""
        return max(0, (inputs - self.length) // self.factor + 1) // GROUP * GROUP

    def apply(self, taps: Taps, samples: Samples, out: Complexes, at: int, count: int) -> None:
        """Fill `out[:, at : at + count]`, of `rows` rows, from the start of `samples`."""
        if self.factor == 1:
            out[:, at : at + count] = np.asarray(samples[:count])
            return
        weights: NDArray[Any] = taps.floats
        if isinstance(samples, Codes):
            flat, unit, dc_gain = samples.values.ravel(), float(samples.unit), taps.dc_gain
            if flat.itemsize == 1:
                weights, dc_gain = taps.integers, taps.integer_dc_gain
                unit *= taps.integer_unit
            scaling = np.full((self.rows, 2), unit, np.float32)
            scaling[:, 1] = dc_gain * (unit * float(samples.zero))
        else:
            flat, scaling = samples.view(np.float32), _UNSCALED
        flat.flags.writeable = False  # or numba would compile once more for read-only input
        step, length = 2 * self.factor, 2 * self.length
        _filter(flat, step, length, weights, scaling, out.view(np.float32), 2 * at, 2 * count)


_UNSCALED = np.tile(np.array([1, 0], np.float32), (256, 1))


@kernel
def _filter(
    flat: NDArray[Any], step: int, length: int, taps: NDArray[Any], scaling: Floats,
    out: Floats, at: int, count: int,
) -> None:  # fmt: skip
    """Lengths count I and Q apart. `scaling` has each band's factor, and what to subtract."""
    start = 0
    for to in range(at, at + count, 2 * GROUP):
        _prefetch(flat, start, GROUP * step)
        if len(taps) == 1:
            _one_band(flat, start, step, length, taps, scaling, 0, out, to)
        else:
            for band in range(0, len(taps), BANDS):
                _four_bands(flat, start, step, length, taps, scaling, band, out, to)
        start += GROUP * step


@simd.routine
def _prefetch(cpu: Processor, flat: Array, start: Value, count: Value) -> None:
    for j in cpu.loop(count, 8 * simd.VECTOR_BYTES // flat.bits):
        flat.prefetch(start + j + 8 * PREFETCH_BYTES // flat.bits)


def _filter_group(
    bands: int, together: int, cpu: Processor,
    flat: Array, start: Value, step: Value, length: Value,
    taps: Array, scaling: Array, band: Value, out: Array, to: Value,
) -> None:  # fmt: skip
    """A group of outputs for some bands, `together` at a time: as many as the registers hold."""
    narrow = flat.bits == 8
    width, element = (2 * cpu.lanes, simd.INT16) if narrow else (cpu.lanes, simd.FLOAT32)
    for first in range(0, GROUP, together):
        sums = cpu.sums(bands * together * 2, simd.INT32 if narrow else simd.FLOAT32)
        for j in cpu.loop(taps.row, width):
            for m in range(together):
                at = start + step * (first + m)
                real = imag = flat.load(at + j, width).widened(element)
                if bands > 1:
                    late = flat.load(at + length - width - j, width).widened(element)
                    real, imag = _fold(real, late)
                for b, (part, values) in product(range(bands), enumerate([real, imag])):
                    weights = taps.load(((band + b) * 2 + part) * taps.row + j, width)
                    sums[(b * together + m) * 2 + part].add_product(values, weights)
        totals, size = simd.totals(sums), 2 * together
        for b in range(bands):
            scale = scaling.load((band + b) * 2, 2)
            outputs = totals.pick(range(b * size, (b + 1) * size))
            outputs = outputs * scale.pick([0] * size) - scale.pick([1] * size)
            out.store((band + b) * out.row + to + 2 * first, outputs)


def _fold(early: Value, late: Value) -> tuple[Value, Value]:
    """early ± conj(late), with `late` backwards: for an output's real part, and its imaginary."""
    width = len(early)
    late = late.pick(width - 1 - (k ^ 1) for k in range(width))
    plus, minus = early + late, early - late
    i_then_q = [k + width * (k % 2) for k in range(width)]
    return plus.pick(i_then_q, minus), minus.pick(i_then_q, plus)


_one_band = simd.routine(partial(_filter_group, 1, GROUP))
_four_bands = simd.routine(partial(_filter_group, BANDS, 2))
