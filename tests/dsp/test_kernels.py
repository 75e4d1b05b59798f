"""Each compiled kernel beside a slow, obvious twin in double precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scatterfix.dsp.acquisition.spectrum import SpectrumAnalyser
from scatterfix.dsp.detection.detector import Detector
from scatterfix.dsp.filters.decimator import KAISER_BETA, BandFilter, Decimator
from scatterfix.dsp.filters.filter_bank import (
    GEOMETRIC_BIAS,
    PROBES,
    FilterBank,
    FilterOutputs,
    response,
)
from scatterfix.dsp.filters.sample_buffer import SampleBuffer
from tests.dsp.signals import WINDOW_S, decibels


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64)


def tone(hz, rate_hz, count):
    return np.exp(2j * np.pi * hz / rate_hz * np.arange(count)).astype(np.complex64)


def decimated(band, samples):
    decimator = Decimator(band, 0, 16, len(samples))
    decimator.push(samples)
    return decimator.buffer.samples[16 : 16 + decimator.buffer.end]


@pytest.mark.parametrize("rate_hz", [32e3, 100e3, 150e3, 250e3, 1e6, 2.4e6, 10e6])
def test_the_decimator_is_a_convolution(rate_hz):
    band = BandFilter(rate_hz, 10e3, centre_hz=-3210)
    samples, lag = noise(200 * band.factor), np.arange(band.length) - (band.length - 1) / 2
    taps = np.kaiser(band.length + 2, KAISER_BETA)[1:-1]
    taps = taps / taps.sum() * np.exp(2j * np.pi * -3210 / rate_hz * lag)
    twin = np.convolve(samples, taps)[(band.length - 1) // 2 :: band.factor]
    ours = decimated(band, samples)
    assert len(ours) > 180
    assert_allclose(ours[2:], twin[2 : len(ours)], atol=1e-5)


@pytest.mark.parametrize("rate_hz", [85e3, 128e3, 170e3, 510e3, 2.4e6])  # the tightest fits
def test_the_decimator_states_its_droop_and_holds_aliases_down(rate_hz):
    band = BandFilter(rate_hz, 10e3)

    def gain(hz):
        return abs(decimated(band, tone(hz, rate_hz, 40 * band.factor))[10])

    inside_hz = np.linspace(-10e3, 10e3, 9)
    assert_allclose([gain(hz) for hz in inside_hz], band.gain(inside_hz), rtol=1e-3)
    folds = range(1, min(band.factor, 4))
    aliases = [gain(hz + n * band.rate_hz) / band.gain(hz) for hz in inside_hz for n in folds]
    assert 2 * decibels(max(aliases)) < -60


@pytest.mark.parametrize("anchors", [0, 1, 4, 7])
@pytest.mark.parametrize("rate_hz", [32e3, 44.1e3])
def test_the_bank_is_a_tapered_fourier_sum(rate_hz, anchors):
    tones_hz = 3000 + 777.0 * np.arange(anchors + PROBES)
    bank, buffer = FilterBank(BandFilter(rate_hz, 12e3), WINDOW_S, anchors), SampleBuffer(0, 5000)
    buffer.extend(5000)[:] = samples = noise(5000)  # no carrier, so the loop stays where it is put
    bank.lock(1234.5, 1.0)
    bank.tune(tones_hz)
    centres = np.arange(400, 4500, 353)
    measured = bank.measure(buffer, centres)

    lag = np.arange(-bank.half, bank.half + 1)
    taper = np.cos(np.pi * lag / (1.5 * WINDOW_S * rate_hz)) ** 2
    mixed = samples * np.exp(-2j * np.pi * 1234.5 / rate_hz * np.arange(5000))
    windows = mixed[centres[:, None] + lag] * taper / taper.sum()
    waves = np.exp(-2j * np.pi * np.outer(lag, tones_hz) / rate_hz)
    upper, lower = windows @ waves, windows @ waves.conj()
    twin = np.stack([upper.real, upper.imag, lower.real, lower.imag], axis=1)
    assert_allclose(measured.sidebands, twin[..., :anchors], atol=2e-5)
    assert_allclose(measured.carrier, windows.sum(axis=1), atol=2e-5)
    probed = np.log(abs(upper * lower)[:, anchors:]).mean(axis=1)
    assert_allclose(measured.noise, np.exp(probed) / GEOMETRIC_BIAS, rtol=2e-3)


def test_the_filters_response_is_the_tapers_transform():
    offset_hz, t = np.array([0, 30, 1 / 0.012, 125, 200, 700]), np.linspace(-0.006, 0.006, 2001)
    taper = np.cos(np.pi * t / 0.012) ** 2
    twin = np.cos(2 * np.pi * np.outer(offset_hz, t)) @ taper / taper.sum()
    assert_allclose(response(offset_hz, WINDOW_S), twin, atol=1e-5)


def test_the_detector_undoes_the_overlap_of_neighbouring_filters():
    shifts_hz, count = np.array([6500.0, 6620, 6790, 9000]), 50
    upper = np.exp(1j * noise(4 * count).real.reshape(count, 4)) * [1, 0.5, 0.8, 0.1]
    lower = upper * 1j
    overlap = response(shifts_hz[:, None] - shifts_hz, WINDOW_S)
    parts = [part @ overlap for part in (upper.real, upper.imag, lower.real, lower.imag)]
    t, ones = np.arange(count) * WINDOW_S, np.ones(count, np.float32)
    sidebands = np.stack(parts, axis=1).astype(np.float32)
    detector = Detector(WINDOW_S, 4, None)
    detector.tune(shifts_hz, np.ones(4, np.bool_), np.ones(4))
    frames = detector.judge(t, FilterOutputs(t, sidebands, np.full(count, 1e-6), ones + 0j, ones))
    assert_allclose(frames.upper, upper, atol=1e-4)
    assert_allclose(frames.lower, lower, atol=1e-4)
    assert_allclose(frames.power, abs(upper) ** 2, rtol=0.01)


def test_a_spectrum_gives_its_lines_between_the_bins_and_the_floor_beneath():
    analyse, lines_hz = SpectrumAnalyser(BandFilter(32e3, 12e3), 0.128), [-9003.3, 17.2, 6501.9]
    levels = np.array([0.1, 0.01, 0.001])
    samples = levels @ [tone(hz, 32e3, analyse.size) for hz in lines_hz]
    spectrum = analyse((samples + 1e-4 * noise(analyse.size)).astype(np.complex64))
    assert_allclose(spectrum.line_hz[:3], lines_hz, atol=0.2)
    assert_allclose(decibels(spectrum.line_power[:3] / levels**2), 0, atol=0.35)
    assert spectrum.line_snr[3:].max(initial=0) < 25
    assert np.median(spectrum.floor) == pytest.approx(2e-8 * 1.5 / analyse.size, rel=0.2)


def test_a_buffer_keeps_the_latest_samples_in_one_piece():
    buffer, samples = SampleBuffer(keep=10, longest_write=7), noise(200)
    for block in np.array_split(samples, 31):
        buffer.extend(len(block))[:] = block
        kept = buffer.latest()[-buffer.end :]
        assert_array_equal(kept, samples[: buffer.end][-10:])
