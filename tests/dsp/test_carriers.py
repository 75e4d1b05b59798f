"""Several carriers in one band: transmitters that are on together, and one that hops."""

from dataclasses import replace

import numpy as np
import pytest

from scatterfix.dsp import Extractor
from tests.dsp.signals import SHIFTS_HZ, WINDOW_S, Scene, Tag, decibels

RATE_HZ = 400e3
CARRIERS_HZ = (70e3, -110e3, 150e3, -30e3)
DWELL_S = 0.4


def tags_on(channel):
    """Each carrier lights each tag in its own way."""
    return tuple(Tag(hz, -50 - 3 * ((k + channel) % 4)) for k, hz in enumerate(SHIFTS_HZ))


def band(seconds, channels=range(4), error_hz=0.0, hops=None, rng=None):
    """With `hops`, the channel of each dwell, a carrier has a new phase whenever it returns."""
    quiet = Scene(RATE_HZ, seconds, (), carrier_db=-np.inf)
    samples, dwell = quiet.samples(), round(DWELL_S * RATE_HZ)
    for c in channels:
        lit = replace(quiet, tags=tags_on(c), carrier_db=-20, noise_db=-np.inf)
        one = replace(lit, carrier_hz=CARRIERS_HZ[c] + error_hz).samples()
        if hops is not None:
            one *= np.repeat((hops == c) * np.exp(2j * np.pi * rng.random(len(hops))), dwell)
        samples += one
    return samples


def extractor(carriers_hz=CARRIERS_HZ):
    first_hz, *others_hz = carriers_hz
    return Extractor(
        RATE_HZ, SHIFTS_HZ, carrier_offset_hz=first_hz, other_carrier_offsets_hz=others_hz
    )


def assert_powers_are_each_carriers(frames):
    for c in set(frames.channel.tolist()):
        true_db = [tag.power_db for tag in tags_on(c)]
        errors_db = decibels(frames.power[frames.valid & (frames.channel == c)]) - true_db
        assert np.percentile(abs(errors_db), 95) < 1


@pytest.mark.parametrize("error_hz", [300, -35e3])
def test_carriers_that_are_on_together_each_give_frames(error_hz):
    frames = extractor().push(band(1.0, error_hz=error_hz))
    assert frames.channel[:8].tolist() == [0, 1, 2, 3] * 2
    assert (frames.t.reshape(-1, 4) == frames.t[::4, None]).all()
    assert frames.valid[frames.t > 0.15].all()
    assert_powers_are_each_carriers(frames)
    np.testing.assert_allclose(frames.carrier_hz[-4:], np.add(CARRIERS_HZ, error_hz), atol=1)


def test_a_tags_clock_has_one_phase_round_every_carrier():
    frames = extractor().push(band(1.0, error_hz=300))[-40:]
    clock = (frames.upper * frames.lower.conj()).reshape(-1, 4, 4)
    assert abs(np.angle(clock * clock[:, :1].conj())).max() < 0.3


def test_a_hop_costs_a_few_frames_and_the_other_channels_stay_silent():
    hops = np.array([2, 0, 3, 1, 3, 2, 1, 0, 2, 3])
    samples = band(DWELL_S * len(hops), error_hz=4e3, hops=hops, rng=np.random.default_rng(0))
    frames = extractor().push(samples)
    dwell, into_s = np.divmod(frames.t, DWELL_S)
    on = hops[dwell.astype(int)] == frames.channel
    assert not frames.valid[~on].any()
    settled = (frames.t > 4 * DWELL_S) & (abs(into_s - DWELL_S / 2) < DWELL_S / 2 - WINDOW_S)
    assert frames.valid[on & settled].all()
    assert_powers_are_each_carriers(frames)


def test_a_carrier_that_is_off_or_out_of_the_band_leaves_the_others_alone():
    listening = extractor((*CARRIERS_HZ[:3], 900e3))
    frames = listening.push(band(1.0, channels=(0, 2)))
    assert frames.valid[-4:].tolist() == [True, False, True, False]
    signals = listening.state().carriers
    assert [signal.in_band for signal in signals] == [True, True, True, False]
    assert [signal.power_db is not None for signal in signals] == [True, False, True, False]
