"""Frames depend on the samples alone: not on the blocks they come in, nor on what comes later."""

import tracemalloc
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scatterfix.arrays import Codes
from scatterfix.dsp import Extractor, Frames
from scatterfix.errors import InputError
from scatterfix.hw.formats import format_named
from tests.dsp.signals import SHIFTS_HZ, WINDOW_S, Scene, decibels, rough

RATE_HZ = 250e3


@cache
def rough_samples(rate_hz):
    return rough(rate_hz, -1, 1.5, seed=3).samples()


@cache
def clean_samples():
    return Scene(RATE_HZ, 2, noise_db=-90).samples()


def in_blocks(samples, rate_hz, edges, look=False):
    extractor, parts = Extractor(rate_hz, SHIFTS_HZ), []
    for block in np.split(samples, edges):
        parts.append(extractor.push(block))
        if look:
            extractor.state(view=True)
    return Frames.join(parts)


def assert_same(frames, expected):
    for name, values in vars(frames).items():
        assert_array_equal(values, getattr(expected, name)[: len(frames)], name)


@pytest.mark.parametrize("rate_hz", [24e3, 44.1e3, 250e3, 1.024e6])
def test_any_block_size_gives_the_same_frames(rate_hz):
    samples, rng = rough_samples(rate_hz), np.random.default_rng(0)
    whole = in_blocks(samples, rate_hz, [])
    assert np.isfinite(whole.power).mean() > 0.5
    one_by_one = int(0.256 * rate_hz) + np.arange(-300, 300)  # across a tick
    ragged = np.sort(rng.integers(0, len(samples), 300))
    for edges in (one_by_one, ragged, np.arange(0, len(samples), 4096)):
        frames = in_blocks(samples, rate_hz, edges)
        assert len(frames) == len(whole)
        assert_same(frames, whole)


def test_looking_at_the_state_changes_no_frame():
    samples = rough_samples(RATE_HZ)
    edges = np.arange(0, len(samples), 30_000)
    assert_same(in_blocks(samples, RATE_HZ, edges, look=True), in_blocks(samples, RATE_HZ, []))


@pytest.mark.parametrize(
    ("rate_hz", "shifts_hz", "window_s"),
    [
        (24e3, SHIFTS_HZ, WINDOW_S),
        (250e3, SHIFTS_HZ, WINDOW_S),
        (10e6, SHIFTS_HZ, WINDOW_S),
        (250e3, [375], WINDOW_S),  # the lowest shift, and so the slowest filter
        (2000, [250, 625], 0.04),
        (2000, [450], WINDOW_S),  # the fewest samples
        (2100, [450], WINDOW_S),
    ],
)
def test_a_frame_is_out_once_a_window_past_its_time_has_come(rate_hz, shifts_hz, window_s):
    """What has been given out cannot rest on samples that have yet to be pushed."""
    extractor, pushed, given = Extractor(rate_hz, shifts_hz, window_s=window_s), 0, 0
    for window in range(14):
        end = int((window + 1.5) * window_s * rate_hz)
        given += len(extractor.push(np.zeros(end - pushed, np.complex64)))
        pushed = end
        assert given == window + 1


@pytest.mark.parametrize("seconds", [0.1, 0.13, 0.7])
def test_cutting_off_the_end_changes_no_earlier_frame(seconds):
    samples = rough_samples(RATE_HZ)
    cut = in_blocks(samples[: int(seconds * RATE_HZ)], RATE_HZ, [])
    assert_same(cut, in_blocks(samples, RATE_HZ, []))


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf), 3e38])
def test_a_bad_sample_costs_the_frames_it_touches_and_no_more(bad):
    samples, times_s = clean_samples().copy(), np.array([0.204, 0.508, 1.0, 1.5])
    samples[(times_s * RATE_HZ).astype(int)] = bad
    frames = in_blocks(samples, RATE_HZ, [])
    touched = (abs(frames.t[:, None] - times_s) < 0.75 * WINDOW_S).any(axis=1)
    assert_array_equal(frames.valid[frames.t > 0.14], ~touched[frames.t > 0.14])
    assert_allclose(decibels(frames.power[frames.valid]), -55, atol=0.5)
    assert np.isnan(frames.power[touched]).all()
    assert np.isfinite(frames.upper).all()


def test_a_nan_in_every_spectrum_does_not_hide_the_carrier():
    samples = clean_samples().copy()
    samples[::20_000] = np.nan
    frames = in_blocks(samples, RATE_HZ, [])
    assert np.isfinite(frames.power[frames.t > 0.3]).mean() > 0.75


