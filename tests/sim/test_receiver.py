"""Each impairment, measured in the IQ."""

import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.sim import Impairments
from tests.sim.places import EMPTY, HERE, db, density_db, line, standing

QUIET_HZ = 5000, 8000  # between the tags' tones and their harmonics


def test_thermal_noise_is_ktb_and_the_noise_figure_below_the_carrier():
    samples = standing(noise_figure_db=9.0).samples(2)
    carrier_dbm = db(EMPTY.channels(HERE)[0][0])
    noise_dbm_hz = carrier_dbm - db(line(samples, 0)) + density_db(samples, *QUIET_HZ)
    assert noise_dbm_hz == pytest.approx(-174 + 9, abs=0.3)


@pytest.mark.parametrize("rate_hz", [32e3, 1e6])
def test_the_converters_noise_has_its_density_at_any_rate(rate_hz):
    samples = standing(rate_hz=rate_hz, noise_dbfs_hz=-100.0).samples(0.5)
    assert density_db(samples, *QUIET_HZ, rate_hz) == pytest.approx(-100, abs=0.5)


def test_the_offset_moves_the_carrier_and_the_tones_together():
    plain, moved = (standing(offset_hz=hz).samples(0.5) for hz in (0.0, -2500.0))
    for hz in 0, 3000, -4100:
        assert db(line(moved, hz - 2500)) == pytest.approx(db(line(plain, hz)), abs=0.01)


def test_the_carrier_drifts_both_ways_as_far_as_asked():
    samples = standing(rate_hz=9e3, drift_hz=40.0).samples(180)
    turn = (samples[1:] * samples[:-1].conj())[: 179 * 9000].reshape(179, -1).mean(axis=1)
    hz = np.angle(turn) * 9e3 / (2 * np.pi)
    assert (hz.min(), hz.max()) == pytest.approx((-40, 40), abs=0.2)


def test_phase_noise_gives_the_carrier_a_lorentzian_skirt():
    samples = standing(linewidth_hz=0.5).samples(4)
    skirt_dbc = density_db(samples, 900, 1100) - db(np.abs(samples).mean())
    assert skirt_dbc == pytest.approx(10 * np.log10(0.5 / (2 * np.pi * 1000**2)), abs=0.6)


def test_dc_the_image_and_a_one_sided_spur_have_their_levels():
    samples = standing(
        offset_hz=1000.0, dc_dbfs=-30.0, image_db=-35.0, spur_hz=6500.0, spur_dbfs=-50.0
    ).samples(1)
    assert db(line(samples, 0)) == pytest.approx(-30, abs=0.05)
    assert db(line(samples, -1000) / line(samples, 1000)) == pytest.approx(-35, abs=0.05)
    assert db(line(samples, 7500)) == pytest.approx(-50, abs=0.05)
    assert db(line(samples, -5500)) < -100


def test_bursts_come_as_often_as_long_and_as_loud_as_asked():
    added = standing(bursts_per_s=3.0, burst_dbfs=-20.0).samples(4) - standing().samples(4)
    on = added != 0
    assert np.count_nonzero(np.diff(on, prepend=False) & on) == 12
    assert on.sum() == pytest.approx(12 * 320, abs=12)
    assert db(added[on].std()) == pytest.approx(-20, abs=0.3)


def test_a_pause_stops_the_carrier_and_the_tones_but_not_the_noise():
    samples = standing(pause_every_s=1.0, noise_dbfs_hz=-130.0).samples(3)
    level_db = db(samples.reshape(30, -1)[:, 1:].std(axis=1) + np.abs(samples[1600::3200]))
    assert np.flatnonzero(level_db < -70).tolist() == [9, 19, 29]
    assert level_db.min() > -90


def test_eight_bits_round_and_clip():
    levels = standing(offset_hz=1001.0, bits=8, carrier_dbfs=10.0).samples(1).view(np.float32) * 128
    assert np.array_equal(np.unique(levels), np.arange(-128, 128))


@pytest.mark.parametrize(
    "wrong", [{"bits": 99}, {"bits": 7.5}, {"drift_hz": -1.0}, {"dc_dbfs": float("nan")}]
)
def test_an_impossible_receiver_is_refused_by_name(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} is "):
        Impairments(**wrong)
