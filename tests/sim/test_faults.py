"""Each fault at a site, measured in the IQ before, while and after it holds."""

import numpy as np
import pytest
import shapely

from scatterfix.errors import InputError
from scatterfix.sim import Fault, FaultKind, Simulation, Wander
from scatterfix.sim.faults import moved_anchors
from tests.sim.places import EMPTY, FLOOR, HERE, ROOM, SHIFTS_HZ, db, density_db, line, standing

GONE = -40.0


def seconds_of(fault, **impairments):
    """The middles of three seconds, with the fault in the second."""
    return standing(faults=[fault], **impairments).samples(3).reshape(3, -1)[:, 3200:-3200]


@pytest.mark.parametrize(
    ("kind", "anchor", "size", "change_db"),  # of the carrier and of each anchor
    [
        (FaultKind.DEAD, 0, None, [0, GONE, 0]),
        (FaultKind.BLOCKED, 1, None, [0, 0, -15]),
        (FaultKind.BLOCKED, 0, 6.0, [0, -6, 0]),
        (FaultKind.GAIN, None, 4.0, [4, 4, 4]),
        (FaultKind.POWER, None, None, [-10, -10, -10]),
        (FaultKind.CARRIED, None, None, [GONE, GONE, GONE]),
    ],
)
def test_a_fault_changes_what_it_names_for_as_long_as_it_says(kind, anchor, size, change_db):
    parts = seconds_of(Fault(kind, 1.0, anchor, size, 2.0))
    before, during, after = np.abs([[line(p, hz) for hz in (0, *SHIFTS_HZ)] for p in parts])
    assert db(np.maximum(during / before, 10 ** (GONE / 20))) == pytest.approx(change_db, abs=0.05)
    assert db(after / before) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(("kind", "change_db"), [(FaultKind.GAIN, -10), (FaultKind.POWER, 0)])
def test_the_noise_follows_the_receivers_gain_but_not_the_transmitters_power(kind, change_db):
    before, during, _ = seconds_of(Fault(kind, 1.0, end_s=2.0), noise_dbfs_hz=-100.0)
    measured_db = density_db(during, 5000, 8000) - density_db(before, 5000, 8000)
    assert measured_db == pytest.approx(change_db, abs=0.5)


def test_a_moved_anchor_hangs_on_a_wall_and_is_heard_from_there():
    fault = Fault(FaultKind.MOVED, 1.0, 0, 3.5, 2.0)
    moved = moved_anchors(EMPTY, fault)
    assert np.linalg.norm(moved - FLOOR.anchors, axis=1) == pytest.approx([3.5, 0])
    assert shapely.box(0, 0, 6, 4).exterior.distance(shapely.Point(moved[0, :2])) < 0.06
    before, during, after = (line(part, SHIFTS_HZ[0]) for part in seconds_of(fault))
    there, here = (w.channels(HERE)[1][0, 0] for w in (EMPTY.with_anchors(moved), EMPTY))
    assert abs(db(there / here)) > 1
    assert db([during / before, after / before]) == pytest.approx([db(there / here), 0], abs=0.05)


def test_a_carried_receiver_comes_back_far_away_and_walks_on():
    faults = [Fault(FaultKind.CARRIED, 10.0)]
    simulation = Simulation(ROOM, Wander(FLOOR.area), SHIFTS_HZ, faults=faults)
    taken, back, later = simulation.position([10, 15, 15.2])
    assert np.linalg.norm(back - taken) > 2.5
    assert np.linalg.norm(later - back) < 0.3
    assert (simulation.sidebands([9.9, 10.1, 14.9, 15.1])[:, 0] == 0).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"kind": FaultKind.DEAD}, "needs an anchor"),
        ({"kind": FaultKind.GAIN, "anchor": 0}, "takes no anchor"),
        ({"kind": FaultKind.GAIN, "start_s": 5.0, "end_s": 2.0}, "end after"),
        ({"kind": FaultKind.GAIN, "size": 1e6}, "from -200 to 200"),
        ({"kind": FaultKind.DEAD, "anchor": 2}, "not there"),
    ],
)
def test_an_impossible_fault_is_refused(fault, words):
    with pytest.raises(InputError, match=words):
        standing(faults=[Fault(**fault)])
