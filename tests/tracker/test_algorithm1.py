from dataclasses import replace

import numpy as np
import pytest
from shapely import LineString, box

from scatterfix.errors import InputError
from scatterfix.tracker.geometry.grid import Grid
from scatterfix.tracker.paper.algorithm1 import PaperParameters, algorithm_1, huber
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from tests.tracker.paper_twin import plain_algorithm_1
from tests.tracker.paper_walks import CORRIDOR, OFFSETS_DB, powers_db, walk

TRUTH = walk(np.arange(120) * 0.25)


def median_error_m(estimate):
    return np.median(np.linalg.norm(estimate.xy - TRUTH, axis=1))


def test_huber_is_square_then_straight():
    assert huber(np.array([0, -2, 4, 10]), 4).tolist() == [0, 2, 8, 32]


@pytest.mark.parametrize(
    "parameters",
    [
        PaperParameters(exponents=(1.5, 2.5, 3.5)),
        PaperParameters(cell_m=0.4, move_weight=5, move_radius_m=0.6),
    ],
)
def test_agrees_with_the_printed_algorithm(parameters):
    z = powers_db(TRUTH, noise_db=4)
    cells = Grid(CORRIDOR, parameters.cell_m).centres
    xy, exponent, offsets, objective = plain_algorithm_1(
        cells, CORRIDOR.anchors[:, :2], z, parameters
    )

    estimate = algorithm_1(CORRIDOR, z, parameters)

    assert np.array_equal(estimate.xy, xy)
    assert estimate.exponent == exponent
    assert estimate.offsets_db == pytest.approx(offsets)
    assert estimate.objective == pytest.approx(objective)


def test_recovers_walk_exponent_and_offsets_despite_outliers():
    z = powers_db(TRUTH, noise_db=0.5, exponent=2.5)
    z[::17, 1] -= 25
    estimate = algorithm_1(CORRIDOR, z)
    assert median_error_m(estimate) < 0.25
    assert estimate.exponent == pytest.approx(2.5, abs=0.4)
    assert estimate.offsets_db == pytest.approx(OFFSETS_DB, abs=2)


def test_an_anchor_never_heard_is_as_if_absent():
    z = powers_db(TRUTH)
    z[:, 3] = np.nan
    three = replace(CORRIDOR, anchor_ids=CORRIDOR.anchor_ids[:3], anchors=CORRIDOR.anchors[:3])
    estimate = algorithm_1(CORRIDOR, z)
    assert np.array_equal(estimate.xy, algorithm_1(three, z[:, :3]).xy)
    assert np.isnan(estimate.offsets_db).tolist() == [False, False, False, True]


def test_the_path_passes_a_dividing_wall_only_at_a_restart():
    divided = replace(CORRIDOR, walls=(LineString([(-1, 6.4), (1, 6.4)]),))
    z = powers_db(np.repeat([(0, 4.8), (0, 7.8)], 20, axis=0))
    assert len(set(algorithm_1(divided, z).xy[:, 1] > 6.4)) == 1
    beyond = algorithm_1(divided, z, restarts=[20]).xy[:, 1] > 6.4
    assert beyond.tolist() == [False] * 20 + [True] * 20


def lopsided_db(xy):
    """Tags that send far more up the corridor than down it."""
    towards = xy[:, None] - CORRIDOR.anchors[:, :2]
    return powers_db(xy, noise_db=0) + 6 * towards[..., 1] / np.linalg.norm(towards, axis=2)


@pytest.mark.parametrize("level_db", [-80, 0, 120])
def test_a_true_table_beats_log_distance_at_any_level(level_db):
    cells = Grid(CORRIDOR, 0.2).centres
    table = FingerprintTable.from_columns(cells, CORRIDOR.anchor_ids, lopsided_db(cells) + level_db)
    z = lopsided_db(TRUTH)
    with_table = median_error_m(algorithm_1(CORRIDOR, z, fingerprints=table))
    assert with_table < 0.15
    assert with_table < median_error_m(algorithm_1(CORRIDOR, z)) / 2


def test_log_distance_fills_in_where_a_table_ends():
    cells = Grid(replace(CORRIDOR, area=box(-0.8, 3, 0.8, 6)), 0.2).centres
    table = FingerprintTable.from_columns(cells, ("BD2", "BD3"), powers_db(cells, 0)[:, :2])
    assert median_error_m(algorithm_1(CORRIDOR, powers_db(TRUTH, 0.5), fingerprints=table)) < 0.2


def test_refuses_a_search_too_large_for_memory():
    hall = replace(CORRIDOR, area=box(0, 0, 40, 40))
    with pytest.raises(InputError, match=r"at most 12,500 steps.*use live mode"):
        algorithm_1(hall, np.zeros((12_501, 4)))


def test_refuses_silence():
    with pytest.raises(InputError, match="no anchor was heard"):
        algorithm_1(CORRIDOR, np.full((5, 4), np.nan))
