import numpy as np
import pytest
from numpy.testing import assert_allclose

from scatterfix.hw import open_source
from tests.hw.standins import RADIOS, stand_in
from tests.hw.walks import heard_through, record_walk, track_of

SECONDS = 4


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    base = tmp_path_factory.mktemp("walk") / "walk"
    return record_walk(base, SECONDS), track_of(open_source(base))


@pytest.mark.parametrize("name", RADIOS)
def test_a_walk_through_a_radio_gives_the_track_of_its_file(walk, name):
    samples, from_file = walk
    with stand_in(name) as radio:
        from_radio = track_of(heard_through(radio, samples))
    assert np.isfinite(from_file).all(axis=1).sum() >= 3 * SECONDS
    assert_allclose(from_radio, from_file, atol=0.05)
