import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.hw.standins import RADIOS, stand_in
from tests.hw.walks import heard_through, saved, simulate_walk, tones_of

SECONDS = 1


@pytest.fixture(scope="module")
def walk():
    return simulate_walk(SECONDS)


@pytest.mark.parametrize("name", RADIOS)
def test_a_walk_through_a_radio_gives_the_tones_of_its_file(walk, name, tmp_path):
    from_file = tones_of(saved(walk, tmp_path / "walk", name))
    with stand_in(name) as radio:
        from_radio = tones_of(heard_through(radio, walk))
    assert np.isfinite(from_file).mean() > 0.5
    assert_allclose(from_radio, from_file, rtol=0.01)
