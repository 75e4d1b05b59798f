"""Mistakes that only the spectrum shows, as `extract`, `track` and a capture meet them."""

from dataclasses import replace

import numpy as np
import pytest

import scatterfix
from scatterfix.dsp import Frames
from scatterfix.examples import example_path
from scatterfix.hw import Block, StreamInfo
from scatterfix.service.stages.capture.batcher import Batcher, Stream
from tests.dsp.signals import SHIFTS_HZ, Scene, Tag

SITE = scatterfix.load_site(example_path("corridor"))
TAGS = tuple(Tag(hz, doppler_hz=k - 1.5) for k, hz in enumerate(SHIFTS_HZ))
SCENE = Scene(400e3, 1.5, TAGS, carrier_hz=151_400)
CENTRE_HZ = SITE.radio.carrier_hz - 150e3
SAMPLES = SCENE.samples()
SWAPPED = 1j * SAMPLES.conj()


@pytest.fixture
def extract(tmp_path):
    def extract(samples, rate_hz=SCENE.rate_hz, centre_hz=CENTRE_HZ):
        samples.tofile(path := tmp_path / "walk.cf32")
        runs = scatterfix.extract(SITE, path, rate_hz=rate_hz, centre_hz=centre_hz)
        return Frames.join(list(runs))

    return extract


def last_report(samples, rate_hz=SCENE.rate_hz, centre_hz=CENTRE_HZ):
    batcher = Batcher(Stream("rx1", None, 1.0), StreamInfo(rate_hz, centre_hz, paced=True))
    batcher.set_site(SITE)
    for index in range(0, len(samples), 100_000):
        block = Block(samples[index : index + 100_000], index)
        list(batcher.batches(block, 0.0))
        report = batcher.report(block)
    return report


def test_swapped_i_and_q_give_the_sound_frames_and_one_warning(extract, caplog):
    sound = extract(SAMPLES)[20:]
    assert not caplog.text
    mended = extract(SWAPPED)[20:]
    assert caplog.text.count("I and Q are swapped") == 1
    np.testing.assert_allclose(mended.power, sound.power, rtol=0.01)
    # The phases turn the same way, which is what tells the tracker where the receiver is going.
    turned = (mended.upper * sound.upper.conj())[sound.valid]
    assert abs(np.angle(turned * turned[0, 0].conj())).max() < 0.05
    assert [each.code for each in last_report(SWAPPED).warnings] == ["swapped_iq"]


@pytest.mark.parametrize("factor", [7.5 / 6.5, 2])  # the first puts a tag on its neighbour's shift
def test_a_wrong_rate_gives_no_tone_and_names_the_true_one(extract, caplog, factor):
    frames = extract(SAMPLES, factor * SCENE.rate_hz)
    assert not frames.valid.any()
    assert frames.radio_fault[-1]
    (warning,) = caplog.messages
    assert "--rate 400000" in warning
    report = last_report(SAMPLES, factor * SCENE.rate_hz)
    assert (report.cause, report.problem) == ("radio_fault", warning)


def test_tags_that_all_run_a_little_fast_are_no_wrong_rate(extract, caplog):
    fast = replace(SCENE, tags=[Tag(1.016 * hz) for hz in SHIFTS_HZ])
    assert np.isfinite(extract(fast.samples()).power[-1]).all()
    assert not caplog.text


def test_a_carrier_on_another_channel_is_named(extract, caplog):
    centre_hz = SITE.radio.carrier_hz + 50e3
    extract(SAMPLES, centre_hz=centre_hz)
    assert "Set carrier_hz = 866.5e6" in caplog.text
    (warning,) = last_report(SAMPLES, centre_hz=centre_hz).warnings
    assert warning.code == "carrier_elsewhere"
