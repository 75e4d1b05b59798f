from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiPoint, box

from scatterfix.tracker.geometry.grid import Grid
from scatterfix.tracker.paper.viterbi import Viterbi
from scatterfix.tracker.types import Layout
from tests.tracker.paper_twin import plain_viterbi


def moves_in(width, depth, radius_m=1.5, walls=()):
    layout = Layout(box(0, 0, width, depth), ("a",), np.zeros((1, 3)), walls)
    return Grid(layout, 1.0).moves(radius_m)


def matrix_of(moves):
    cells = len(moves.start) - 1
    matrix = np.full((cells, cells), np.inf)
    matrix[np.repeat(range(cells), np.diff(moves.start)), moves.cell] = moves.length_m**2
    return matrix


@given(st.integers(1, 3), st.integers(1, 2), st.integers(1, 5), st.booleans(), st.integers(0, 999))
def test_finds_the_path_that_brute_force_finds(width, depth, steps, divided, seed):
    moves = moves_in(width, depth, walls=(LineString([(1, -1), (1, 3)]),) * divided)
    cells = width * depth
    emission = np.random.default_rng(seed).uniform(-3, 3, (steps, cells))
    matrix = matrix_of(moves)

    paths = np.array(list(product(range(cells), repeat=steps)))
    costs = emission[range(steps), paths].sum(1) + matrix[paths[:, :-1], paths[:, 1:]].sum(1)

    assert (
        Viterbi(moves, moves.length_m**2).path(emission).tolist() == paths[costs.argmin()].tolist()
    )


def test_a_small_difference_still_counts_after_a_long_costly_path():
    moves = moves_in(2, 1)
    emission = np.full((100_000, 2), 100.0)
    emission[-1, 1] -= 0.001
    assert Viterbi(moves, moves.length_m).path(emission)[-1] == 1


def test_leaves_its_input_alone():
    moves = moves_in(2, 1)
    emission = np.array([[1, 2], [4, 3]], np.float32)
    Viterbi(moves, moves.length_m).path(emission)
    assert emission.tolist() == [[1, 2], [4, 3]]


def test_no_steps_give_no_path():
    moves = moves_in(2, 1)
    assert len(Viterbi(moves, moves.length_m).path(np.empty((0, 2)))) == 0


def test_refuses_costs_for_another_grid():
    moves = moves_in(2, 2)
    with pytest.raises(ValueError, match="a column a cell"):
        Viterbi(moves, moves.length_m).path(np.zeros((3, 5)))


@given(st.integers(0, 999))
def test_agrees_with_a_full_matrix_on_a_ragged_floor(seed):
    rng = np.random.default_rng(seed)
    area = box(0, 0, 6, 40) - MultiPoint(rng.uniform(0, (6, 40), (4, 2))).buffer(1.7)
    moves = Grid(Layout(area, ("a",), np.zeros((1, 3))), 1.0).moves(2.3)
    matrix = matrix_of(moves)
    emission = rng.uniform(0, 20, (20, len(matrix)))
    everywhere = np.tile(np.arange(len(matrix)), (len(matrix), 1))
    expected = plain_viterbi(emission, everywhere, matrix)
    assert np.array_equal(Viterbi(moves, moves.length_m**2).path(emission), expected)