@pytest.mark.parametrize("lost_s", [1e-5, 0.05, 0.7])
def test_lost_samples_keep_the_time_axis_true(lost_s):
    samples, extractor = clean_samples(), Extractor(RATE_HZ, SHIFTS_HZ)
    start, end = int(0.6 * RATE_HZ), int((0.6 + lost_s) * RATE_HZ)
    frames = Frames.join([extractor.push(samples[:start]), extractor.push(samples[end:], end)])
    assert_array_equal(frames.t, in_blocks(samples, RATE_HZ, []).t)
    touched = abs(frames.t - 0.6 - lost_s / 2) < lost_s / 2 + 0.75 * WINDOW_S
    assert not frames.valid[touched & (abs(frames.t - 0.6 - lost_s / 2) < lost_s / 2 + 0.005)].any()
    assert_allclose(decibels(frames.power[~touched & (frames.t > 0.14)]), -55, atol=0.5)


def test_a_gap_of_a_year_gives_a_bounded_number_of_frames():
    extractor, year_s = Extractor(RATE_HZ, SHIFTS_HZ), 365 * 86_400
    extractor.push(clean_samples())
    frames = extractor.push(clean_samples(), int(year_s * RATE_HZ))
    assert len(frames) < 10_000
    assert frames.t[-1] == pytest.approx(year_s + 2, abs=2 * WINDOW_S)
    assert_allclose(decibels(frames.power[-100:]), -55, atol=0.5)


def test_memory_does_not_grow_with_the_stream():
    extractor, held = Extractor(RATE_HZ, SHIFTS_HZ), []
    extractor.push(clean_samples())
    tracemalloc.start()
    for _ in range(20):
        extractor.push(clean_samples())
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[4] < 50_000


def test_samples_of_any_complex_type_or_layout_are_taken():
    samples = clean_samples()
    frozen = np.frombuffer(samples.tobytes(), np.complex64)
    for other in (samples.astype(np.complex128), np.repeat(samples, 2)[::2], frozen):
        assert_same(in_blocks(other, RATE_HZ, []), in_blocks(samples, RATE_HZ, []))


def test_samples_out_of_order_or_in_rows_are_refused():
    extractor = Extractor(RATE_HZ, SHIFTS_HZ)
    extractor.push(np.zeros(100))
    with pytest.raises(ValueError, match="follow samples up to 100"):
        extractor.push(np.zeros(100), 50)
    with pytest.raises(ValueError, match="one dimension"):
        extractor.push(np.zeros((100, 2)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rate_hz": 16e3}, "above the Nyquist rate"),
        ({"rate_hz": np.nan}, "sample rate"),
        ({"rate_hz": 1e9}, "sample rate"),
        ({"other_carrier_offsets_hz": [0]}, "listed twice"),
        ({"other_carrier_offsets_hz": range(1, 99)}, "64 carriers"),
        ({"shifts_hz": [np.nan]}, "above 0"),
        ({"shifts_hz": range(1000, 2000)}, "256 different shifts"),
        ({"shifts_hz": [1]}, "no window suits"),
        ({"window_s": 1e-4}, "Set window_s between"),
        ({"search_hz": 0}, "search_hz"),
        ({"carrier_offset_hz": 2e6}, "Correct carrier_hz"),
    ],
)
def test_settings_out_of_range_are_refused_with_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Extractor(**{"rate_hz": RATE_HZ, "shifts_hz": SHIFTS_HZ} | change)


def codes_of(name, rate_hz):
    stored = format_named(name)
    data = np.resize(stored.encode(rough_samples(rate_hz)), 1 << 20).data.cast("B")
    codes = stored.stored(data)
    assert isinstance(codes, Codes)
    return codes


@pytest.mark.parametrize("rate_hz", [44.1e3, 1.024e6])
@pytest.mark.parametrize("name", ["cu8", "cs16"])
def test_a_converters_integers_give_the_frames_that_their_floats_give(name, rate_hz):
    codes, extractor = codes_of(name, rate_hz), Extractor(rate_hz, SHIFTS_HZ)
    edges = pairwise([0, 3, 50, 131_071, 300_000, len(codes)])
    frames = Frames.join([extractor.push(codes[start:end]) for start, end in edges])
    assert_same(frames, Extractor(rate_hz, SHIFTS_HZ).push(codes))
    floats = in_blocks(np.asarray(codes), rate_hz, [])
    assert np.isfinite(frames.power).mean() > 0.5
    assert_allclose(frames.power, floats.power, rtol=1e-3)


def test_a_thread_that_filters_ahead_changes_no_frame():
    samples = replace(Scene(RATE_HZ, 2), drift_hz_s=100).samples()  # which retunes the filter
    starts = [*range(0, 200_000, 9001), *range(300_000, len(samples), 9001)]
    blocks = [(samples[start : start + 9001], start) for start in starts]
    extractor = Extractor(RATE_HZ, SHIFTS_HZ)
    alone = Frames.join([extractor.push(*block) for block in blocks])
    threaded = Frames.join(list(Extractor(RATE_HZ, SHIFTS_HZ).push_all(iter(blocks))))
    assert len(alone) == len(threaded)
    assert alone.valid.mean() > 0.6
    assert_same(threaded, alone)
