"""Floors, several carriers and large halls."""

import numpy as np

from benchmarks import buildings
from benchmarks.accuracy import walks
from tests.tracker.rooms import median_m


def test_the_floor_changes_on_the_stairs():
    scene = buildings.floors(102).but(45)
    walk, floors = walks.quick(scene), np.array(scene.floors())
    (change_s,) = walk.truth[0][1:][floors[1:] != floors[:-1]]
    fixes = [fix for fix in walk.fixes() if fix.t > 3 and abs(fix.t - change_s) > 3]
    assert [fix.floor for fix in fixes] == ["F0" if fix.t < change_s else "F1" for fix in fixes]
    assert median_m(walk, fixes) < 0.3


def test_a_carrier_that_hops_costs_frames_and_not_the_track():
    walk = walks.quick(buildings.hopping(100).but(25))
    assert np.median(walk.scored()[1]) < 0.3


def test_two_transmitters_light_a_corridor_from_end_to_end():
    errors = [
        np.mean(walks.quick(buildings.two_transmitters(100, "lived-in", lit).but(20)).scored()[1])
        for lit in ((0, 1), (0,), (1,))
    ]
    assert errors[0] < min(0.45, max(errors[1:]))


def test_a_cold_start_in_a_large_hall_is_unsure_until_it_is_right():
    walk = walks.quick(buildings.large_hall(100).but(16))
    _, errors, radii = walk.score(walk.fixes())
    assert radii[0] > 10
    assert np.mean(errors <= radii) > 0.9
    assert errors[-1] < 2
