import itertools

import pytest

from scatterfix.errors import InputError
from scatterfix.examples import example_names, example_path
from scatterfix.planner import assign_shifts, shift_clashes
from scatterfix.site import check_site, load_site
from scatterfix.tagkit.timers import NANO, PICO


def site_with(shifts_hz, **radio):
    return check_site(
        {
            "name": "room",
            "radio": {"carrier_hz": 866e6, **radio},
            "area": {"outline": [[0, 0], [5, 0], [0, 5]]},
            "anchors": [
                {"id": k, "x": k / 100, "y": 0, "shift_hz": s} for k, s in enumerate(shifts_hz)
            ],
        }
    )


def shifts_of(site):
    return [anchor.shift_hz for anchor in site.anchors]


def least_gap_hz(shifts_hz, orders, error):
    """Between any tag's tone and another's harmonic, with both clocks at their worst."""
    return min(
        max(n * a * (1 - error) - b * (1 + error), b * (1 - error) - n * a * (1 + error))
        for a, b in itertools.permutations(shifts_hz, 2)
        for n in orders
    )


@pytest.mark.parametrize(
    ("count", "orders", "error"),
    [(4, (1, 2, 3, 5, 7), 0.02), (12, (1, 2, 3, 5, 7), 0.02), (20, (1, 3, 5, 7), 0.02),
     (64, (1, 3, 5, 7), 0.005), (256, (1, 3, 5, 7), 0.0001)],
)  # fmt: skip
def test_chosen_shifts_stay_over_a_bin_clear_of_each_other(count, orders, error):
    shifts_hz = shifts_of(assign_shifts(site_with([None] * count)))
    assert least_gap_hz(shifts_hz, orders, error) > 125
    assert 5000 <= min(shifts_hz) < max(shifts_hz) <= 100e3


@pytest.mark.parametrize(("count", "timer"), [(6, NANO), (64, NANO), (64, PICO), (256, PICO)])
def test_chosen_shifts_are_ones_that_the_boards_timer_makes(count, timer):
    shifts_hz = shifts_of(assign_shifts(site_with([None] * count)))
    assert timer.nearest_hz(shifts_hz) == pytest.approx(shifts_hz, rel=5e-5)


def test_given_shifts_stay_unless_all_are_chosen_anew():
    site = site_with([1800, None, 5600.5, None, 7000])
    kept, anew = (shifts_of(assign_shifts(site, keep=keep)) for keep in (True, False))
    assert kept[::2] == [1800, 5600.5, 7000]
    assert least_gap_hz(kept[1:], (1, 3), 0.02) > 125
    assert least_gap_hz([1800, kept[1], kept[3]], (1, 3, 5, 7), 0.02) > 125
    assert anew == shifts_of(assign_shifts(site_with([None] * 5)))


def test_a_short_window_gets_shifts_further_apart():
    shifts_hz = shifts_of(assign_shifts(site_with([None] * 6, window_s=0.001)))
    assert least_gap_hz(shifts_hz, (1, 3), 0.02) > 1000


def test_a_clash_names_the_pair_and_the_clock_error_that_it_takes():
    # 6400 (1 − e) − 6000 (1 + e) = 1.5 bins of 125 Hz
    assert shift_clashes(site_with([6000, 6400, 9000])) == [
        "0 (6000 Hz) runs into 1 (6400 Hz) if their clocks are more than 1.71% off."
    ]


def test_many_clashes_are_cut_short_with_the_worst_first():
    said = shift_clashes(site_with([*range(9000, 12000, 300), 9100]))
    assert said[0] == "0 (9000 Hz) runs into 10 (9100 Hz)."
    assert len(said) == 6
    assert "more pairs" in said[-1]


def test_small_shifts_are_judged_by_the_longer_window_that_they_get():
    assert shift_clashes(site_with([100, 130, 160])) == []
    assert shift_clashes(site_with([100, 130, 160], window_s=0.008))


@pytest.mark.parametrize("name", example_names())
def test_the_examples_have_no_clash(name):
    assert shift_clashes(load_site(example_path(name))) == []


def test_more_shifts_than_the_band_holds_are_refused():
    with pytest.raises(InputError, match="no room for 1000 more shifts"):
        assign_shifts(site_with([None] * 1000))
