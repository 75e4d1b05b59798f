"""Seeded random numbers, places and fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from scatterfix.arrays import Complexes, Floats
from scatterfix.errors import InputError
from scatterfix.sim.floor import LIGHT_M_S

WAVES = 24  # in a random field: enough for it to be near Gaussian
DELAY_SPREAD_S = 60e-9  # of diffuse echoes indoors: they decorrelate over a few MHz


class Stream(IntEnum):
    """Each use has its own numbers, so that changing one thing leaves the rest as it was."""

    ROOM = 0
    SCATTERERS = 1
    ANCHORS = 2
    TAG_CLOCKS = 3
    WAYPOINTS = 4
    WALK = 5
    OSCILLATOR = 6
    NOISE = 7
    PHASE_NOISE = 8
    BURSTS = 9
    FAULTS = 10
    SURVEY = 11
    ILLUMINATION = 12
    REVERBERATION = 13
    FREQUENCY_WALK = 14
    BEARER = 15
    ODOMETRY = 16
    TRANSMITTERS = 17
    HOPS = 18
    PEOPLE = 19
    FLOORS = 20


def checked_seed(seed: int) -> int:
    if seed < 0:
        raise InputError(f"the seed is {seed}. Give a whole number that is 0 or more.")
    return seed


def generator(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    return np.random.default_rng([int(stream), index, checked_seed(seed)])


def child_seed(seed: int, stream: Stream, index: int) -> int:
    """The seed of one of several things of a kind, such as people or floors."""
    return int(generator(seed, stream, index).integers(2**62))


def points_in(region: BaseGeometry, count: int, rng: np.random.Generator) -> Floats:
    """(count, 2) points spread evenly over a region."""
    low, high = np.reshape(region.bounds, (2, 2))
    batch = int(min(2 * (count + 4) * np.prod(high - low) / region.area, 1e6))
    points = np.empty((0, 2))
    while len(points) < count:
        tries = rng.uniform(low, high, (batch, 2))
        points = np.vstack([points, tries[shapely.contains_xy(region, tries[:, 0], tries[:, 1])]])
    return points[:count]


@dataclass(frozen=True)
class Waves:
    """K random fields over the plan, each a sum of plane waves with a mean power of 1."""

    wavenumbers: Floats  # (K, WAVES, 2) in rad/m
    phases: Floats  # (K, WAVES)

    @classmethod
    def smooth(cls, rngs: Sequence[np.random.Generator], length_m: float) -> "Waves":
        """Fields whose correlation at a distance d is exp(−d² / 2·length²)."""
        return cls(
            np.reshape([rng.normal(0, 1 / length_m, (WAVES, 2)) for rng in rngs], (-1, WAVES, 2)),
            np.reshape([rng.uniform(0, 2 * np.pi, WAVES) for rng in rngs], (-1, WAVES)),
        )

    @classmethod
    def arriving(cls, rng: np.random.Generator, wavelength_m: float) -> "Waves":
        """Radio waves from all round, near the horizontal: Rayleigh fading."""
        azimuth, phases = rng.uniform(0, 2 * np.pi, (2, 1, WAVES))
        along = 2 * np.pi / wavelength_m * np.cos(rng.normal(0, 0.3, (1, WAVES)))
        return cls(np.stack([along * np.cos(azimuth), along * np.sin(azimuth)], axis=-1), phases)

    @classmethod
    def echoes(cls, rng: np.random.Generator, count: int, carrier_hz: float) -> "Waves":
        """Fields of delayed echoes from all round, above and below, which differ by frequency."""
        azimuth, sine, phase, delay = np.moveaxis(rng.random((count, WAVES, 4)), -1, 0)
        along = 2 * np.pi * carrier_hz / LIGHT_M_S * np.sqrt(1 - (0.85 * sine) ** 2)
        direction = np.stack([np.cos(2 * np.pi * azimuth), np.sin(2 * np.pi * azimuth)], axis=-1)
        turns = phase + carrier_hz * DELAY_SPREAD_S * np.log1p(-delay)
        return cls(along[..., None] * direction, 2 * np.pi * turns)

    def at(self, xy: Floats) -> Complexes:
        """The (N, K) values at (N, 2) places."""
        phase = (xy @ self.wavenumbers.reshape(-1, 2).T).reshape(len(xy), *self.phases.shape)
        return np.asarray(phasors(phase + self.phases).sum(axis=-1) / np.sqrt(WAVES))


def phasors(phase: Floats) -> Complexes:
    """exp(j·phase) in single precision, which is many times quicker, for a phase of any size."""
    wrapped = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
    result = np.empty(phase.shape, np.complex64)
    result.real, result.imag = np.cos(wrapped), np.sin(wrapped)
    return result
