import numpy as np
from numpy.testing import assert_allclose

from scatterfix.examples import example_path
from scatterfix.pipeline.extraction import frames_of
from scatterfix.pipeline.sources import source_for
from scatterfix.site import load_site


def test_a_modems_channel_estimates_give_each_tags_power(tmp_path):
    amplitudes = {250: 0.02, 625: 0.005}
    site = load_site(example_path("corridor"))
    tags = zip(site.anchors, amplitudes, strict=False)
    site = site.model_copy(
        update={"anchors": [a.model_copy(update={"shift_hz": hz}) for a, hz in tags]}
    )
    t = np.arange(12_000) / 2000
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(t), 2)) @ [1, 1j]
    tones = sum(2j * a * np.cos(2 * np.pi * hz * t) for hz, a in amplitudes.items())
    (0.5 + tones + noise).astype(np.complex64).tofile(tmp_path / "lte_2000sps.cf32")

    frames = frames_of(site, source_for(site, str(tmp_path / "lte_2000sps.cf32")))
    power = np.concatenate([run.power[run.t > 2] for run in frames])
    assert_allclose(np.median(power, axis=0), np.square(list(amplitudes.values())), rtol=0.15)
