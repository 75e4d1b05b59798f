import tracemalloc

import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.sim import IMPAIRMENTS, Simulation, Wander, Waypoints
from scatterfix.sim.tags import Tags
from tests.sim.places import (
    EMPTY,
    FLOOR,
    ROOM,
    SHIFTS_HZ,
    STILL,
    WAVELENGTH_M,
    db,
    line,
    standing,
)


def rough(seed=0, **options):
    walk = Wander(FLOOR.area, seed=seed)
    return Simulation(ROOM, walk, SHIFTS_HZ, impairments=IMPAIRMENTS["rough"], seed=seed, **options)


def test_a_tag_has_two_equal_sidebands_and_odd_harmonics():
    simulation = standing()
    samples, expected_db = simulation.samples(1), db(simulation.sidebands([0.0])[0])
    for shift_hz, sideband_db in zip(SHIFTS_HZ, expected_db, strict=True):
        for order, below_db in (1, 0), (-1, 0), (3, 9.54), (-3, 9.54):
            level_db = db(line(samples, order * shift_hz))
            assert level_db == pytest.approx(sideband_db - below_db, abs=0.05)
        assert db(line(samples, 2 * shift_hz)) < sideband_db - 50


def test_a_harmonic_beyond_the_band_does_not_alias():
    samples = standing().samples(1)
    assert db(line(samples, 5 * 4100 - 32_000) / line(samples, 4100)) < -50


def test_the_sidebands_product_holds_the_channels_phase_without_the_tags_clock():
    simulation = standing(ROOM)
    samples, (carrier, anchors) = simulation.samples(1), ROOM.channels(STILL.xy)
    for k, hz in enumerate(SHIFTS_HZ):
        product = line(samples, hz) * line(samples, -hz) / line(samples, 0) ** 2
        assert product / (2 / np.pi * anchors[0, k] / carrier[0]) ** 2 == pytest.approx(1, abs=0.01)


def test_walking_towards_an_anchor_gives_its_doppler_shift():
    towards = Waypoints(np.array([0, 2]), np.array([[5.0, 2.0], [2.0, 2.0]]))
    simulation = Simulation(EMPTY, towards, SHIFTS_HZ, impairments=IMPAIRMENTS["ideal"])
    samples, doppler_hz = simulation.samples(2), np.arange(-6, 6, 0.25)
    best_hz = doppler_hz[np.argmax([abs(line(samples, 3000 + hz)) for hz in doppler_hz])]
    assert best_hz == pytest.approx(1.5 / WAVELENGTH_M, abs=0.15)


def test_tags_run_off_their_shifts_by_up_to_the_clock_error():
    errors = Tags(np.full(200, 5000.0), 0.02, 1e4, 0).shifts_hz / 5000 - 1
    assert (errors.min(), errors.max()) == pytest.approx((-0.02, 0.02), abs=0.001)
    simulation = standing(tag_clock_error=0.02)
    samples = simulation.samples(0.1)
    level_db = [db(line(samples, hz)) for hz in simulation.tags.shifts_hz]
    assert level_db == pytest.approx(db(simulation.sidebands([0.0])[0]), abs=1.5)


def test_the_quick_stream_agrees_with_tracing_every_sample():
    walk = Waypoints(np.array([0, 3]), np.array([[1.0, 1.0], [4.0, 2.0]]))
    simulation = Simulation(ROOM, walk, SHIFTS_HZ, impairments=IMPAIRMENTS["ideal"])
    picked = np.arange(3, 32_000, 17)
    samples, t = simulation.samples(1)[picked], picked / 32e3
    carrier, anchors = (simulation.gain * each for each in ROOM.channels(walk.position(t)))
    turns = np.outer(t, SHIFTS_HZ) + simulation.tags._start
    square = sum(
        4 / np.pi / n * np.sin(2 * np.pi * n * turns) * (n * np.array(SHIFTS_HZ) < 16e3)
        for n in (1, 3, 5, 7)
    )
    twin = carrier + (anchors * square).sum(axis=1)
    samples *= np.exp(1j * np.angle(np.vdot(samples, twin)))  # the receiver's own phase
    assert db(np.std(samples - twin) / np.std(twin)) < -45
    assert db(np.std(samples - twin) / np.std(twin - carrier)) < -15


def test_a_seed_fixes_every_sample():
    assert np.array_equal(rough(1).samples(0.5), rough(1).samples(0.5))
    assert not np.array_equal(rough(1).samples(0.5), rough(2).samples(0.5))


@pytest.mark.parametrize("size", [1, 977, 16_000, 10**6])
def test_the_samples_do_not_depend_on_the_block_size_or_the_length(size):
    simulation = rough(rate_hz=64e3)
    blocks = list(simulation.blocks(0.6, size))
    assert {len(block) for block in blocks[:-1]} <= {size}
    assert blocks[0].dtype == np.complex64
    assert np.array_equal(np.concatenate(blocks), simulation.samples(1)[:38_400])


def test_a_long_stream_takes_no_more_memory_than_a_short_one():
    simulation = rough(rate_hz=1e6)

    def peak_bytes(seconds):
        tracemalloc.start()
        for _ in simulation.blocks(seconds):
            pass
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(0.5) * 1.2 > peak_bytes(3)


@pytest.mark.parametrize("rate_hz", [8000.0, 1e9, float("nan")])
def test_a_rate_that_cannot_hold_the_tones_is_refused(rate_hz):
    with pytest.raises(InputError, match="need more than 8,200, and the most is 20,000,000"):
        standing(rate_hz=rate_hz)
