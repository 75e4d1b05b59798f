"""A sick radio gives no position, and is blamed, from a file and under `serve`."""

import numpy as np
import pytest

from scatterfix.hw.formats import format_named
from scatterfix.pipeline.extraction import frames_of
from scatterfix.pipeline.simulation import Scenario, simulation_for
from scatterfix.pipeline.sources import source_for
from tests.hw.walks import SITE
from tests.service.harness import Service

RATE_HZ, FREEZES_S, THAWS_S = 32_000, 2, 5


@pytest.fixture(scope="module")
def walk():
    return simulation_for(SITE, Scenario(seed=1, rate_hz=RATE_HZ)).samples(8)


def saved(folder, samples, stored, stated):
    format_named(stored).encode(samples).tofile(path := folder / f"walk_32k.{stated}")
    return str(path)


def frames(path):
    runs = list(frames_of(SITE, source_for(SITE, path)))
    return runs[0].join(runs)


@pytest.mark.parametrize(("period", "words"), [(1, "one value"), (4096, "repeats its last")])
def test_a_frozen_stretch_has_no_frames_after_two_seconds(tmp_path, caplog, walk, period, words):
    start, end, samples = FREEZES_S * RATE_HZ, THAWS_S * RATE_HZ, walk.copy()
    samples[start:end] = np.resize(walk[start - period : start], end - start)
    found = frames(saved(tmp_path, samples, "cs16", "cs16"))
    frozen = found[(found.t > FREEZES_S + 2) & (found.t < THAWS_S)]
    sound = found[((found.t > 1) & (found.t < FREEZES_S - 0.1)) | (found.t > THAWS_S + 2.5)]
    assert frozen.radio_fault.all()
    assert not frozen.valid.any()
    assert sound.valid.mean() > 0.9
    assert [words in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(("stored", "stated"), [("cs8", "cu8"), ("cf64", "cf32"), ("cs16", "cs8")])
def test_the_wrong_format_gives_no_frames_and_its_flag(tmp_path, caplog, walk, stored, stated):
    assert not frames(saved(tmp_path, walk, stored, stated)).valid.any()
    assert [f"--format {stored}" in message for message in caplog.messages] == [True]


def test_serve_gives_the_fault_as_the_status_and_the_remedy_as_a_warning(tmp_path, walk):
    source = saved(tmp_path, walk, "cs8", "cu8")
    with Service(tmp_path, sources=[source], args=["--loop"]) as service:
        service.wait_for_status("radio_fault")
        service.wait_for(lambda: "--format cs8" in str(service.get("/api/v1/receivers")))
        service.wait_for(lambda: "--format cs8" in service.log())
