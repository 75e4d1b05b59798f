"""The process model of a robot that gives odometry.

    velocity = scale · exp(j·rotation) · the odometry's velocity + noise
    rotation ← rotation + drift·dt + noise

A particle either follows the wheels in this way, or moves freely as a person does, and now and then
it switches. When the wheels slip or talk nonsense, the free particles fit the radio better and take
over. Their rotation turns towards the way that they go, so they can follow again later.
"""

import cmath
import math
from statistics import NormalDist

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.jit import kernel
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.filter.state import (
    FACING_X,
    FACING_Y,
    FOLLOWING,
    LANES,
    MANOEUVRING,
    ROTATION_X,
    ROTATION_Y,
    SCALE,
    VX,
    VY,
    YAW_DRIFT,
    X,
    Y,
)  # fmt: skip
from scatterfix.tracker.measurement.odometry import Wheels

SCALE_SPREAD = 0.02  # of its logarithm, among robots
DRIFT_RAD_S = 0.002  # the spread of the yaw's drift
MEMORY_S = 300.0  # over which those two change
YAW_RAD = 0.0065  # noise in a second
SLIP_M_S = 0.037  # noise of the velocity, for each m/s and in each part of a step
SLIPS_HZ, GRIPS_HZ = 0.025, 0.8  # how often a particle stops following, and starts
ALIGN_M, REALIGN_M = 0.5, 6.0  # the drive over which a free rotation turns, without and with trust
WHEELS_STRAY = 0.3  # of the model's stray, what is left for a particle that follows
PUSHED = -1.0  # log-likelihood, a step, that a robot moves while its wheels do not
RESTING_M_S, RESTING_RAD_S = 0.02, 0.05

f32 = np.float32


def start(particles: Particles) -> None:
    """Nothing is known yet of the odometry's frame."""
    angle = math.tau * particles.rng.random(particles.log_weight.shape)
    particles[ROTATION_X], particles[ROTATION_Y] = np.cos(angle), np.sin(angle)
    particles[SCALE] = 1 + SCALE_SPREAD * particles.noise()
    particles[YAW_DRIFT] = DRIFT_RAD_S * particles.noise()
    particles[FOLLOWING] = 0


def switch(particles: Particles, wheels: Wheels, dt: float, trust: float) -> None:
    """Once a step: who follows, and how the frame has drifted. `trust` is from 0 to 1."""
    slips, grips = (NormalDist().inv_cdf(1 - math.exp(-hz * dt)) for hz in (SLIPS_HZ, GRIPS_HZ))
    move = complex(wheels.velocities.mean()) * dt / (ALIGN_M + (REALIGN_M - ALIGN_M) * trust**2)
    move /= max(abs(move), 1) * max(abs(wheels.velocities.mean()), 0.1)
    kept = math.exp(-dt / MEMORY_S)
    _switch(
        particles.state, particles.noise(4), f32(dt), f32(slips), f32(grips), f32(kept),
        np.complex64(move), np.complex64(wheels.correction),
        f32(YAW_RAD * math.sqrt(dt + abs(wheels.turn_rad))), f32(SCALE_SPREAD), f32(DRIFT_RAD_S),
    )  # fmt: skip


@kernel
def _switch(
    state: Floats, noise: Floats, dt: f32, slips: f32, grips: f32, kept: f32,
    move: np.complex64, correction: np.complex64,
    yaw_rad: f32, scale_spread: f32, drift_spread: f32,
) -> None:  # fmt: skip
    renewed = np.sqrt(f32(1) - kept * kept)
    for b in range(len(state)):
        p, drawn = state[b], noise[b]
        for i in range(LANES):
            was, rx, ry = p[FOLLOWING + i], p[ROTATION_X + i], p[ROTATION_Y + i]
            p[X + i] += was * (rx * correction.real - ry * correction.imag)
            p[Y + i] += was * (rx * correction.imag + ry * correction.real)
            p[FOLLOWING + i] = f32(drawn[i] > slips if was else drawn[i] < grips)
            p[MANOEUVRING + i] = max(p[MANOEUVRING + i], was)
            turn = dt * p[YAW_DRIFT + i] + yaw_rad * drawn[LANES + i]
            vx, vy = (f32(1) - was) * p[VX + i], (f32(1) - was) * p[VY + i]
            rx, ry = rx - turn * ry, ry + turn * rx
            rx, ry = rx + vx * move.real + vy * move.imag, ry + vy * move.real - vx * move.imag
            unit = f32(1) / np.sqrt(rx * rx + ry * ry + f32(1e-12))
            p[ROTATION_X + i], p[ROTATION_Y + i] = rx * unit, ry * unit
            scale = kept * (p[SCALE + i] - f32(1)) + renewed * scale_spread * drawn[2 * LANES + i]
            p[SCALE + i] = f32(1) + scale
            p[YAW_DRIFT + i] *= kept
            p[YAW_DRIFT + i] += renewed * drift_spread * drawn[3 * LANES + i]


def drive(particles: Particles, wheels: Wheels, part: int, dt: float) -> None:
    """Replace the move that those who follow have just made by the wheels' own."""
    velocity = wheels.velocities[part]
    _drive(
        particles.state, particles.noise(2), f32(dt), np.complex64(velocity),
        np.complex64(cmath.rect(1, wheels.yaw_rad)), f32(SLIP_M_S * abs(velocity)),
    )  # fmt: skip


@kernel
def _drive(
    state: Floats, noise: Floats, dt: f32, velocity: np.complex64, facing: np.complex64, slip: f32
) -> None:
    for b in range(len(state)):
        p, drawn = state[b], noise[b]
        for i in range(LANES):
            following, rx, ry = p[FOLLOWING + i], p[ROTATION_X + i], p[ROTATION_Y + i]
            vx = p[SCALE + i] * (rx * velocity.real - ry * velocity.imag) + slip * drawn[i]
            vy = p[SCALE + i] * (rx * velocity.imag + ry * velocity.real) + slip * drawn[LANES + i]
            vx, vy = following * (vx - p[VX + i]), following * (vy - p[VY + i])
            p[VX + i] += vx
            p[VY + i] += vy
            p[X + i] += vx * dt
            p[Y + i] += vy * dt
            p[FACING_X + i] += following * (rx * facing.real - ry * facing.imag - p[FACING_X + i])
            p[FACING_Y + i] += following * (rx * facing.imag + ry * facing.real - p[FACING_Y + i])


def stray_m(particles: Particles, free_m: float) -> Floats:
    """(blocks, 1, LANES): those who follow stray less than the free."""
    return np.asarray(free_m * (1 - f32(1 - WHEELS_STRAY) * particles[FOLLOWING][:, None]))


def pushed(particles: Particles, trust: float) -> Floats:
    """Log-likelihoods of a step in which the wheels rest. People who pass by look like motion."""
    return np.asarray(f32(PUSHED * trust) * (1 - particles[FOLLOWING]))


def is_resting(wheels: Wheels) -> bool:
    return bool(np.abs(wheels.velocities.mean()) < RESTING_M_S)


def rest(particles: Particles, wheels: Wheels, dt: float) -> None:
    """A slow turn at rest is the drift of a gyroscope, and is taken off."""
    if abs(wheels.turn_rad) < RESTING_RAD_S * dt:
        rotation = (particles[ROTATION_X] + 1j * particles[ROTATION_Y]) * cmath.rect(
            1, -wheels.turn_rad
        )
        particles[ROTATION_X], particles[ROTATION_Y] = rotation.real, rotation.imag
