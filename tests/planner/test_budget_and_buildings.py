from collections import Counter

import numpy as np
import pytest

from benchmarks.link_budget import simulated_snr_db
from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.planner import (
    assign_shifts,
    error_map,
    link_budget,
    place_anchors,
    place_transmitters,
    plan,
    shift_clashes,
)
from scatterfix.site import check_site, load_site
from scatterfix.site.shared_shifts import sharing_pairs

BUILDING = load_site(example_path("building"))
CORRIDOR = load_site(example_path("corridor"))


def box(width, depth):
    return [[0, 0], [width, 0], [width, depth], [0, depth]]


def changed(site, **tables):
    return check_site(site.model_dump() | tables)


def lit(power_dbm, y):
    return changed(CORRIDOR, transmitter={"x": 0, "y": y, "z": 2, "power_dbm": power_dbm})


def test_anchors_are_shared_among_floors_by_area_and_each_floor_gets_enough():
    floors = [
        {"name": name, "elevation_m": 3 * i, "outline": box(width, 6)}
        for i, (name, width) in enumerate({"large": 24, "half": 12, "tiny": 3}.items())
    ]
    planned = plan(check_site({"name": "house", "floors": floors}), 19)
    assert Counter(a.floor for a in planned.site.anchors) == {"large": 10, "half": 5, "tiny": 4}
    assert changed(planned.site) == planned.site
    medians_m = [errors.median_m for errors in planned.errors.values()]
    assert min(medians_m) < planned.median_m < max(medians_m)


def test_planning_one_floor_leaves_the_others_alone():
    planned = place_anchors(BUILDING, 8, floor="second")
    assert planned.anchors[:12] == BUILDING.anchors[:12]
    assert [anchor.floor for anchor in planned.anchors[12:]] == ["second"] * 8
    assert error_map(planned, "second").median_m < error_map(BUILDING, "second").median_m


def test_each_closed_room_gets_anchors_of_its_own():
    walls = [{"points": [[x, -0.2], [x, 4]]} for x in (5, 10)]
    site = check_site({"name": "rooms", "area": {"outline": box(15, 5)}, "walls": walls})
    rooms = Counter(min(max(a.x // 5, 0), 2) for a in place_anchors(site, 9).anchors)
    assert min(rooms[0], rooms[1], rooms[2]) >= 2


def test_a_large_hall_gets_anchors_overhead():
    site = place_anchors(check_site({"name": "hall", "area": {"outline": box(50, 50)}}), 25)
    assert sum(5 < a.x < 45 and 5 < a.y < 45 for a in site.anchors) >= 9


def test_a_thousand_anchors_share_few_shifts_far_apart():
    floors = [{"name": i, "elevation_m": 3.2 * i, "outline": box(100, 50)} for i in range(5)]
    anchors = [
        {"id": f"{i}-{x}-{y}", "floor": i, "x": 5 * x, "y": 5 * y}
        for i, x, y in np.ndindex(5, 20, 10)
    ]
    site = changed(assign_shifts(check_site({"name": "t", "floors": floors, "anchors": anchors})))
    assert len({anchor.shift_hz for anchor in site.anchors}) <= 256
    assert min(apart_m for *_, apart_m in sharing_pairs(site)) > 35


def test_a_shared_shift_is_no_clash_but_changes_when_its_anchors_come_near():
    anchors = [{"id": x, "x": x, "y": 0, "shift_hz": 6500} for x in (0, 60)]
    site = check_site({"name": "long", "area": {"outline": box(60, 2)}, "anchors": anchors})
    assert (shift_clashes(site), assign_shifts(site)) == ([], site)
    near = [site.anchors[0], site.anchors[1].model_copy(update={"x": 5})]
    assert assign_shifts(site.model_copy(update={"anchors": near})).anchors[1].shift_hz != 6500


def test_transmitters_get_a_floor_and_a_legal_channel_each_and_overload_nobody():
    site = changed(place_transmitters(BUILDING, 3))
    assert [each.floor for each in site.all_transmitters] == ["ground", "first", "second"]
    assert site.radio.carriers_hz == (866.3e6, 865.7e6, 866.9e6)
    assert link_budget(site).clipped_share < 0.01


def test_transmitters_along_a_corridor_are_spread_and_reuse_channels_far_apart():
    site = changed(CORRIDOR, area={"outline": box(120, 2)}, anchors=[])
    placed = sorted(changed(place_transmitters(site, 6)).transmitters, key=lambda each: each.x)
    assert np.diff([each.x for each in placed]).min() > 10
    assert np.diff([each.carrier_hz for each in placed]).all()
    with pytest.raises(InputError, match="has no carrier"):
        place_transmitters(changed(site, radio=None), 1)


def test_a_tags_carrier_follows_friis_and_loses_a_slab():
    far = {"floor": "first", "x": 6, "y": 107, "z": 2, "power_dbm": 30}
    tags = {tag.id: tag for tag in link_budget(changed(BUILDING, transmitter=far)).tags}
    free_space_db = 20 * np.log10(4 * np.pi * 100 * 866.3e6 / 299_792_458)
    assert tags["F5"].carrier_dbm == pytest.approx(30 - free_space_db - 5, abs=2)  # and one wall
    assert tags["F5"].carrier_dbm - tags["G5"].carrier_dbm == pytest.approx(12, abs=0.5)


def test_power_helps_until_the_converter_sets_the_noise():
    faint, weak, strong, stronger = (
        link_budget(lit(dbm, 30)).tags[0] for dbm in (-40, -30, 20, 30)
    )
    assert weak.snr_db - faint.snr_db == pytest.approx(10, abs=0.5)
    assert stronger.snr_db - strong.snr_db == pytest.approx(0, abs=0.1)
    assert faint.range_m < weak.range_m < strong.range_m
    assert "reach under 3 m" in plan(lit(-40, 30)).warnings[0]


def test_a_receiver_clips_near_a_strong_transmitter():
    budget = link_budget(lit(30, 10))
    assert budget.clip_radii_m == [pytest.approx(3.9, abs=0.1)]  # 43 dB of free space
    assert budget.clipped[None][:, 1].min() == pytest.approx(6, abs=0.6)
    assert link_budget(lit(30, 30)).clipped_share == 0


def test_the_budget_is_within_3_db_of_the_simulators_median():
    budget_db = [tag.snr_db for tag in link_budget(CORRIDOR, "pluto").tags]
    assert abs(np.median(budget_db - simulated_snr_db(CORRIDOR, "pluto", 6))) < 3
