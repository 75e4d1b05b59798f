"""Faults at the site: the tracker names them, and holds its accuracy."""

from dataclasses import replace

import numpy as np
import pytest

from scatterfix.tracker import Health
from tests.tracker.rooms import followed, hall, median_m

SECONDS = 70.0


def unwell(tracker):
    return {a.id: a.health for a in tracker.diagnosis().anchors if a.health is not Health.OK}


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("dead:H3", {"H3": Health.DEAD}),
        ("dead:H3@30", {"H3": Health.DEAD}),
        ("dead:H3@30-50", {}),
        ("blocked:H3@30", {"H3": Health.BLOCKED}),
        ("moved:H3", {"H3": Health.MOVED}),
        ("gain@30=-12", {}),
        ("power@30=12", {}),
    ],
)
def test_a_fault_is_named_and_the_track_holds(fault, said):
    walk = hall(fault, seconds=SECONDS)
    tracker, fixes = followed(walk)
    assert unwell(tracker) == said
    assert median_m(walk, fixes, from_s=30) < 0.38


def test_an_anchor_that_dies_beside_a_resting_receiver_is_named():
    tracker, _ = followed(hall("dead:H3@10", seconds=20.0, walk="still"))
    assert unwell(tracker) == {"H3": Health.DEAD}
    assert tracker.diagnosis().anchors[2].unheard_s == pytest.approx(10, abs=1.5)


def test_most_of_a_step_of_gain_goes_to_the_gain_within_seconds():
    walk = hall("gain@30=-12", seconds=SECONDS)
    before = followed(replace(walk, readings=walk.readings[:14]))[0].calibration()
    after = followed(replace(walk, readings=walk.readings[:18]))[0].calibration()
    step_db = after.shared["gain_db"].value - before.shared["gain_db"].value
    drift_db = [
        after.anchors[k].offset_db.value - anchor.offset_db.value
        for k, anchor in before.anchors.items()
    ]
    assert step_db == pytest.approx(-12, abs=4)  # drift alone would follow under 5 dB of it
    assert np.abs(np.median(drift_db)) < 2
