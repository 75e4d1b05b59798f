"""The ray tracer against textbook cases, and against a slow twin."""

import itertools

import numpy as np
import pytest
from shapely import LineString, box

from scatterfix.sim.floor import segments_of
from scatterfix.sim.propagation.images import bouncing_paths
from scatterfix.sim.propagation.tracing import Room
from tests.sim.places import WAVELENGTH_M, db, friis

LONG_WALL = [[-500, 0], [500, 0]]
NO_WALL = [[900, -50], [901, -50]]  # that any ray meets


def traced(walls, source, points, reflectivity=0.5, loss_db=0.0, slab=0.0, pattern=(1,), **room):
    walls, source = np.reshape(walls, (-1, 2, 2)).astype(float), np.array([source], float)
    each = np.ones(len(walls))
    sizes = {"ceiling_m": 3.0, "wavelength_m": WAVELENGTH_M} | room
    room = Room(walls, reflectivity * each, loss_db * each, slab, **sizes)
    paths = bouncing_paths(source[:, :2], walls)
    return room.field(paths, source[:, 2], np.array([pattern]), np.array(points, float))[:, 0]


def fresnel(permittivity, incidence_rad, in_plane=False):
    """By Snell's law, as the textbooks give it."""
    n = np.sqrt(permittivity)
    ci, ct = np.cos(incidence_rad), np.cos(np.arcsin(np.sin(incidence_rad) / n))
    return (n * ci - ct) / (n * ci + ct) if in_plane else (ci - n * ct) / (ci + n * ct)


def test_free_space_follows_friis_in_level_and_phase():
    ranges_m = np.array([1.0, 2.0, 10.0, 137.0])
    field = traced(NO_WALL, (0, 0, 1), [(0.6 * r, 0.8 * r, 1) for r in ranges_m])
    assert field == pytest.approx(friis(ranges_m), rel=1e-6)
    assert db(field[2]) == pytest.approx(20 * np.log10(1 / (0.01 * 866)) - 32.45, abs=0.01)


def test_one_wall_adds_the_worked_image():
    # From (0, 3) to (8, 3): 8 m direct, and 10 m from the image at (0, −3), with cos θ = 0.6.
    # Head-on reflectivity 0.5 means ε = 9, so Γ = (0.6 − √8.36) / (0.6 + √8.36) = −0.65629.
    field = traced([LONG_WALL], (0, 3, 1), [(8, 3, 1)])
    assert field[0] == pytest.approx(friis(8) - 0.65629 * friis(10), rel=1e-4)


def test_a_wall_reflects_nothing_where_the_bounce_would_miss_it():
    field = traced([[[20, 0], [30, 0]]], (0, 3, 1), [(8, 3, 1)])
    assert field[0] == pytest.approx(friis(8), rel=1e-6)


def test_a_wall_in_the_way_takes_its_loss_and_no_bounce_comes_through():
    field = traced([LONG_WALL], (0, 3, 1), [(0, -2, 1)], loss_db=6.0)
    assert field[0] == pytest.approx(friis(5) * 10 ** (-6 / 20), rel=1e-6)


def test_a_shadow_begins_smoothly_at_a_walls_end():
    points = np.array([(x, -3, 1) for x in np.arange(-4, 4.001, 0.02)])
    field = traced([[[0, 0], [500, 0]]], (0, 3, 1), points, loss_db=12.0)
    loss_db = db(friis(np.hypot(points[:, 0], 6)) / field)
    assert loss_db[[0, 200, -1]] == pytest.approx([0, 6, 12], abs=0.01)
    assert np.abs(np.diff(loss_db)).max() < 0.5


def test_the_floor_and_the_ceiling_each_add_a_ray():
    field = traced(NO_WALL, (0, 0, 2), [(12, 0, 1.4)], slab=0.4)
    expected = 0
    for rise_m, bounces in (0.6, False), (3.4, True), (2.6, True):
        elevation = np.arctan2(rise_m, 12)
        bounce = fresnel((1.4 / 0.6) ** 2, np.pi / 2 - elevation, True) if bounces else 1
        expected += bounce * np.cos(elevation) ** 2 * friis(np.hypot(12, rise_m))
    assert field[0] == pytest.approx(expected, rel=1e-6)


def test_a_pattern_weights_a_ray_by_the_way_it_leaves():
    points = [(5, 0, 1), (0, 5, 1), (-5, 0, 1), (0, -5, 1), (5 / 2**0.5, -5 / 2**0.5, 1)]
    field = traced(NO_WALL, (0, 0, 1), points, pattern=(1, 2, 3, 4))
    assert field / friis(5) == pytest.approx([1, 2, 3, 4, 2.5])


def test_the_field_stays_finite_at_the_source_and_on_a_wall():
    field = traced([LONG_WALL], (0, 3, 1), [(0, 3, 1), (0, 3, 2), (1, 0, 1)], slab=0.4)
    assert (np.abs(field) < 0.3).all()


def box_twin(source, point, size, wavelength_m):
    """A box's images form a lattice. These are the 13 with up to two bounces."""
    total = 0
    for order in itertools.product(range(-2, 3), repeat=2):
        if sum(map(abs, order)) <= 2:
            i = np.array(order)
            ray = i * size + np.where(i % 2, size - source, source) - point
            length = np.linalg.norm(ray)
            gain = np.prod(fresnel(9, np.arccos(np.abs(ray) / length)) ** np.abs(i))
            total += gain / length * np.exp(-2j * np.pi * length / wavelength_m)
    return total * wavelength_m / (4 * np.pi)


@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_agrees_with_a_lattice_of_images_in_a_box(seed):
    rng = np.random.default_rng(seed)
    size, wavelength_m = rng.uniform(3, 9, 2), 1e-7  # so short that the walls' ends are sharp
    source, *points = rng.uniform(0.3, size - 0.3, (12, 2))
    walls = segments_of((LineString(box(0, 0, *size).exterior),))
    field = traced(walls, (*source, 1), [(*p, 1) for p in points], wavelength_m=wavelength_m)
    twin = [box_twin(source, point, size, wavelength_m) for point in points]
    assert field / twin == pytest.approx(1, abs=1e-4)


def test_a_channel_is_the_same_in_both_directions():
    walls = [LONG_WALL, [[-9, 5], [9, 6]], [[3, 0], [3, 2.5]]]
    one, other = (0, 1, 2.0), (7, 3, 1.2)
    there, back = (
        traced(walls, a, [b], loss_db=5, slab=0.4) for a, b in [(one, other), (other, one)]
    )
    assert there == pytest.approx(back, rel=0.02)
