"""A site that was set up wrongly is named, and gives no confident position."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks import buildings
from benchmarks.accuracy import walks
from benchmarks.accuracy.mistakes import swapped_iq
from benchmarks.scenes import scene
from scatterfix.tracker import Health, Status
from tests.tracker.rooms import codes, followed, hall, lived_in, median_m

CORRIDOR = scene("short", 152, "empty", "normal").but(30)


def assert_withheld(fixes, *words):
    assert (fixes[-1].status, fixes[-1].x) == (Status.SITE_MISMATCH, None)
    assert all(word in fixes[-1].notices[0].text for word in words)


@pytest.mark.parametrize("mode", ["live", "smoothed"])
def test_a_site_in_feet_is_named(mode):
    assert_withheld(walks.quick(buildings.wrong_unit(CORRIDOR)).fixes(mode), "feet")


def test_a_receiver_far_outside_is_never_sure_of_a_place_inside():
    walk = walks.quick(
        buildings.outside(scene("hall", 153, "lived-in", "normal").but(30).set(tag_loss_db=5), 10)
    )
    fixes = walk.fixes()
    _, errors, radii = walk.score(fixes)
    assert np.mean(errors > radii) < 0.1
    assert_withheld(fixes, "outside")


def test_an_outline_that_leaves_out_most_of_the_walk_is_named():
    walk = hall()
    corner = walk.layout.area & shapely.box(0, 0, 2, 2)
    assert_withheld(
        replace(walk, layout=replace(walk.layout, area=corner, floors=())).fixes(), "outside"
    )


def test_two_of_four_tags_in_each_others_places_give_no_position():
    assert_withheld(walks.quick(buildings.swapped(CORRIDOR)).fixes(), "each other's places")


def test_two_of_many_tags_in_each_others_places_are_named_and_left_out():
    walk = hall()
    anchors = walk.layout.anchors[[4, 1, 2, 3, 0, 5, 6, 7]]
    tracker, fixes = followed(replace(walk, layout=replace(walk.layout, anchors=anchors)))
    assert "H1 and H5" in fixes[-1].notices[0].text
    assert [a.id for a in tracker.diagnosis().anchors if a.health is Health.MOVED] == ["H1", "H5"]
    assert median_m(walk, fixes, 25) < 0.5


@pytest.mark.parametrize(("mode", "from_s"), [("live", 20), ("smoothed", 0)])
def test_swapped_i_and_q_are_undone_with_a_notice(mode, from_s):
    fixes = swapped_iq(hall()).fixes(mode)
    assert codes(fixes[-1:]) == {"swapped_iq"}
    assert median_m(hall(), fixes, from_s) < 0.3


@pytest.mark.parametrize(
    ("kind", "walk"), [("short", "normal"), ("rooms", "slow"), ("long", "fast")]
)
def test_a_sound_site_is_left_alone(kind, walk):
    tracker, fixes = followed(lived_in(kind, walk=walk))
    assert codes(fixes) <= {"not_moved_yet"}
    assert {anchor.health for anchor in tracker.diagnosis().anchors} <= {Health.OK, Health.UNHEARD}
