"""What the frames say of a signal whose powers, phases and noise are known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scatterfix.dsp import Extractor
from tests.dsp.signals import SHIFTS_HZ, WINDOW_S, Scene, Tag, decibels, extract

LEVELS_DB = (-40, -47, -53, -60)
QUIET = Scene(seconds=1, tags=tuple(map(Tag, SHIFTS_HZ, LEVELS_DB)), noise_db=-110)


def settled(frames):
    return frames.t > 0.5


@pytest.mark.parametrize("rate_hz", [24e3, 44.1e3, 96e3, 192_345, 250e3, 1.024e6, 2.4e6, 10e6])
def test_power_is_one_sidebands_at_any_rate(rate_hz):
    _, frames = extract(replace(QUIET, rate_hz=rate_hz, seconds=0.3))
    assert_allclose(frames.t, (np.arange(len(frames)) + 0.5) * WINDOW_S)
    assert len(frames) == 37
    assert abs(decibels(frames.power[frames.t > 0.14]) - LEVELS_DB).max() < 0.2
    assert_allclose(decibels(abs(frames.carrier[frames.t > 0.14]) ** 2), -18, atol=0.05)


@pytest.mark.parametrize("rate_hz", [32e3, 250e3])
def test_noise_is_that_of_one_sideband_in_one_window(rate_hz):
    _, frames = extract(Scene(rate_hz, 3, tags=(Tag(6500),)))
    empty = abs(frames.upper[settled(frames), 1:]) ** 2
    assert decibels(empty.mean()) == pytest.approx(-80, abs=0.5)
    assert_allclose(decibels(frames.noise[settled(frames)].mean(axis=0)), -80, atol=1)


def test_a_weak_tags_power_is_not_raised_by_the_noise():
    _, frames = extract(Scene(seconds=6, tags=tuple(Tag(hz, -75) for hz in SHIFTS_HZ)))
    assert decibels(np.nanmean(frames.power[frames.t > 2])) == pytest.approx(-75, abs=0.4)


@pytest.mark.parametrize("rate_hz", [32e3, 44.1e3, 250e3])
def test_the_ratio_of_two_pairs_keeps_the_channels_phase_while_all_clocks_drift(rate_hz):
    tags = tuple(
        Tag(1.01 * hz, -45, doppler_hz, drift_hz_s=-doppler_hz)
        for hz, doppler_hz in zip(SHIFTS_HZ, (4, -3, 1, 0), strict=True)
    )
    scene = Scene(rate_hz, 5, tags, drift_hz_s=40, fading=0.9, linewidth_hz=0.02, noise_db=-100)
    _, frames = extract(scene)
    t = frames.t[settled(frames)]
    channels = np.array([tag.channel(t) for tag in tags]).T
    rest = (frames.upper * frames.lower)[settled(frames)] / channels**2
    assert abs(np.angle(rest[:, 1:] / rest[:, :1])).max() < 0.03


def test_the_pair_has_no_step_when_the_filters_move():
    tags = tuple(Tag(hz, -45, drift_hz_s=5) for hz in SHIFTS_HZ)
    _, frames = extract(Scene(250e3, 3, tags, drift_hz_s=60, noise_db=-100))
    pair = (frames.upper * frames.lower)[settled(frames)]
    assert abs(np.diff(np.unwrap(np.angle(pair), axis=0), 2, axis=0)).max() < 0.05


def test_a_spur_on_one_sideband_spoils_neither_power_nor_phase():
    tags = (Tag(6500, -55, doppler_hz=2), Tag(7500, -45))
    _, frames = extract(Scene(seconds=6, tags=tags, spurs=((1400 + 6530, -50),), noise_db=-90))
    late = frames.t > 3
    assert abs(decibels(frames.power[late, 0]) + 55).max() < 0.6
    pair = (frames.upper * frames.lower)[late]
    rest = pair[:, 0] / pair[:, 1] / (tags[0].channel(frames.t[late]) / tags[1].channel(0.0)) ** 2
    assert np.angle(rest).std() < 0.2


def test_neighbours_closer_than_a_bin_and_a_half_are_told_apart():
    scene = replace(QUIET, tags=(Tag(6500, -45), Tag(6660, -57)))
    _, frames = extract(scene, (6500, 6660))
    assert abs(decibels(frames.power[settled(frames)]) - (-45, -57)).max() < 0.5


def test_a_strong_line_outside_the_band_does_not_alias_onto_the_tones():
    extractor, _ = extract(replace(QUIET, rate_hz=1e6, seconds=0.01))
    alias_hz = 1400 + 9500 - extractor._controller.band.rate_hz
    _, frames = extract(replace(QUIET, rate_hz=1e6, seconds=0.4, spurs=((alias_hz, -20),)))
    assert_allclose(decibels(abs(frames.upper[frames.t > 0.2, 3]) ** 2), -60, atol=0.5)


@pytest.mark.parametrize("scale", [1e-5, 3e4])
def test_the_samples_scale_changes_only_the_levels(scale):
    frames = Extractor(QUIET.rate_hz, SHIFTS_HZ).push(QUIET.samples() * scale)
    assert abs(decibels(frames.power[settled(frames)] / scale**2) - LEVELS_DB).max() < 0.2


@pytest.mark.parametrize("carrier_hz", [0, 70])
def test_channel_estimates_give_each_tag_and_none_for_a_folded_harmonic(carrier_hz):
    tags = Tag(252, -40), Tag(447, -50)  # the second's third harmonic folds to 659 Hz
    scene = Scene(2000, 8, tags, carrier_hz, noise_db=-90, aliased=True)
    _, frames = extract(scene, (250, 450, 655), window_s=0.04, aliased=True)
    assert abs(decibels(frames.power[frames.t > 2, :2]) - (-40, -50)).max() < 0.5
    assert np.isnan(frames.power[:, 2]).all()


def test_anchors_that_share_a_shift_each_get_its_tone():
    _, frames = extract(Scene(seconds=0.5), shifts_hz=[9500, 6500, 9500, None])
    assert_allclose(decibels(frames.power[-1, :3]), -55, atol=1.5)
    assert np.array_equal(frames.upper[:, 0], frames.upper[:, 2])
    assert np.isnan(frames.power[:, 3]).all()


def test_unlisted_tags_are_listed_with_their_levels_now_and_outlast_a_fade():
    loud, passed = Tag(12_000, -45, on_s=((2, 9),)), Tag(7000, -50, on_s=((0, 2),))
    scene = Scene(96e3, 6, (loud, passed, Tag(9100, -60)))
    extractor, lists = Extractor(scene.rate_hz, []), []
    for second in np.split(scene.samples(), 6):
        extractor.push(second[:-20_000])
        extractor.state(view=True)
        extractor.push(second[-20_000:])
        tones = extractor.state(view=True).view.unplaced
        lists.append({round(tone.shift_hz, -1): tone.power_db for tone in tones})
    assert [sorted(lists[n]) for n in (1, 2, 5)] == [
        [7000, 9100],
        [7000, 9100, 12_000],
        [9100, 12_000],
    ]
    assert [max(each, key=each.get) for each in lists[1:3]] == [7000, 12_000]
    assert lists[2][7000] < -65
    assert lists[5][12_000] == pytest.approx(-45, abs=1.5)
