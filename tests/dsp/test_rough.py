"""Each fault of a rough receiver alone, then all at once; and no tag where there is none."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scatterfix.dsp import Extractor, Frames
from tests.dsp.signals import SHIFTS_HZ, Scene, Tag, decibels, extract, power_errors, rough


def tags_off_by(*errors, **settings):
    return tuple(Tag(hz * (1 + e), **settings) for hz, e in zip(SHIFTS_HZ, errors, strict=True))


FAULTS = {
    "100 ppm high": {"rate_hz": 250e3, "carrier_hz": 86_600},
    "100 ppm low": {"rate_hz": 250e3, "carrier_hz": -86_600},
    "carrier on the DC spike": {"carrier_hz": 0, "spurs": ((0, -25),), "image_db": -30},
    "carrier beside the DC spike": {"carrier_hz": 45, "spurs": ((0, -25),), "image_db": -30},
    "carrier beside a stronger DC spike": {"carrier_hz": 90, "spurs": ((0, -10),)},
    "DC spike on a sideband": {"rate_hz": 48e3, "carrier_hz": 7510, "spurs": ((0, -30),)},
    "image on a sideband": {"carrier_hz": -4255, "image_db": -25},
    "sidebands past the band's edge": {"rate_hz": 24e3, "carrier_hz": 4100},
    "drift up": {"drift_hz_s": 150},
    "drift down": {"drift_hz_s": -150},
    "deep fades": {"fading": 1.0, "drift_hz_s": 20},
    "a carrier weaker than its tags": {"carrier_db": -58},
    "pauses": {"pauses_s": ((1.1, 1.2), (2.4, 2.5)), "drift_hz_s": 30},
    "a late carrier": {"pauses_s": ((0, 0.7),), "spurs": ((-3000, -20),)},
    "stronger lines": {"spurs": ((-4000, -10), (12_345, -12), (0, -15))},
    "tags 2% high": {"tags": tags_off_by(0.02, 0.02, 0.02, 0.02)},
    "tags 2% off each way": {"tags": tags_off_by(-0.02, 0.02, 0.02, -0.02)},
    "tags that drift": {"tags": tags_off_by(0, 0, 0, 0, drift_hz_s=15)},
    "a spur on a sideband": {"spurs": ((1400 + 6504, -45),)},
    "a spur at the nominal shift": {
        "tags": tags_off_by(0.016, 0, 0, 0),
        "spurs": ((1400 + 6504, -40),),
    },
    "bursts": {"bursts_s": (0.05, 0.2, 1.2, 1.23, 1.9, 2.5)},
    "phase noise": {"linewidth_hz": 0.3},
    "8 bits": {"bits": 8},
}


def assert_within_target(scene, frames, from_s):
    p90_db, missed = power_errors(frames, scene.power_db(frames.t), from_s)
    assert p90_db.max() <= 2
    assert missed.max() <= 0.15


@pytest.mark.parametrize("fault", FAULTS)
def test_powers_hold_through(fault):
    scene = Scene(seconds=3, **FAULTS[fault])
    assert_within_target(scene, extract(scene)[1], 1)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("rate_hz", [24e3, 44.1e3, 250e3, 1.024e6])
def test_powers_hold_through_every_fault_at_once(rate_hz, side):
    scene = rough(rate_hz, side, 6 if rate_hz < 1e6 else 3.5, seed=1)
    assert_within_target(scene, extract(scene)[1], 2)


def test_the_carrier_is_looked_for_where_the_radio_was_tuned_to_put_it():
    scene = Scene(1e6, 0.4, carrier_hz=-300e3 + 80e3, spurs=((0, -10),))
    extractor, frames = extract(scene, carrier_offset_hz=-300e3)
    assert_within_target(scene, frames, 0.2)
    assert extractor.state().carrier_error_hz == pytest.approx(80e3, abs=2)


@pytest.mark.parametrize("drift_hz_s", [0, 100])
def test_a_long_pause_gives_no_frames_and_is_soon_recovered_from(drift_hz_s):
    scene = Scene(seconds=5, pauses_s=((1, 4),), drift_hz_s=drift_hz_s, spurs=((-3000, -45),))
    _, frames = extract(scene)
    assert not frames.valid[(frames.t > 1.01) & (frames.t < 3.99)].any()
    assert_within_target(scene, frames, 4.35)


def test_a_carrier_that_jumps_is_found_again():
    before, after = Scene(250e3, 1), Scene(250e3, 1.8, carrier_hz=-31e3)
    extractor, _ = extract(before)
    assert_within_target(after, extractor.push(after.samples()), 2.4)


def test_a_tag_is_heard_only_while_it_is_on():
    tags = Tag(6500), Tag(7600, on_s=((2, 3), (5, 9)))
    _, frames = extract(Scene(seconds=6, tags=tags))
    heard, t = np.isfinite(frames.power[:, 1]), frames.t
    assert not heard[(t < 2) | ((t > 3.4) & (t < 4.99))].any()
    assert heard[t > 5.02].all()


@pytest.mark.parametrize("seed", range(3))
def test_tags_three_decibels_above_the_noise_are_found(seed):
    scene = Scene(seconds=5, tags=tags_off_by(0.02, -0.01, 0.005, -0.02, power_db=-77), seed=seed)
    extractor, frames = extract(scene)
    assert np.isfinite(frames.power[frames.t > 2]).mean(axis=0).min() > 0.85
    found_hz = [anchor.shift_hz for anchor in extractor.state().anchors]
    assert_allclose(found_hz, [tag.shift_hz for tag in scene.tags], atol=4)


def test_a_comb_of_32_tags_is_not_taken_for_the_carrier():
    shifts_hz = np.arange(6000, 18_000, 375)
    scene = Scene(96e3, 1.5, tuple(Tag(hz * 1.003, -45 - hz % 13) for hz in shifts_hz))
    assert_within_target(scene, extract(scene, shifts_hz)[1], 0.5)


NO_TAGS = {
    "noise": {"carrier_db": -np.inf},
    "a bare carrier": {},
    "phase noise": {"linewidth_hz": 3, "noise_db": -100},
    "one-sided spurs": {"spurs": ((1400 + 6504, -45), (1400 - 8500, -60), (1400 + 9500, -74))},
    "unequal spurs on both sides": {"spurs": ((1400 + 6500, -40), (1400 - 6500, -60))},
    "a line mirrored in the DC spike": {"carrier_hz": 7500, "image_db": -30, "spurs": ((0, -15),)},
    "bursts": {"bursts_s": tuple(np.arange(0.1, 10, 0.17))},
}


@pytest.mark.parametrize("case", NO_TAGS)
def test_no_tag_is_heard_in(case):
    _, frames = extract(Scene(seconds=10, tags=(), **NO_TAGS[case]))
    assert np.isnan(frames.power).all()


def test_neither_a_spur_nor_a_harmonic_is_heard_as_a_missing_anchor():
    scene = Scene(96e3, 4, (Tag(3000, -35),), spurs=((1400 + 6504, -45),))
    _, frames = extract(scene, (3000, 6500, 9000))
    assert_allclose(decibels(frames.power[frames.t > 0.2, 0]), -35, atol=0.5)
    assert np.isnan(frames.power[:, 1:]).all()


def test_no_carrier_gives_no_valid_frame():
    noise = replace(Scene(), tags=(), carrier_db=-np.inf, spurs=((0, -35),)).samples()
    extractor = Extractor(Scene.rate_hz, SHIFTS_HZ)
    runs = [extractor.push(x) for x in (noise, np.zeros(20_000), np.full(20_000, np.nan))]
    assert not Frames.join(runs).valid.any()
    assert not extractor.state().carrier_found


def test_a_carrier_that_comes_after_a_long_wait_is_found_within_a_second():
    scene = Scene(seconds=8, pauses_s=((0, 6.2),))
    assert_within_target(scene, extract(scene)[1], 7.0)


def test_phase_noise_near_the_carrier_is_not_listed_as_a_tag():
    scene = Scene(32e3, 20, linewidth_hz=0.5, noise_db=-95)
    extractor, listed = Extractor(scene.rate_hz, SHIFTS_HZ), []
    for block in np.split(scene.samples(), 100):
        extractor.push(block)
        view = extractor.state(view=True).view
        listed += view.unplaced if view else ()
    assert listed == []


def test_a_carrier_that_comes_back_in_the_middle_of_a_window_does_not_throw_the_loop():
    scene = rough(44.1e3, -1, 7.5, seed=4)
    _, frames = extract(scene)
    true_hz = scene.carrier_hz + scene.drift_hz_s * frames.t
    assert abs(frames.carrier_hz - true_hz)[frames.t > 1].max() < 20
