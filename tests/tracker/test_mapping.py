"""Radio maps: learnt from walks, stored, and laid over the model."""

import json
from dataclasses import replace

import numpy as np
import pytest
from shapely import box

from scatterfix.errors import InputError
from scatterfix.tracker import Layout, RadioMap, Readings
from scatterfix.tracker.calibration.mapping import learn_map
from scatterfix.tracker.calibration.survey import placed, survey_of
from scatterfix.tracker.propagation.path_loss import EXPLAINED, MAP_DB
from scatterfix.tracker.propagation.radio_map import propagation_in
from tests.tracker.rooms import hall

ROOM = Layout(
    box(0, 0, 24, 6), ("a", "b", "c"), np.array([(1, 1, 0), (7, 1, 0), (4, 5, 0)], dtype=float)
)
DIP = np.array([[5.0, 3.0]])
VERSION_1 = """{"version": 1, "patches": {"a": {"column": 20, "row": 12,
    "correction_db": [[-3.0, -3.0], [-5.0, -5.0]], "explained": [[0.5, 0.5], [0.5, 0.5]]}},
  "calibration": {"version": 1, "carrier_hz": null, "shared": {},
    "anchors": {"a": {"x": 1.0, "y": 1.0, "offset_db": {"value": 0.0, "spread": 1.0}}}}}"""


def surveyed(gain_db=0.0):
    """A walk in the room's left third, where anchor a has a dip of 10 dB at one spot."""
    t = np.arange(0, 400, 0.25)
    xy = np.column_stack([4 + 3.5 * np.sin(0.17 * t), 3 + 2.5 * np.sin(0.29 * t)])
    distance = np.linalg.norm(xy[:, None] - ROOM.anchors[:, :2], axis=2)
    power_db = gain_db - 40 - 20 * np.log10(np.hypot(distance, 0.3))
    power_db[:, 0] -= 10 * np.exp(-((xy - DIP) ** 2).sum(axis=1))
    return survey_of(ROOM, [Readings(t, power_db)], (t, xy))


def terms(radio_map, places, layout=ROOM):
    propagation = propagation_in(layout, radio_map)
    return np.stack([propagation.terms(k, 0, np.array(places, float)) for k in range(3)], axis=1)


def test_a_map_holds_what_the_model_lacks_and_nothing_where_nobody_walked():
    stored = json.dumps(learn_map(ROOM, [surveyed()]).to_dict())
    dip, unwalked = terms(RadioMap.from_dict(json.loads(stored)), [DIP[0], (20, 3)])
    assert dip[:, MAP_DB] == pytest.approx([-7, 0, 0], abs=2)
    assert dip[:, EXPLAINED].min() > 0.4
    assert unwalked[:, MAP_DB].tolist() == [0, 0, 0]
    assert unwalked[:, EXPLAINED].tolist() == [0, 0, 0]


def test_walks_at_different_gains_make_the_same_map():
    same, different = (learn_map(ROOM, [surveyed(), surveyed(gain)]) for gain in (0, -15))
    gap_db = same.patches["a"].correction_db - different.patches["a"].correction_db
    assert np.abs(gap_db).max() < 0.3


def test_moving_an_anchor_drops_its_patch_alone():
    moved = replace(ROOM, anchors=ROOM.anchors + np.diag([1, 0, 0]))
    explained = terms(learn_map(ROOM, [surveyed()]), DIP, moved)[0, :, EXPLAINED]
    assert explained[0] == 0
    assert explained[1:].min() > 0.4


def test_a_map_from_another_walk_makes_tracking_by_powers_better():
    other, walk = hall(seconds=120.0, seed=2), hall().powers_only()
    radio_map = learn_map(walk.layout, [survey_of(walk.layout, other.readings, other.truth)])
    without, with_map = (np.median(walk.scored(radio_map=m)[1]) for m in (None, radio_map))
    assert with_map < 0.85 * without


def test_waypoints_pull_the_track_between_them_towards_the_truth():
    walk = hall().powers_only()
    t, xy = walk.truth
    errors = []
    for marks in None, (t[20::125], xy[20::125]):
        survey = survey_of(walk.layout, walk.readings, marks)
        places = placed(survey, propagation_in(walk.layout), None)[0]
        truth = np.column_stack([np.interp([s.t - 0.2 for s in survey.steps], t, a) for a in xy.T])
        errors.append(np.median(np.hypot(*(places - truth).T)))
    assert errors[1] < 0.8 * errors[0]


def test_version_1_opens_whole():
    radio_map = RadioMap.from_dict(json.loads(VERSION_1))
    assert radio_map.to_dict() == json.loads(VERSION_1)
    assert terms(radio_map, [(5.125, 3.1)])[0, 0, MAP_DB] == pytest.approx(-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{"version": 1, "patches"', '{"version": 9, "patches"', "Upgrade"),
        ('"patches"', '"other"', "has no 'patches'"),
        ("[-5.0, -5.0]", "[-5.0]", "damaged"),
        ("[-5.0, -5.0]", "[-5.0, NaN]", "damaged"),
    ],
)
def test_a_damaged_map_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        RadioMap.from_dict(json.loads(VERSION_1.replace(old, new)))
