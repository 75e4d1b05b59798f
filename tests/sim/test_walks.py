import numpy as np
import pytest
import shapely
from shapely import LineString, Polygon, box

from scatterfix.errors import InputError
from scatterfix.sim import GAITS, Wander, Waypoints
from scatterfix.sim.motion.routes import Router
from scatterfix.sim.motion.walks import Interrupted

DT_S = 0.05
T = np.arange(0, 400, DT_S)  # longer than a lap, so that the joins are walked
HALL = box(0, 0, 10, 7)
DOOR = LineString([(5, 0), (5, 3)]), LineString([(5, 3.8), (5, 7)])
PLANS = {
    "desks": (HALL - box(2, 2, 4, 5) - box(6, 1, 8.5, 2) - shapely.Point(7, 5).buffer(0.6), ()),
    "door": (HALL, DOOR),
    "narrow door": (HALL, (DOOR[0], LineString([(5, 3.3), (5, 7)]))),
    "ring": (HALL - box(1, 1, 9, 6), ()),
    "U": (Polygon([(0, 0), (9, 0), (9, 8), (8, 8), (8, 1), (1, 1), (1, 8), (0, 8)]), ()),
    "cupboard": (box(0, 0, 1.5, 1.2), ()),
}


def speeds(xy):
    return np.linalg.norm(np.diff(xy, axis=0), axis=1) / DT_S


@pytest.mark.parametrize("name", PLANS)
def test_a_walk_covers_its_area_and_keeps_off_holes_and_walls(name):
    area, walls = PLANS[name]
    xy = Wander(area, walls, seed=3).position(T)
    path = LineString(xy)
    assert area.contains(path)
    assert path.distance(shapely.union_all([area.boundary, *walls])) > 0.02
    assert path.simplify(0.05).buffer(1.0).intersection(area).area > 0.85 * area.area
    assert speeds(xy).max() < 1.5


def test_a_walk_turns_changes_speed_and_pauses_as_a_body_can():
    xy = Wander(HALL, seed=1).position(T)
    speed = speeds(xy)
    assert 0.01 < np.mean(speed < 0.01) < 0.2
    assert np.ptp(np.percentile(speed[speed > 0.3], [10, 90])) > 0.3
    steps = np.diff(xy, axis=0)[speed > 0.3]
    assert np.histogram(np.arctan2(*steps.T), 8)[0].min() > 0.03 * len(steps)
    acceleration = np.linalg.norm(np.diff(xy[::4], 2, axis=0), axis=1) / (4 * DT_S) ** 2
    assert acceleration.max() < 2.5


@pytest.mark.parametrize("name", GAITS)
def test_a_gait_keeps_to_its_speeds(name):
    speed = speeds(Wander(box(0, 0, 20, 15), gait=GAITS[name]).position(T))
    low, high = GAITS[name].speed_m_s
    assert low < np.median(speed[speed > 0.05]) < high
    assert (np.mean(speed < 0.01) > 0.2) == (name == "pausing")


def test_a_seed_fixes_the_walk_in_whatever_order_it_is_asked():
    t = np.array([5.0, 86_400.0, 130.0, 5000.0, 0.0])
    together = Wander(HALL, seed=4).position(t)
    walk = Wander(HALL, seed=4)
    assert np.array_equal(together[::-1], np.vstack([walk.position(each) for each in t[::-1]]))
    assert not np.allclose(together, Wander(HALL, seed=5).position(t))


def test_a_walk_stays_in_the_larger_part_of_a_divided_area():
    assert Wander(HALL, (LineString([(3, 0), (3, 7)]),)).position(T)[:, 0].min() > 3


def test_a_floor_of_sixty_rooms_can_be_walked():
    corners = np.array([(1, 0), (4, 0), (4, 3), (0, 3), (0, 0)])
    rooms = tuple(LineString(corners + at) for at in np.mgrid[1:60:6, 1:30:5].reshape(2, -1).T)
    path = LineString(Wander(box(0, 0, 60, 30), rooms).position(T))
    assert path.length > 200
    assert not shapely.intersects(path, rooms).any()


def test_a_thicket_of_walls_is_refused():
    walls = tuple(shapely.linestrings(np.random.default_rng(0).uniform(0, 7, (200, 2, 2))))
    with pytest.raises(InputError, match="pieces of wall, and at most 2,000"):
        Wander(HALL, walls)


def test_a_route_is_the_shortest_way_round():
    route = Router(HALL, (LineString([(5, 0), (5, 5)]),)).route(np.array([2, 1]), np.array([8, 1]))
    assert 10.2 < LineString(route).length < 10.5  # a taut string would be 10 m long


def test_an_interrupted_walk_rests_and_goes_on():
    straight = Waypoints(np.array([0, 10]), np.array([[0, 0], [10, 0]]))
    t = np.array([1, 2, 4, 5, 7, 99])
    assert Interrupted(straight, 2, 3).position(t)[:, 0] == pytest.approx([1, 2, 2, 2, 4, 10])


@pytest.mark.parametrize("area", [box(0, 0, 0.08, 30), box(0, 0, 0.2, 0.2)])
def test_no_room_to_walk_says_what_is_needed(area):
    with pytest.raises(InputError, match=r"no room to walk.*0\.5 m across"):
        Wander(area)
