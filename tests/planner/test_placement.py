import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from benchmarks.planner import median_of, random_placements, simulated_errors_m
from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.planner import error_map, place_anchors, shift_clashes
from scatterfix.planner.floors import FloorGrid
from scatterfix.planner.information import WEIGHTS, Information
from scatterfix.planner.propagation import Propagation
from scatterfix.site import check_site, load_site

CORRIDOR = load_site(example_path("corridor"))
CORNERS = [(0, 0), (8, 0), (8, 6), (0, 6)]


def room(places, outline=CORNERS, **more):
    anchors = [{"id": k, "x": x, "y": y, "z": 1.9} for k, (x, y) in enumerate(places)]
    return check_site({"name": "room", "area": {"outline": outline}, "anchors": anchors, **more})


def places_of(site):
    return np.array([(anchor.x, anchor.y) for anchor in site.anchors])


def error_at(errors, place):
    return errors.error_m[np.linalg.norm(errors.cells - place, axis=1).argmin()]


def test_the_map_covers_the_area_and_not_its_holes():
    site = load_site(example_path("demo"))
    errors, area = error_map(site), site.area.polygon()
    assert shapely.contains_xy(area, *errors.cells.T).all()
    assert len(errors.cells) * errors.cell_m**2 == pytest.approx(area.area, rel=0.05)
    assert 0 < errors.error_m.min() < errors.median_m < errors.p90_m


def test_the_error_grows_beyond_the_last_anchor():
    errors = error_map(room([(1, 0), (3, 2), (5, 0), (7, 2)], [(0, 0), (16, 0), (16, 2), (0, 2)]))
    assert 2 * error_at(errors, (4, 1)) < error_at(errors, (9, 1)) < error_at(errors, (12, 1))


def test_another_anchor_harms_no_place():
    places = [(2, 0), (8, 2), (5, 6), (0, 4)]
    assert (error_map(room(places)).error_m < error_map(room(places[:3])).error_m).all()


def test_walls_and_a_weak_carrier_raise_the_error():
    places = [(0, 1), (0, 5), (2, 0), (2, 6)]
    walls = [{"points": [(x, 0.1), (x, 5.9)]} for x in (3, 4, 5)]
    weak = {"x": 4, "y": 30, "power_dbm": -30}
    plain, walled, dim = (
        error_at(error_map(room(places, **more)), (7, 3))
        for more in ({}, {"walls": walls}, {"transmitter": weak})
    )
    assert 1.1 * plain < min(walled, dim) <= max(walled, dim) < 10


def test_the_summed_terms_agree_with_the_matrix_written_out():
    model = Propagation(room([(2, 0), (8, 2), (5, 6), (0, 4)]))
    floor = model.floors[0]
    plan = Information(model, floor, floor.sample(20))
    terms = plan.terms(floor.anchors)
    quick = plan.errors_m(terms.sum(axis=2, keepdims=True))[:, 0]
    for cell, w, (xx, xy, yy), error_m in zip(
        floor.sample(20), terms[0], WEIGHTS.area * plan.shape.T, quick, strict=True
    ):
        away = np.append(cell, 1.4) - floor.anchors
        slope = away[:, :2] / (away**2).sum(axis=1)[:, None]
        across = WEIGHTS.bearing * slope @ [[0, 1], [-1, 0]]
        j = w.sum() * np.cov(WEIGHTS.power * slope.T, aweights=w, bias=True)
        j += (w * across.T) @ across + [[xx, xy], [xy, yy]]
        assert error_m == pytest.approx(np.trace(np.linalg.inv(j)) ** 0.5)


def test_map_coordinates_change_nothing():
    places, offset = np.array([(2, 0), (8, 2), (5, 6), (0, 4)]), np.array([385e3, 6672e3])
    far = room((places + offset).tolist(), (CORNERS + offset).tolist())
    assert error_map(far).error_m == pytest.approx(error_map(room(places.tolist())).error_m, 1e-4)


@pytest.mark.parametrize("name", ["corridor", "demo", "hall", "l-shape"])
def test_anchors_go_on_walls_apart_and_no_worse_than_the_examples_own(name):
    site = load_site(example_path(name))
    planned = place_anchors(site, len(site.anchors))
    walls = shapely.multilinestrings(FloorGrid(site, 0).walls)
    assert shapely.distance(walls, shapely.points(places_of(planned))).max() < 0.06
    assert pdist(places_of(planned)).min() > 0.37
    assert error_map(planned).error_m.mean() < error_map(site).error_m.mean()
    unplaced = {"anchors": {"__all__": {"x", "y"}}}
    assert planned.model_dump(exclude=unplaced) == site.model_dump(exclude=unplaced)


def test_the_plan_is_predicted_to_beat_every_random_placement():
    planned = place_anchors(CORRIDOR, 4)
    means_m = [error_map(s).error_m.mean() for s in [planned, *random_placements(planned, 8)]]
    assert np.argmin(means_m) == 0


def test_the_simulator_bears_out_a_good_and_a_bad_forecast():
    good = place_anchors(CORRIDOR, 4)
    huddled = [a.model_copy(update={"y": 3 + k / 6}) for k, a in enumerate(CORRIDOR.anchors)]
    sites = good, CORRIDOR.model_copy(update={"anchors": huddled})
    predicted, simulated = np.transpose(
        [(error_map(s).median_m, median_of(simulated_errors_m(s, 2))) for s in sites]
    )
    assert predicted[1] > 1.5 * predicted[0]
    assert simulated[1] > 1.5 * simulated[0]
    assert np.abs(np.log2(predicted / simulated)).max() < 1


def test_kept_anchors_stay_and_new_ones_fill_the_gap():
    site = room([(0, 1), (0, 5), (2, 0)], [(0, 0), (12, 0), (12, 6), (0, 6)])
    planned = place_anchors(site, 6, keep=True)
    assert np.array_equal(places_of(planned)[:3], places_of(site))
    assert places_of(planned)[3:, 0].min() > 4
    assert [anchor.id for anchor in planned.anchors] == ["0", "1", "2", "A1", "A2", "A3"]
    assert all(anchor.shift_hz and anchor.z == 1.9 for anchor in planned.anchors)
    assert shift_clashes(planned) == []
    assert place_anchors(planned, 6, keep=True) == planned


def test_planning_again_gives_each_anchor_its_own_place_back():
    planned = place_anchors(CORRIDOR, 5)
    backwards = planned.model_copy(update={"anchors": planned.anchors[::-1]})
    assert place_anchors(backwards, 5) == backwards


def test_a_site_with_no_anchors_has_no_map():
    with pytest.raises(InputError, match="no anchors yet"):
        error_map(room([]))
