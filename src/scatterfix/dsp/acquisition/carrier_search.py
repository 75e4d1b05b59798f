"""Finds the carrier: the line with sideband pairs round it, which need not be the strongest."""

from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Samples
from scatterfix.dsp.acquisition.pairs import pairs_round
from scatterfix.dsp.acquisition.shift_table import ShiftTable
from scatterfix.dsp.acquisition.spectrum import Spectrum, SpectrumAnalyser
from scatterfix.dsp.filters.decimator import GROUP, BandFilter
from scatterfix.dsp.filters.sample_buffer import SampleBuffer

CANDIDATES = 24  # the strongest lines, among which the carrier must be
CARRIER_SNR = 100.0  # over the floor: with less, it would be lost in the noise of a single window
PAIR_SNR = 14.0  # over the floor, for a pair to vouch for the line between them
ENOUGH_PAIRS = 3  # a line with this many listed pairs is the carrier, so weaker lines need no look
DC_SPIKE = 1e-3  # the strongest line at 0 Hz that is put down to the receiver itself


@dataclass(frozen=True)
class Line:
    hz: float
    power: float
    evidence: float  # that it is the carrier; 0 with no pair round it


class CarrierSearch:
    """Looks at all frequencies where the carrier could be, in the last `span_s` of samples."""

    def __init__(
        self, rate_hz: float, centre_hz: float, search_hz: float, reach_hz: float, span_s: float
    ) -> None:
        self._centre_hz, self._search_hz = centre_hz, search_hz
        self._band = BandFilter(rate_hz, search_hz + reach_hz)
        self._band.tune(centre_hz if self._band.reach_hz < rate_hz / 2 else 0.0)
        self._analyse = SpectrumAnalyser(self._band, span_s - 2 * GROUP / self._band.rate_hz)
        self._outputs = -(-self._analyse.size // GROUP) * GROUP
        self.span = (self._outputs - 1) * self._band.factor + self._band.length
        self._buffer = SampleBuffer(self.span, self.span)
        self._unbroken = 0

    def record(self, samples: Samples, index: int) -> None:
        self._unbroken = len(samples) + (self._unbroken if index == self._buffer.end else 0)
        latest = samples[-self.span :]
        self._buffer.extend(len(latest))[:] = np.asarray(latest)
        self._buffer.end = index + len(samples)

    def spectrum(self, index: int) -> Spectrum | None:
        """Of the samples just before `index`, if they were all recorded."""
        if index != self._buffer.end or self._unbroken < self.span:
            return None
        samples = self._buffer.latest()
        if self._band.factor > 1:
            self._band.apply(samples, samples := np.empty(self._outputs, np.complex64))
        return self._analyse(samples[-self._analyse.size :])

    def carrier(self, spectrum: Spectrum, shifts: ShiftTable) -> Line | None:
        """The line with the best pairs round it, or else the strongest."""
        within = np.abs(spectrum.line_hz - self._centre_hz) <= self._search_hz
        lines = []
        for i in np.flatnonzero(within & (spectrum.line_snr > CARRIER_SNR))[:CANDIDATES]:
            hz, power = float(spectrum.line_hz[i]), float(spectrum.line_power[i])
            pairs = pairs_round(spectrum, hz, power)
            pairs = pairs[pairs.matched & (pairs.snr > PAIR_SNR)]
            placed = shifts.candidates(pairs.shift_hz).any(axis=0)
            # Pairs that the site does not list count for little: a comb of tags mirrors itself.
            # Nor is a tag stronger than the carrier, unless that is in a deep fade.
            listed = np.where(pairs.power < power, 1.0, 0.1)
            weight = np.where(placed, listed, 0.01 * (pairs.power < power / 100))
            evidence = float((weight * np.log(pairs.snr)).sum())
            if evidence or abs(hz) > spectrum.bin_hz or power > DC_SPIKE:
                lines.append(Line(hz, power, evidence))
            if (weight == 1).sum() >= ENOUGH_PAIRS:
                break
        return max(lines, key=lambda line: (line.evidence, line.power), default=None)
