from dataclasses import replace

import numpy as np
import pytest
from shapely import LineString, box

from scatterfix.errors import InputError
from scatterfix.sim import Building, World
from scatterfix.sim.floor import shell_of
from scatterfix.sim.randomness import Waves, phasors
from scatterfix.sim.world import TAG_GAIN_DB
from tests.sim.places import EMPTY, FLOOR, FREE_SPACE, HERE, ROOM, WAVELENGTH_M, db, friis

ACROSS = np.column_stack([np.arange(0.5, 5.5, 0.01), np.full(500, 1.5)])


def test_free_space_gives_the_bistatic_link_budget():
    carrier, anchors = EMPTY.channels(HERE)
    assert db(carrier[0]) == pytest.approx(30 + db(friis(9)), abs=0.01)
    there_m = np.linalg.norm(FLOOR.anchors - FLOOR.transmitter, axis=1)
    back_m = np.linalg.norm(FLOOR.anchors[:, :2] - HERE, axis=1)
    budget_dbm = 30 + db(friis(there_m)) + TAG_GAIN_DB + db(friis(back_m))
    assert db(anchors[0]) == pytest.approx(budget_dbm, abs=0.1)


def test_a_room_fades_within_a_wavelength_and_free_space_does_not():
    def swing_db(world):
        level_db = db(world.channels(ACROSS)[1])
        quarter = round(WAVELENGTH_M / 4 / 0.01)
        return np.abs(level_db[quarter:] - level_db[:-quarter]).max()

    assert swing_db(ROOM) > 10
    assert swing_db(EMPTY) < 2


def test_the_field_has_no_steps():
    for field in ROOM.channels(ACROSS):
        assert np.abs(np.diff(field, axis=0)).max() < 0.35 * np.abs(field).max()


def test_a_seed_fixes_the_building():
    again, other = (World(FLOOR, seed=seed).channels(ACROSS)[1] for seed in (1, 2))
    assert np.array_equal(again, ROOM.channels(ACROSS)[1])
    assert np.std(db(other / again)) > 3


def test_a_place_has_one_channel_whatever_else_is_asked():
    alone = ROOM.channels(ACROSS[77:78])[1][0]
    assert alone == pytest.approx(ROOM.channels(ACROSS)[1][77], rel=1e-4)


def test_moving_one_anchor_leaves_the_other_as_it_was():
    moved = ROOM.with_anchors(FLOOR.anchors + np.array([[0, 1, 0], [0, 0, 0]]))
    change_db = db(moved.channels(ACROSS)[1] / ROOM.channels(ACROSS)[1])
    assert change_db[:, 0].std() > 2
    assert np.abs(change_db[:, 1]).max() < 1e-3


def test_a_drawn_wall_weakens_what_is_behind_it():
    floor = replace(FLOOR, walls=(LineString([(1.5, -20), (1.5, 20)]),))
    walled = World(floor, replace(FREE_SPACE, wall_loss_db=10.0))
    xy = np.array([[1.0, 2.0], [3.0, 2.0]])
    near_db, far_db = db(walled.channels(xy)[1][:, 0] / EMPTY.channels(xy)[1][:, 0])
    assert 7 <= near_db - far_db <= 13


def test_a_tag_on_a_wall_faces_the_room():
    xy = np.array([[2.0, 2.0], [-2.0, 2.0]])
    building = replace(FREE_SPACE, front_to_back_db=15.0)
    fronts_db = [-np.diff(db(World(FLOOR, building, s).channels(xy)[1][:, 0])) for s in range(8)]
    assert np.mean(fronts_db) == pytest.approx(15, abs=2)


@pytest.mark.parametrize("name", ["shadowing_db", "illumination_db"])
def test_a_spread_in_decibels_is_as_asked(name):
    rng = np.random.default_rng(0)
    floor = replace(FLOOR, anchors=np.column_stack([rng.uniform(1, 3, (200, 2)), np.ones(200)]))
    plain, spread = (World(floor, replace(FREE_SPACE, **{name: x})) for x in (0.0, 3.0))
    assert db(spread.channels(HERE)[1] / plain.channels(HERE)[1]).std() == pytest.approx(3, abs=0.4)


def test_the_outer_wall_is_where_the_anchors_hang():
    area = box(0, 0, 4, 3)
    hung = np.array([[-0.5, 1], [4.5, 2], [2, 2], [2, 30]])
    assert shell_of(area, hung).bounds == pytest.approx((-0.5, -0.5, 4.5, 3.5))
    assert shell_of(area, hung[2:]).bounds == pytest.approx((-0.2, -0.2, 4.2, 3.2))


def test_map_coordinates_give_the_same_field_as_local_ones():
    east, north = offset = np.array([385_000.0, 6_672_000.0])
    far = replace(
        FLOOR,
        area=box(east + 0.2, north + 0.2, east + 5.8, north + 3.8),
        anchors=FLOOR.anchors + np.append(offset, 0),
        transmitter=(east + 12.0, north + 1.0, 1.4),
    )
    building = Building(shadowing_db=0.0)  # a field over the plan, which does not move with it
    local, mapped = World(FLOOR, building), World(far, building)
    assert mapped.channels(ACROSS + offset)[1] / local.channels(ACROSS)[1] == pytest.approx(1, 1e-3)


def test_diffuse_waves_fade_as_rayleigh_found():
    rng = np.random.default_rng(0)
    power = np.abs(Waves.arriving(rng, WAVELENGTH_M).at(rng.uniform(0, 200, (20_000, 2)))) ** 2
    assert power.mean() == pytest.approx(1, abs=0.05)
    assert np.mean(power < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.01)


def test_quick_phasors_agree_with_exp_after_days_of_phase():
    phase = np.random.default_rng(0).uniform(-1e10, 1e10, 1000)
    assert np.abs(phasors(phase) - np.exp(1j * phase)).max() < 1e-5


@pytest.mark.parametrize("wrong", [{"reflectivity": 1.0}, {"shadowing_db": float("nan")}])
def test_an_impossible_building_is_refused_by_name(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} is .* Give a number from 0"):
        Building(**wrong)


def test_too_many_walls_are_refused():
    zigzag = LineString([(1 + i / 1000, 1 + i % 2) for i in range(2100)])
    with pytest.raises(InputError, match="at most 2,000"):
        World(replace(FLOOR, walls=(zigzag,)))
