"""Steps and the grid."""

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from scatterfix.errors import InputError
from scatterfix.tracker import Layout, Readings
from scatterfix.tracker.geometry.grid import Grid
from scatterfix.tracker.measurement.steps import steps_of


def test_readings_are_averaged_in_linear_power():
    readings = Readings(np.array([0.1, 0.2]), np.array([[-10.0, -30.0], [-40.0, np.nan]]))
    assert steps_of([readings], 1.0).power_db[0] == pytest.approx([-13.006, -30], abs=1e-3)


def test_a_long_gap_makes_no_steps():
    readings = Readings(np.array([0.1, 0.2, 3e7]), np.zeros((3, 2)))
    assert steps_of([readings], 0.25).t == pytest.approx([0.15, 3e7])


def test_cells_and_moves_keep_out_of_holes_and_walls():
    wall = LineString([(1, 0), (1, 3)])
    layout = Layout(box(0, 0, 5, 4) - box(2, 1, 3, 3), (), np.empty((0, 3)), (wall,))
    grid = Grid(layout, 0.5)
    moves = grid.moves(1.6)
    source = np.repeat(np.arange(len(grid)), np.diff(moves.start))
    lines = shapely.linestrings(grid.centres[np.column_stack([source, moves.cell])])
    assert len(grid) == 18 / 0.25
    assert moves.length_m.max() > 1.5
    assert shapely.covers(layout.area, lines[moves.length_m > 0]).all()
    assert not shapely.intersects(wall, lines).any()


def test_an_outline_in_millimetres_is_refused():
    with pytest.raises(InputError, match="in metres"):
        Grid(Layout(box(0, 0, 9000, 7000), (), np.empty((0, 3))), 0.5)
