"""The process model: how a receiver moves, what walls do to that, and how it changes floor."""

import math
from statistics import NormalDist

import numpy as np
import shapely

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.jit import kernel
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.filter.state import (
    ELEVATION,
    FACING_X,
    FACING_Y,
    FLOOR,
    LANES,
    LAST_X,
    LAST_Y,
    MANOEUVRING,
    VX,
    VY,
    X,
    Y,
)  # fmt: skip
from scatterfix.tracker.geometry.building import LONGEST_MOVE_M, Building
from scatterfix.tracker.geometry.walls import slide
from scatterfix.tracker.model import Model

BRAKE_S = 1.5  # in a manoeuvre, the old velocity fades over this time
FACING_M = 0.2  # the walk over which a person comes to face the way that they go
BUMP = -2.0  # log-likelihood of a move into a wall, which then slides along it
STAIRS_S = 4.0  # the usual time on stairs or in a lift before the floor changes

f32 = np.float32


def move(particles: Particles, model: Model, dt: float, forwards: bool = True) -> None:
    """Draw each particle's velocity for the next `dt`, and move it."""
    begins, ends = (
        NormalDist().inv_cdf(1 - math.exp(-rate * dt))
        for rate in (model.manoeuvres_hz, 1 / model.manoeuvre_s)
    )
    _move(
        particles.state, particles.noise(3), f32(dt), f32(begins), f32(ends),
        f32(model.cruise_m_s * math.sqrt(dt)), f32(model.manoeuvre_m_s * math.sqrt(dt)),
        f32(model.top_speed_m_s), f32((1 if forwards else -1) * dt / FACING_M),
    )  # fmt: skip


@kernel
def _move(
    state: Floats, noise: Floats, dt: f32, begins: f32, ends: f32,
    cruise: f32, manoeuvre: f32, top_speed: f32, facing: f32,
) -> None:  # fmt: skip
    for b in range(len(state)):
        p, drawn = state[b], noise[b]
        for i in range(LANES):
            turning = f32(drawn[i] > ends if p[MANOEUVRING + i] else drawn[i] < begins)
            vx, vy = p[VX + i], p[VY + i]
            excess = max(np.sqrt(vx * vx + vy * vy) - top_speed, f32(0))
            kept = f32(1) / (f32(1) + dt * (turning * f32(1 / BRAKE_S) + f32(3) * excess))
            change = cruise + turning * (manoeuvre - cruise)
            vx, vy = (
                kept * vx + change * drawn[LANES + i],
                kept * vy + change * drawn[2 * LANES + i],
            )
            p[MANOEUVRING + i], p[VX + i], p[VY + i] = turning, vx, vy
            p[X + i] += vx * dt
            p[Y + i] += vy * dt
            fx, fy = p[FACING_X + i] + facing * vx, p[FACING_Y + i] + facing * vy
            unit = f32(1) / np.sqrt(fx * fx + fy * fy + f32(1e-9))
            p[FACING_X + i], p[FACING_Y + i] = fx * unit, fy * unit


def stop(particles: Particles) -> None:
    """The receiver is at rest, and its next move will be a start."""
    particles[VX] = particles[VY] = 0
    particles[MANOEUVRING] = 1


def confine(particles: Particles, building: Building) -> Floats:
    """Hold back each particle that has crossed a wall since the last call. Log-likelihoods."""
    (cell_m, columns, rows), segments, starts, among = building.walls
    return _confine(particles.state, cell_m, columns, rows, segments, starts, among)


@kernel
def _confine(
    state: Floats, cell_m: float, columns: int, rows: int,
    segments: Floats, starts: Ints, among: Ints,
) -> Floats:  # fmt: skip
    score = np.zeros((len(state), LANES), np.float32)
    for b in range(len(state)):
        p = state[b]
        for i in range(LANES):
            x0, y0, x, y = (
                float(p[LAST_X + i]),
                float(p[LAST_Y + i]),
                float(p[X + i]),
                float(p[Y + i]),
            )
            column = min(max(int(x0 / cell_m), 0), columns - 1)
            cell = (int(p[FLOOR + i]) * columns + column) * rows + min(
                max(int(y0 / cell_m), 0), rows - 1
            )
            if not (x - x0) ** 2 + (y - y0) ** 2 < LONGEST_MOVE_M**2:
                x, y, bumped = x0, y0, True
            else:
                x, y, bumped = slide(segments, among, starts[cell], starts[cell + 1], x0, y0, x, y)
            p[X + i] = p[LAST_X + i] = x
            p[Y + i] = p[LAST_Y + i] = y
            score[b, i] = BUMP * bumped
    return score


def stray(particles: Particles, spread_m: Floats | float) -> None:
    """Add the error in position that the velocity does not account for."""
    particles.group(X, 2)[:] += f32(spread_m) * particles.noise(2).reshape(-1, 2, LANES)


def place(
    particles: Particles, building: Building, which: Bools, places: Floats, spread_m: Floats | float
) -> None:
    """Put these particles round (2,) or (2, N) places, on the same side of every wall."""
    for row, last, values in (X, LAST_X, places[0]), (Y, LAST_Y, places[1]):
        particles[last][which] = values
        particles[row][which] = values + spread_m * particles.noise()[which]
    confine(particles, building)


def jump(particles: Particles, building: Building, which: Bools, spread_m: float) -> None:
    """Try these particles in other places on their floors, through walls too."""
    block, lane = np.nonzero(which)
    x, y = (
        spread_m * particles.rng.standard_normal((2, len(block))) * particles.rng.random(len(block))
    )
    x, y, floors = x + particles[X][which], y + particles[Y][which], particles[FLOOR][which]
    for floor in np.unique(floors).astype(int):
        on = (floors == floor) & shapely.contains_xy(building.interiors[floor], x, y)
        for row, values in (X, x), (LAST_X, x), (Y, y), (LAST_Y, y):
            particles[row][block[on], lane[on]] = values[on]


def take_stairs(particles: Particles, building: Building, dt: float) -> None:
    """Let some of the particles that are on stairs go to another floor that those serve."""
    if not building.stairs:
        return
    some = particles.noise() < NormalDist().inv_cdf(1 - math.exp(-dt / STAIRS_S))
    block, lane = np.nonzero(some)
    x, y, floor = particles[X][some], particles[Y][some], particles[FLOOR][some].astype(int)
    for stairs in building.stairs:
        on = np.flatnonzero(shapely.contains_xy(stairs.area, x, y) & np.isin(floor, stairs.floors))
        if not len(on):
            continue
        # Most go to the next floor, as on stairs. A lift's longer rides are several such steps.
        served = np.array(sorted(stairs.floors, key=lambda each: building.storey[each]))
        here = (floor[on, None] == served).argmax(axis=1)
        there = served[np.clip(here + particles.rng.choice((-1, 1), len(on)), 0, len(served) - 1)]
        for goal in np.unique(there):
            going = on[there == goal]
            going = going[shapely.contains_xy(building.interiors[goal], x[going], y[going])]
            particles[FLOOR][block[going], lane[going]] = goal
            particles[ELEVATION][block[going], lane[going]] = building.elevation_m[goal]
