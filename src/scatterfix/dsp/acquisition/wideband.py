"""The spectrum of the whole sampled band, from the latest samples."""

import numpy as np

from scatterfix.arrays import Floats, Samples
from scatterfix.dsp.acquisition.spectrum import Spectrum, SpectrumAnalyser
from scatterfix.dsp.filters.band_filter import GROUP, BandFilter
from scatterfix.dsp.filters.sample_buffer import SampleBuffer

LEAST_REACH_HZ = 1.25e6  # keeps a band of 10 MS/s whole. A wider one is cut down to save memory


class Wideband:
    """Covers at least `margin_hz` round each of `carriers_hz`, over the last `span_s`."""

    def __init__(
        self, rate_hz: float, carriers_hz: Floats, margin_hz: float, span_s: float
    ) -> None:
        reach_hz = max(float(np.ptp(carriers_hz)) / 2 + margin_hz, LEAST_REACH_HZ)
        self._band = band = BandFilter(rate_hz, reach_hz, np.zeros(1))
        if band.factor > 1:
            band.tune(np.array([(carriers_hz.min() + carriers_hz.max()) / 2]))
        self._analyse = SpectrumAnalyser(band, span_s - 2 * GROUP / band.rate_hz)
        self._outputs = -(-self._analyse.size // GROUP) * GROUP
        self._span = (self._outputs - 1) * band.factor + band.length
        self._buffer = SampleBuffer(1, self._span, self._span)
        self._unbroken = 0
        self.last: Spectrum | None = None

    def record(self, samples: Samples, index: int) -> None:
        buffer, latest = self._buffer, samples[-self._span :]
        self._unbroken = len(samples) + (self._unbroken if index == buffer.end else 0)
        at = buffer.extend(len(latest))
        buffer.samples[0, at : at + len(latest)] = np.asarray(latest)
        buffer.end = index + len(samples)

    def spectrum(self, index: int) -> Spectrum | None:
        """Of the samples just before `index`, if they were all recorded."""
        if index != self._buffer.end or self._unbroken < self._span:
            return None
        band, samples = self._band, self._buffer.latest()
        if band.factor > 1:
            filtered = np.empty((1, self._outputs), np.complex64)
            band.apply(band.taps, samples[0], filtered, 0, self._outputs)
            samples = filtered
        self.last = self._analyse(samples[0, -self._analyse.size :], band.centres_hz[0])
        return self.last
