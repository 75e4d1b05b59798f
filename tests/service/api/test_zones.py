import numpy as np

from scatterfix.service.api.state.zones import ZoneWatch
from scatterfix.site.model import Zone
from tests.service.integrations.places import SITE, position


def band(name, low, high):
    return Zone(name=name, outline=[(-1, low), (1, low), (1, high), (-1, high)])


def watch_of(zones):
    return ZoneWatch(SITE.model_copy(update={"zones": zones}))


def walk(watch, ys, **fields):
    events = [event for y in ys for event in watch.update(position(y, **fields))]
    return [f"{event.event} {event.zone}" for event in events]


def test_a_walk_enters_and_leaves_each_zone_once_even_a_narrow_one():
    watch = watch_of([band("room", 0, 3), band("door", 5, 5.6)])
    events = walk(watch, np.arange(-2, 9, 0.15))
    assert events == ["enter room", "leave room", "enter door", "leave door"]


def test_a_receiver_on_a_boundary_does_not_flap():
    ys = 3 + np.random.default_rng(1).normal(0, 0.2, 1500)
    assert np.count_nonzero(np.diff(ys > 3)) > 500
    assert walk(watch_of([band("room", 0, 3)]), ys) == ["enter room"]


def test_stray_fixes_change_nothing():
    watch = watch_of([band("room", 0, 3)])
    assert walk(watch, [9, 1, 9, 1, 1, 9]) == []
    assert walk(watch, [1, 1, 1, 9, 9, 1, 9]) == ["enter room"]


def test_losing_the_signal_is_not_leaving_and_leaving_comes_first():
    watch = watch_of([band("hall", 5, 9), band("room", 0, 3)])
    assert walk(watch, [1] * 3 + [None] * 50) == ["enter room"]
    assert walk(watch, [7] * 3) == ["leave room", "enter hall"]


def test_zones_may_overlap_and_receivers_are_apart():
    watch = watch_of([band("floor", 0, 9), band("desk", 1, 2)])
    walk(watch, [1.5] * 3)
    walk(watch, [5] * 3, receiver="rx2")
    assert watch.inside(position()) == ["floor", "desk"]
    assert watch.inside(position(receiver="rx2")) == ["floor"]


def test_a_deleted_zone_is_left():
    watch = watch_of([band("room", 0, 3)])
    watch.resume("rx1", None, ["room"], [])
    assert walk(watch, [1] * 5) == []
    watch.set_site(SITE.model_copy(update={"zones": []}))
    assert walk(watch, [1, 1]) == ["leave room"]
