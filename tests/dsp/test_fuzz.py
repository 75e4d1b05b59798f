"""Whatever the samples and the legal settings, the frames are well formed and nothing is raised."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from scatterfix.dsp import Extractor, Frames
from scatterfix.errors import InputError

LEVELS = st.sampled_from([0, 1e-40, 1e-12, 1e-3, 1, 1e9, 1e30, np.inf, np.nan])
STRETCHES = st.tuples(st.integers(0, 40), LEVELS, LEVELS, st.sampled_from([0, 0, 1, 50_000]))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    rate_hz=st.floats(100, 300e3),
    shifts=st.lists(st.floats(0.01, 0.499), max_size=5, unique=True),
    window=st.integers(16, 600),
    carrier=st.floats(-0.5, 0.5),
    expected=st.floats(-0.6, 0.6),
    search=st.sampled_from([1e-4, 0.05, 0.5]),
    aliased=st.booleans(),
    stretches=st.lists(STRETCHES, min_size=1, max_size=4),
)
def test_any_samples_give_well_formed_frames(
    rate_hz, shifts, window, carrier, expected, search, aliased, stretches
):
    try:
        extractor = Extractor(
            rate_hz,
            rate_hz * np.array(shifts),
            window_s=window / rate_hz,
            carrier_offset_hz=expected * rate_hz,
            search_hz=search * rate_hz,
            aliased=aliased,
        )
    except InputError:
        assume(False)
    rng, index, runs = np.random.default_rng(0), 0, []
    for windows, signal, noise, lost in [(40, 0.1, 1e-4, 0), *stretches]:
        n = index + lost + np.arange(windows * window + 1)
        tags = 1 + 0.05 * np.cos(2 * np.pi * np.outer(shifts, n)).sum(axis=0)
        with np.errstate(invalid="ignore"):
            samples = signal * tags * np.exp(2j * np.pi * carrier * n)
            samples += noise * rng.standard_normal(2 * len(n)).view(complex)
        runs.append(extractor.push(samples, int(n[0])))
        extractor.state(view=True)
        index = int(n[-1]) + 1

    frames = Frames.join(runs)
    assert (np.diff(frames.t) > 0).all()
    assert np.isnan(frames.power[~frames.valid]).all()
    assert (frames.noise[frames.valid] > 0).all()
    assert not np.isinf(frames.power).any()
    assert np.isfinite([frames.upper, frames.lower]).all()
