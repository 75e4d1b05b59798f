"""What the tracker learns lasts, and a wrong start does not."""

import json
from dataclasses import replace

import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.tracker import Calibration, LiveTracker
from scatterfix.tracker.calibration.stored import Estimate
from tests.tracker.rooms import followed, hall, median_m

VERSION_1 = """{"version": 1, "carrier_hz": 866300000.0,
  "shared": {"gain_db": {"value": -50.0, "spread": 1.0}, "exponent": {"value": 2.4, "spread": 0.1}},
  "anchors": {"H1": {"x": 1.7, "y": 0.0, "offset_db": {"value": 4.5, "spread": 2.0}}}}"""


@pytest.fixture(scope="module")
def learnt():
    return followed(hall(seconds=45.0, seed=1))[0].calibration()


def test_a_warm_start_is_better_in_its_first_seconds(learnt):
    stored = Calibration.from_dict(json.loads(json.dumps(learnt.to_dict())))
    starts = [hall(seconds=4.0, seed=seed).powers_only() for seed in range(2, 10)]
    cold, warm = (
        np.mean([median_m(walk, followed(walk, calibration=c)[1], from_s=0) for walk in starts])
        for c in (None, stored)
    )
    assert warm < 0.92 * cold


def test_a_wrong_calibration_is_recovered_from(learnt):
    wrong = {
        name: replace(anchor, offset_db=Estimate(anchor.offset_db.value + 12 * (-1) ** k, 0.1))
        for k, (name, anchor) in enumerate(learnt.anchors.items())
    }
    walk = hall(seconds=45.0, seed=1)
    tracker, fixes = followed(walk, calibration=replace(learnt, anchors=wrong))
    found = tracker.calibration().anchors
    gaps = [found[k].offset_db.value - a.offset_db.value for k, a in learnt.anchors.items()]
    assert np.std(gaps) < 7
    assert median_m(walk, fixes, from_s=30) < 0.38


def test_a_changed_site_drops_only_what_it_outdates(learnt):
    layout = hall().layout
    anchors = layout.anchors.copy()
    anchors[0, 0] += 1
    changed = replace(layout, anchors=anchors, anchor_ids=(*layout.anchor_ids[:-1], "new"))
    kept = LiveTracker(changed, calibration=learnt).calibration()
    assert list(kept.anchors) == list(layout.anchor_ids[1:-1])
    assert kept.shared["exponent"].value == learnt.shared["exponent"].value
    retuned = LiveTracker(replace(layout, carrier_hz=915e6), calibration=learnt)
    assert retuned.calibration() == Calibration(915e6)


def test_version_1_opens_whole():
    calibration = Calibration.from_dict(json.loads(VERSION_1))
    assert calibration.to_dict() == json.loads(VERSION_1)
    assert LiveTracker(hall().layout, calibration=calibration).diagnosis().exponent == 2.4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "Upgrade"),
        ('"version": 1,', "", "no version"),
        ('"spread": 2.0', '"spread": NaN', "damaged"),
        ('"value": 2.4', '"value": "2.4"', "damaged"),
        ('"x": 1.7,', "", "has no 'x'"),
    ],
)
def test_a_damaged_calibration_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        Calibration.from_dict(json.loads(VERSION_1.replace(old, new)))
