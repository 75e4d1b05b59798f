"""Sites through the simulator, the extractor and the trackers."""

import numpy as np
import pytest

from benchmarks.scenes import REPORTING, SCENES, TUNING, Scene
from scatterfix.dsp import Frames
from scatterfix.errors import InputError
from scatterfix.examples import example_names, example_path
from scatterfix.pipeline.extraction import frames_of
from scatterfix.pipeline.simulated_source import SimulatedSource
from scatterfix.pipeline.simulation import Scenario, simulation_for
from scatterfix.pipeline.sources import source_for
from scatterfix.site import check_site, load_site

CORRIDOR = load_site(example_path("corridor"))


@pytest.mark.parametrize(("receiver", "rate_hz"), [("good", None), ("rough", 250e3)])
def test_the_extractor_finds_the_powers_that_went_in(receiver, rate_hz):
    simulation = simulation_for(CORRIDOR, Scenario(receiver=receiver, rate_hz=rate_hz))
    frames = Frames.join(list(frames_of(CORRIDOR, SimulatedSource(simulation, 5, 0.5))))
    power = np.abs(simulation.sidebands(frames.t)) ** 2
    clear = frames.valid[:, None] & (power > 100 * frames.noise)
    assert clear.sum(axis=0).min() > 100
    for error_db in 10 * np.log10(np.where(clear, frames.power / power, np.nan)).T:
        assert abs(np.nanmedian(error_db)) < 0.3
        assert np.nanpercentile(np.abs(error_db), 90) < 1


def test_the_default_world_is_as_hard_as_the_papers_corridor():
    scenes = (Scene("corridor", "corridor", CORRIDOR, Scenario(seed)) for seed in range(4))
    by_mode = zip(*(scene.errors_m("centroid", "paper") for scene in scenes), strict=True)
    centroid_m, paper_m = (np.median(np.concatenate(walks)) for walks in by_mode)
    assert 0.65 < centroid_m < 1.05
    assert 0.40 < paper_m < 0.65


@pytest.mark.parametrize("name", example_names())
def test_every_anchor_on_an_examples_first_floor_is_heard(name):
    site = load_site(example_path(name))
    frames = Frames.join(list(frames_of(site, source_for(site, "sim:?seconds=2"))))
    here = [site.floor_number(anchor.floor) == 0 for anchor in site.anchors]
    assert np.isfinite(frames.power[-100:, here]).mean(axis=0).min() > 0.3


def test_the_scenes_are_valid_sites_and_the_two_sets_share_none():
    assert (
        len(SCENES)
        == len(TUNING) + len(REPORTING)
        == len({s.scenario.world for s in SCENES.values()})
    )
    for scene in SCENES.values():
        assert check_site(scene.site.model_dump()) == scene.site


def test_the_simulated_source_takes_the_options_of_simulate():
    query = "seed=3&world=2&walk=slow&rate=48e3&seconds=0.5&bits=12&fault=dead:BD3@0.2"
    source = source_for(CORRIDOR, f"sim:?{query}&fault=gain@0.1-0.3=+6")
    blocks = list(source.blocks())
    faults = ["dead:BD3@0.2", "gain@0.1-0.3=6"]
    twin = simulation_for(CORRIDOR, Scenario(3, 2, "slow", "good", 48e3, faults, {"bits": 12}))
    assert np.array_equal(np.concatenate([block.samples for block in blocks]), twin.samples(0.5))
    assert [block.index for block in blocks] == list(range(0, 24_000, 960))
    assert (source.info.rate_hz, source.info.total_samples) == (48e3, 24_000)
    assert np.array_equal(source.position([0.3]), twin.position([0.3]))


def test_an_endless_source_stops_when_closed():
    source = source_for(CORRIDOR, "sim")
    blocks = source.blocks()
    next(blocks)
    source.close()
    assert source.info.total_samples is None
    assert list(blocks) == []


def test_a_still_receiver_stays_put():
    xy = simulation_for(CORRIDOR, Scenario(walk="still")).position([0, 7.3, 1e5])
    assert np.ptp(xy, axis=0) == pytest.approx(0)


def test_the_sites_transmitter_lights_the_anchors():
    def lit_db(y, power_dbm):
        data = CORRIDOR.model_dump() | {"transmitter": {"x": 0, "y": y, "power_dbm": power_dbm}}
        return 20 * np.log10(np.abs(simulation_for(check_site(data)).world.illumination))

    assert lit_db(4, 20) - lit_db(4, 10) == pytest.approx(10)
    assert np.sign(lit_db(4, 20) - lit_db(9, 20)).tolist() == [1, 1, -1, -1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"anchors": []}, "no anchors. Add some"),
        ({"anchors": [{"id": "A", "x": 0, "y": 0}]}, "'A' has no shift. Add a line such as"),
        ({"radio": None}, r"no carrier. Add \[radio\]"),
        ({"area": {"outline": [[0, 0], [0.05, 0], [0.05, 9], [0, 9]]}}, "no room to walk. Give"),
    ],
)
def test_a_site_that_cannot_be_simulated_is_told_what_to_add(change, words):
    with pytest.raises(InputError, match=f"site 'corridor' cannot be simulated: .*{words}"):
        simulation_for(check_site(CORRIDOR.model_dump() | change))


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("seed=x", "'x' is not a number"),
        ("seed=1.5", "whole numbers"),
        ("seed=-1", "0 or more"),
        ("seconds=0", "more than 0"),
        ("walk=run", "no walk 'run'. Choose from normal"),
        ("receiver=fine", "Choose from ideal, good, rough"),
        ("reflectivty=0.3", "Did you mean 'reflectivity'"),
        ("sed=3", "Did you mean 'seed'"),
        ("rate=8000", "need more than"),
        ("fault=dead:BD9", "no anchor 'BD9'"),
        ("fault=broken:BD2", "no fault 'broken'"),
        ("fault=gain@soon", "Write KIND"),
    ],
)
def test_a_wrong_option_is_named(query, words):
    with pytest.raises(InputError, match=words):
        source_for(CORRIDOR, f"sim:?{query}")
