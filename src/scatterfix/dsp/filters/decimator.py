"""Runs a band filter over a stream that comes in blocks of any size."""

from typing import NamedTuple

import numpy as np

from scatterfix.arrays import Codes, Complexes, Samples
from scatterfix.dsp.filters.band_filter import GROUP, SPAN, BandFilter, Taps
from scatterfix.dsp.filters.sample_buffer import SampleBuffer


class Filtered(NamedTuple):
    """The outputs that lie wholly inside one block, which another thread can make beforehand."""

    taps: Taps  # they are of no use once the filter has been tuned again
    first: int
    outputs: Complexes  # (rows, M)


def filter_block(band: BandFilter, samples: Samples, index: int) -> Filtered:
    taps, first = band.taps, _first_output(band, index)
    inside = samples[_first_input(band, first) - index :]
    outputs = np.empty((band.rows, band.outputs(len(inside))), np.complex64)
    band.apply(taps, inside, outputs, 0, outputs.shape[1])
    return Filtered(taps, first, outputs)


class Decimator:
    """Fills a row of `buffer` for each band. Output m is centred half a sample before m·factor."""

    def __init__(self, band: BandFilter, index: int, keep: int, longest_push: int) -> None:
        self._band = band
        room = longest_push // band.factor + 2 * (SPAN + GROUP)
        self.buffer = SampleBuffer(band.rows, keep, room, _first_output(band, index))
        self._rest: Samples = np.empty(0, np.complex64)  # of the last block, still to be used

    def push(self, samples: Samples, index: int, until: int, made: Filtered | None = None) -> None:
        """Take in the block that begins at `index`, as far as `until`. Call again for the rest."""
        band, end = self._band, index + len(samples)
        if self._next_input < index:
            # Only the few outputs that straddle two blocks need their samples copied.
            seam = _joined(self._rest, samples[: band.length + GROUP * band.factor])
            seam_index = index - len(self._rest)
            self._filter(seam, seam_index, min(until, seam_index + len(seam)), None)
            if self._next_input < index:
                samples, index = seam, seam_index
        self._filter(samples, index, until, made)
        if until == end:
            self._rest = copy_of(samples[self._next_input - index :])

    def end_after(self, until: int) -> int:
        """Where `buffer` will end once the samples before `until` have been taken in."""
        return self.buffer.end + self._band.outputs(until - self._next_input)

    @property
    def _next_input(self) -> int:
        return _first_input(self._band, self.buffer.end)

    def _filter(self, samples: Samples, index: int, until: int, made: Filtered | None) -> None:
        band, start, first = self._band, self._next_input, self.buffer.end
        if not (count := band.outputs(until - start)):
            return
        at, out = self.buffer.extend(count), self.buffer.samples
        if made and made.taps is band.taps:
            out[:, at : at + count] = made.outputs[:, first - made.first :][:, :count]
        else:
            band.apply(band.taps, samples[start - index :], out, at, count)


def _first_input(band: BandFilter, output: int) -> int:
    return output * band.factor - band.length // 2


def _first_output(band: BandFilter, index: int) -> int:
    """Of the first group that needs no input before `index`."""
    return -(-(index + band.length // 2) // (GROUP * band.factor)) * GROUP


def copy_of(samples: Samples) -> Samples:
    """Still in integers, if they are."""
    if isinstance(samples, Codes):
        return Codes(samples.values.copy(), samples.zero, samples.unit)
    return samples.copy()


def _joined(early: Samples, late: Samples) -> Samples:
    """A copy of both, still in integers if both are."""
    if (
        isinstance(early, Codes)
        and isinstance(late, Codes)
        and (early.zero, early.unit) == (late.zero, late.unit)
    ):
        return Codes(np.concatenate((early.values, late.values)), late.zero, late.unit)
    return np.concatenate((np.asarray(early), np.asarray(late)))
