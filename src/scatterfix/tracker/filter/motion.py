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
    STOREY,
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
STAIRS_S = 5.0  # the usual time from one floor to the next
STAIRS_MARGIN_M = 0.3  # round the box that holds the stairs, as the position is not exact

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
    score = np.zeros_like(particles.log_weight)
    _confine(particles.state, cell_m, columns, rows, segments, starts, among, score)
    return score


@kernel
def _confine(
    state: Floats, cell_m: float, columns: int, rows: int,
    segments: Floats, starts: Ints, among: Ints, score: Floats,
) -> None:  # fmt: skip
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


def put_on_floors(particles: Particles, building: Building) -> None:
    floors = particles[FLOOR].astype(int)
    particles[STOREY], particles[ELEVATION] = building.storey[floors], building.elevation_m[floors]


def take_stairs(particles: Particles, building: Building, dt: float) -> None:
    """On stairs the storey is a random walk, and the floor is the nearest that they serve."""
    if not building.stairs:
        return
    x, y, floors = particles[X], particles[Y], particles[FLOOR]
    storeys = particles[STOREY] + f32(math.sqrt(dt / STAIRS_S)) * particles.noise()
    put_on_floors(particles, building)
    for stairs in building.stairs:
        left, bottom, right, top = stairs.area.bounds
        margin = STAIRS_MARGIN_M
        on = (x > left - margin) & (x < right + margin) & (y > bottom - margin) & (y < top + margin)
        if not on.any():
            continue
        on[on] = np.isin(floors[on], stairs.floors)
        served = np.array(sorted(stairs.floors, key=lambda floor: building.storey[floor]))
        storey = storeys[on].clip(*building.storey[served[[0, -1]]])
        there = served[np.abs(storey[:, None] - building.storey[served]).argmin(axis=1)]
        for goal in served:  # a particle stays where the other floor has no room for it
            going = np.flatnonzero((there == goal) & (floors[on] != goal))
            barred = going[
                ~shapely.contains_xy(building.interiors[goal], x[on][going], y[on][going])
            ]
            there[barred] = floors[on][barred]
        floors[on], particles[STOREY][on] = there, storey
        particles[ELEVATION][on] = np.interp(
            storey, building.storey[served], building.elevation_m[served]
        )
