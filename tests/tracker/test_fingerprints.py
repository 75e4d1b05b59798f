import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.tracker.propagation.fingerprints import FingerprintTable, fill_gaps, log_distance_db

SQUARE = np.indices((5, 5)).reshape(2, -1).T.astype(float)
SLOPE = FingerprintTable.from_columns(SQUARE, ["a"], -3 * SQUARE[:, :1])


def test_log_distance_is_the_papers_equation_on_the_plan():
    points, anchors = np.array([[0.9, 0], [0, 9.9], [0, 0]]), np.array([[0, 0, 5.0]])
    assert log_distance_db(points, anchors, 2.5)[:, 0] == pytest.approx([0, -25, 25])


def test_a_table_is_exact_at_its_points_and_blends_between_them():
    assert SLOPE.at(SQUARE, ["a"])[:, 0] == pytest.approx(-3 * SQUARE[:, 0], abs=1e-6)
    assert SLOPE.at(np.array([[1.5, 2.5]]), ["a"]) == pytest.approx(-4.5)


def test_a_table_has_nothing_far_off_or_for_other_anchors():
    known = np.isfinite(SLOPE.at(np.array([[4.5, 2], [7.0, 2]]), ["b", "a"]))
    assert known.tolist() == [[False, True], [False, False]]


def test_rows_at_one_point_are_averaged_and_empty_ones_left_out():
    rows = [[0, 0, -10], [0, 0, -20], [0, 0, np.nan], [1, 0, 0], [0, 1, 0], [1, 1, 0]]
    assert FingerprintTable({"a": np.array(rows)}).at(np.zeros((1, 2)), ["a"]) == pytest.approx(-15)


def test_refuses_too_few_points():
    with pytest.raises(InputError, match="'a' has fingerprints at 1 places"):
        FingerprintTable({"a": np.zeros((9, 3))})


def test_gaps_take_the_models_shape_and_the_tables_level():
    table = np.array([[-51, np.nan], [-52, np.nan], [np.nan, np.nan]])
    model = np.array([[-1, -4], [-2, -5], [-3, -6.0]])
    assert fill_gaps(table, model).tolist() == [[-51, -4], [-52, -5], [-53, -6]]
