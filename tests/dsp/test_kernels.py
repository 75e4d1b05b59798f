"""Each compiled kernel beside a slow, obvious twin in double precision."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scatterfix.arrays import Codes
from scatterfix.dsp import Frames
from scatterfix.dsp.acquisition.shift_table import _match_in_order
from scatterfix.dsp.acquisition.spectrum import SpectrumAnalyser
from scatterfix.dsp.filters.band_filter import KAISER_BETA, BandFilter
from scatterfix.dsp.filters.decimator import Decimator
from scatterfix.dsp.filters.filter_bank import GEOMETRIC_BIAS, PROBES, FilterBank, response
from scatterfix.dsp.filters.sample_buffer import SampleBuffer
from tests.dsp.signals import WINDOW_S, decibels


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64)


def tone(hz, rate_hz, count):
    return np.exp(2j * np.pi * hz / rate_hz * np.arange(count)).astype(np.complex64)


def band_filter(rate_hz, reach_hz, centres_hz=(0,)):
    return BandFilter(rate_hz, reach_hz, np.array(centres_hz, float))


def decimated(band, samples):
    """(rows, M) from output 0 on. The first few would need earlier samples, and are NaN."""
    decimator = Decimator(band, 0, 16, len(samples))
    decimator.push(samples, 0, len(samples))
    buffer = decimator.buffer
    return buffer.samples[:, -buffer.start : buffer.end - buffer.start]


@pytest.mark.parametrize("dtype", [None, np.uint8, np.int16])
@pytest.mark.parametrize("centres_hz", [[-3210], [-3210, 12e3, 40e3, -47e3, 900]])
@pytest.mark.parametrize("rate_hz", [100e3, 150e3, 250e3, 1e6, 2.4e6, 10e6])
def test_the_band_filter_is_a_convolution(rate_hz, centres_hz, dtype):
    band = band_filter(rate_hz, 10e3, centres_hz)
    samples, lag = noise(200 * band.factor), np.arange(4 * band.factor) - 2 * band.factor + 0.5
    if dtype:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        values = np.random.default_rng(0).integers(low, high, (len(samples), 2), dtype, True)
        values[: len(values) // 2] = high  # the largest sums that there can be
        samples = Codes(values, np.float32((low + high) / 2), np.float32(2 / (high - low)))
    shape = np.kaiser(len(lag) + 2, KAISER_BETA)[1:-1]
    for ours, hz in zip(decimated(band, samples), centres_hz, strict=False):
        taps = shape / shape.sum() * np.exp(2j * np.pi * hz / rate_hz * lag)
        twin = np.convolve(np.asarray(samples), taps)[(len(lag) - 1) // 2 :: band.factor]
        assert len(ours) > 180
        assert_allclose(ours[4:], twin[4 : len(ours)], atol=3e-5)


@pytest.mark.parametrize("rate_hz", [85e3, 128e3, 170e3, 510e3, 2.4e6])  # the tightest fits
def test_the_decimator_states_its_droop_and_holds_aliases_down(rate_hz):
    band = band_filter(rate_hz, 10e3)

    def gain(hz):
        return abs(decimated(band, tone(hz, rate_hz, 40 * band.factor))[0, 10])

    inside_hz = np.linspace(-10e3, 10e3, 9)
    assert_allclose([gain(hz) for hz in inside_hz], band.gain(inside_hz), rtol=1e-3)
    folds = range(1, min(band.factor, 4))
    aliases = [gain(hz + n * band.rate_hz) / band.gain(hz) for hz in inside_hz for n in folds]
    assert 2 * decibels(max(aliases)) < -60


@pytest.mark.parametrize("anchors", [0, 1, 4, 7])
@pytest.mark.parametrize("rate_hz", [32e3, 44.1e3])
def test_the_bank_is_a_tapered_fourier_sum(rate_hz, anchors):
    hz, carriers_hz = 3000 + 777.0 * np.arange(anchors + PROBES), [1234.5, -4000.25]
    bank = FilterBank(band_filter(rate_hz, 12e3, carriers_hz), WINDOW_S, anchors)
    buffer, unmix = SampleBuffer(2, 0, 5000), noise(anchors**2).real.reshape(anchors, anchors)
    buffer.extend(5000)
    buffer.samples[:] = samples = noise(10_000).reshape(2, -1)  # no carrier, so the loops stay put
    for channel, carrier_hz in enumerate(carriers_hz):
        bank.lock(channel, carrier_hz, 1.0)
    bank.tune(hz[:anchors], hz[anchors:], unmix)
    t = (np.arange(2, 12) + 0.5) * WINDOW_S
    frames = Frames.blank(t, anchors, 2)
    noises = bank.measure(buffer, 2, frames, slice(0, len(frames)))

    lag, centres = np.arange(-bank.half, bank.half + 1), np.rint(t * rate_hz).astype(int)
    taper = np.cos(np.pi * lag / (1.5 * WINDOW_S * rate_hz)) ** 2
    waves = np.exp(-2j * np.pi * np.outer(lag, hz) / rate_hz)
    clocks = np.exp(2j * np.pi * np.outer(t - centres / rate_hz, hz[:anchors]))
    for channel, carrier_hz in enumerate(carriers_hz):
        since_s = np.arange(5000) / rate_hz - WINDOW_S / 2
        mixed = samples[channel] * np.exp(-2j * np.pi * carrier_hz * since_s)
        windows = mixed[centres[:, None] + lag] * taper / taper.sum()
        upper, lower, ours = windows @ waves, windows @ waves.conj(), frames[channel::2]
        assert_allclose(ours.upper, upper[:, :anchors] @ unmix.T * clocks, atol=1e-4)
        assert_allclose(ours.lower, lower[:, :anchors] @ unmix.T / clocks, atol=1e-4)
        assert_allclose(ours.carrier, windows.sum(axis=1), atol=2e-5)
        probed = np.log(abs(upper * lower)[:, anchors:]).mean(axis=1)
        assert_allclose(noises[channel::2], np.exp(probed) / GEOMETRIC_BIAS, rtol=2e-3)


def test_the_filters_response_is_the_tapers_transform():
    offset_hz, t = np.array([0, 30, 1 / 0.012, 125, 200, 700]), np.linspace(-0.006, 0.006, 2001)
    taper = np.cos(np.pi * t / 0.012) ** 2
    twin = np.cos(2 * np.pi * np.outer(offset_hz, t)) @ taper / taper.sum()
    assert_allclose(response(offset_hz, WINDOW_S), twin, atol=1e-5)


def test_the_matching_has_the_most_merit_of_all_that_keep_their_order():
    rng = np.random.default_rng(0)
    for merit in rng.random((50, 4, 5)) * (rng.random((50, 4, 5)) < 0.4):
        twin = max(
            merit[rows, columns].sum()
            for count in range(1, 5)
            for rows in combinations(range(4), count)
            for columns in combinations(range(5), count)
        )
        assert merit[_match_in_order(merit)].sum() == pytest.approx(twin)


def test_a_spectrum_gives_its_lines_between_the_bins_and_the_floor_beneath():
    analyse, lines_hz = SpectrumAnalyser(band_filter(32e3, 12e3), 0.128), [-9003.3, 17.2, 6501.9]
    levels = np.array([0.1, 0.01, 0.001])
    samples = levels @ [tone(hz, 32e3, analyse.size) for hz in lines_hz]
    spectrum = analyse((samples + 1e-4 * noise(analyse.size)).astype(np.complex64), 0.0)
    assert_allclose(spectrum.line_hz[:3], lines_hz, atol=0.2)
    assert_allclose(decibels(spectrum.line_power[:3] / levels**2), 0, atol=0.35)
    assert spectrum.line_snr[3:].max(initial=0) < 25
    assert np.median(spectrum.floor) == pytest.approx(2e-8 * 1.5 / analyse.size, rel=0.2)


def test_a_buffer_keeps_the_latest_samples_in_one_piece():
    buffer, samples = SampleBuffer(rows=1, keep=10, longest_write=7), noise(200)
    for block in np.array_split(samples, 31):
        at = buffer.extend(len(block))
        buffer.samples[0, at : at + len(block)] = block
        kept = buffer.latest()[0, -buffer.end :]
        assert_array_equal(kept, samples[: buffer.end][-10:])
