"""The measurement model of power, in dB.

    power = path loss (propagation/path_loss.py) + the anchor's offset + shadow + fading

Given a particle's path this is linear in the coefficients, offsets and shadows. So each particle
holds their means, and a Kalman filter corrects those (Rao-Blackwellisation). The particles share
one covariance, worked out for their mean terms. Only the strongest anchors have a slot in it.
"""

import math
from functools import lru_cache, partial

import numpy as np

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.jit import kernel, subroutine
from scatterfix.tracker.calibration.levels import SHARED, Levels
from scatterfix.tracker.filter.direct_ray import behind
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.filter.state import (
    ELEVATION,
    FACING_X,
    FACING_Y,
    FLOOR,
    LANES,
    STOREY,
    VX,
    VY,
    X,
    Y,
)
from scatterfix.tracker.geometry.building import Raster
from scatterfix.tracker.measurement.observations import Observation
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import (
    BODY,
    DISTANCE,
    EXPLAINED,
    GAIN,
    HOLES,
    MAP_DB,
    NEAREST_M,
    REFERENCE_M,
    SIDE,
    SLABS,
    WALLS,
    Propagation,
)  # fmt: skip

MAX_SLOTS = 12
CELL_M, MAX_CELLS = 0.25, 40_000  # of the rasters of walls' losses
CACHED_CELLS = 600_000  # of the rasters of anchors that have had a slot: 12 MB
HUBER = 2.5  # standard deviations; a reading that is further off pulls no harder
LEARNT = 0.2  # an offset that has come this far no longer follows its neighbours'

f32 = np.float32
RASTERED = [WALLS, HOLES, MAP_DB, EXPLAINED]


class PowerModel:
    def __init__(self, propagation: Propagation, model: Model, levels: Levels, slots: int) -> None:
        self._propagation, self._model, self._levels = propagation, model, levels
        building = propagation.building
        self.anchors, self.tones = np.full((2, slots), -1)  # in each slot
        self.size = SHARED + 2 * slots
        self.covariance = np.zeros((self.size, self.size))
        self.terms = np.zeros((slots, EXPLAINED + 1))  # the particles' mean, at the last update
        self.residual_db = np.zeros(slots)  # their mean too; NaN without a reading
        self._raster = building.raster(CELL_M, MAX_CELLS)
        cells = len(building.plans) * self._raster.columns * self._raster.rows
        self._rasters = np.zeros((slots, cells, len(RASTERED)), f32)
        self._raster_of = lru_cache(CACHED_CELLS // cells + 1)(
            partial(_rastered, propagation, self._raster)
        )
        self._mounts = np.zeros(
            (slots, 7), f32
        )  # place, facing, storey, and whether the raster has anything

    def means(self, particles: Particles) -> Floats:
        """(blocks, size, LANES): the shared coefficients, the offsets and the shadows."""
        return particles.group(particles.rows.levels, self.size)

    def start(self, particles: Particles, gain_db: float) -> None:
        """Begin from the remembered levels, with empty slots."""
        levels, means = self._levels, self.means(particles)
        self.anchors[:] = self.tones[:] = -1
        self.covariance[:] = 0
        self.covariance[:SHARED, :SHARED] = np.diag(levels.variance[:SHARED])
        means[:, :SHARED] = np.nan_to_num(levels.shared, nan=gain_db)[:, None]

    def assign(self, particles: Particles, anchors: Ints, tones: Ints) -> None:
        """Give the slots to these anchors, which are heard in these tones."""
        same = self.anchors[:, None] == anchors
        free, new = np.flatnonzero(~same.any(axis=1)), np.flatnonzero(~same.any(axis=0))
        self.anchors[free] = -1
        for slot, anchor, tone in zip(free, anchors[new], tones[new], strict=True):
            self._enter(particles, int(slot), anchor)
            self.anchors[slot], self.tones[slot] = anchor, tone

    def _enter(self, particles: Particles, slot: int, anchor: int) -> None:
        levels, means, covariance = self._levels, self.means(particles), self.covariance
        offset, shadow = SHARED + slot, SHARED + len(self.anchors) + slot
        weights, variance = np.zeros(self.size), levels.offset_variance[anchor]
        usual_db, others = levels.offset[anchor], np.flatnonzero(self.anchors >= 0)
        if levels.learnt()[anchor] < LEARNT and len(others):
            # A new anchor is probably lit as its neighbours are.
            prior = levels.cold_covariance(np.r_[anchor, self.anchors[others]])
            weights[SHARED + others] = alike = np.linalg.solve(prior[1:, 1:], prior[0, 1:])
            variance = prior[0, 0] - alike @ prior[0, 1:]
            usual_db -= alike @ levels.usual[SHARED + self.anchors[others]]
        means[:, offset], means[:, shadow] = weights.astype(f32) @ means + f32(usual_db), 0
        covariance[shadow] = covariance[:, shadow] = 0
        covariance[offset] = covariance[:, offset] = weights @ covariance
        covariance[offset, offset] = weights @ covariance @ weights + variance
        covariance[shadow, shadow] = self._model.shadow_db**2

        building, self._rasters[slot] = self._propagation.building, self._raster_of(anchor)
        self._mounts[slot] = (
            *building.anchors[anchor],
            *building.facing[anchor],
            building.storey[building.anchor_floors[anchor]],
            self._rasters[slot].any(),
        )

    def predict(self, particles: Particles, travel_m: float, dt: float) -> None:
        """Shadows change as the receiver moves. The rest relax slowly to their usual values."""
        model, levels, slots = self._model, self._levels, len(self.anchors)
        entries = np.r_[np.arange(SHARED), SHARED + self.anchors]
        kept = np.full(self.size, math.exp(-travel_m / model.memory_m))
        kept[GAIN], kept[-slots:] = 1, math.exp(-travel_m / model.shadow_m)
        unexplained = model.shadow_db**2 * (1 - self.terms[:, EXPLAINED])
        noise = np.concatenate([levels.usual_variance[entries], unexplained]) * (1 - kept**2)
        noise[GAIN] = model.gain_drift_db**2 * dt
        self.covariance = self.covariance * kept * kept[:, None] + np.diag(noise)
        means = self.means(particles)
        means *= kept.astype(f32)[:, None]
        means[:, :-slots] += (levels.usual[entries] * (1 - kept[:-slots])).astype(f32)[:, None]

    def update(
        self, particles: Particles, seen: Observation, trusted: Bools, travel_m: float
    ) -> Floats:
        """The log-likelihoods of a step's powers, from the `trusted` (T,) tones."""
        model, slots = self._model, len(self.anchors)
        power_db, heard = seen.power_db[self.tones], seen.heard[self.tones]
        residual = _residuals(
            particles.state, particles.rows.levels, self._mounts, self._rasters, *self._raster,
            power_db.astype(f32), heard, f32(model.step_s / 2), self.terms,
        )  # fmt: skip
        used = np.flatnonzero(np.isfinite(power_db) & trusted[self.tones])
        self.residual_db = residual.mean(axis=(0, 2), dtype=float)
        # Silence says nothing while the anchor is expected to be too weak to hear.
        used = used[heard[used] | (self.residual_db[used] < -1)]
        if not len(used):
            return np.zeros_like(particles.log_weight)

        weak = 10 ** ((seen.noise_db[self.tones] - power_db)[used].clip(max=3) / 10)
        variance = model.fading_db**2 * max(1.0, model.fading_m / travel_m) * (1 + weak)
        design = np.hstack([self.terms[:, :SHARED], np.eye(slots), np.eye(slots)])[used]
        spread = design @ self.covariance
        whiten = np.linalg.inv(np.linalg.cholesky(spread @ design.T + np.diag(variance)))
        gain = (whiten @ spread).T
        self.covariance -= gain @ gain.T
        error = whiten.astype(f32) @ residual[:, used]
        pull = error.clip(-HUBER, HUBER)
        self.means(particles)[:] += gain.astype(f32) @ pull
        return np.asarray(np.einsum("bmi,bmi->bi", pull, pull / 2 - error))

    def widen(self, entry: int, spread_db: float) -> None:
        """This one of the means may have jumped by about so much."""
        self.covariance[entry, entry] += spread_db**2

    def remember(self, sample: Floats) -> None:
        """Hand what a (size, N) sample of the means knows to the levels."""
        lasting = slice(SHARED + len(self.anchors))
        covariance = self.covariance[lasting, lasting] + np.cov(sample[lasting])
        self._levels.learn(self.anchors, sample[lasting].mean(axis=1), covariance)


def _rastered(propagation: Propagation, raster: Raster, anchor: int) -> Floats:
    """(cells, RASTERED) on every floor."""
    centres, floors = raster.centres(), range(len(propagation.building.plans))
    return np.vstack(
        [propagation.terms(anchor, f, centres)[:, RASTERED] for f in floors], dtype=f32
    )


@subroutine
def _log(x: f32) -> f32:
    """The natural logarithm to 1e-3, from the float's bits, in a form that vectorises."""
    bits = f32(x).view(np.int32)
    mantissa = np.int32((bits & 0x7FFFFF) | 0x3F800000).view(np.float32) - f32(1)
    series = mantissa * (f32(0.98745) + mantissa * (f32(-0.40841) + mantissa * f32(0.11464)))
    return f32(f32((bits >> 23) - 127) * f32(math.log(2)) + series)


@kernel
def _residuals(
    state: Floats, first: int, mounts: Floats, rasters: Floats,
    cell_m: float, columns: int, rows: int,
    power_db: Floats, heard: Bools, delay_s: f32, terms: Floats,
) -> Floats:  # fmt: skip
    """(blocks, slots, LANES) measured less expected power. Fills `terms` with their means."""
    slots = len(mounts)
    residuals, cells = np.empty((len(state), slots, LANES), f32), np.empty(LANES, np.uint32)
    terms[:] = 0
    terms[:, GAIN] = 1
    weight = 1 / (len(state) * LANES)
    for b in range(len(state)):
        p, shared = state[b], state[b, first:]
        for i in range(LANES):
            column = min(max(int(p[X + i] / cell_m), 0), columns - 1)
            cells[i] = (int(p[FLOOR + i]) * columns + column) * rows + min(
                max(int(p[Y + i] / cell_m), 0), rows - 1
            )
        for j in range(slots):
            offset, shadow = shared[(SHARED + j) * LANES :], shared[(SHARED + slots + j) * LANES :]
            ax, ay, az, fx, fy = (
                mounts[j, 0],
                mounts[j, 1],
                mounts[j, 2],
                mounts[j, 3],
                mounts[j, 4],
            )
            out, measured, ahead = residuals[b, j], power_db[j], f32(0.5) * (fx * fx + fy * fy)
            storey, distances, sides, bodies, slabs = mounts[j, 5], f32(0), f32(0), f32(0), f32(0)
            for i in range(LANES):
                # The power is the step's mean, and so belongs to its middle.
                dx, dy = p[X + i] - delay_s * p[VX + i] - ax, p[Y + i] - delay_s * p[VY + i] - ay
                dz = p[ELEVATION + i] - az
                squared = dx * dx + dy * dy + dz * dz + f32(NEAREST_M**2)
                near = f32(1) / np.sqrt(squared)
                distance = f32(-5 / math.log(10)) * _log(squared * f32(1 / REFERENCE_M**2))
                side = (dx * fx + dy * fy) * near - ahead
                body = f32(0.4) - behind(dx * near, dy * near, p[FACING_X + i], p[FACING_Y + i])
                expected = shared[GAIN * LANES + i] + offset[i] + shadow[i]
                expected += distance * shared[DISTANCE * LANES + i]
                expected += side * shared[SIDE * LANES + i] + body * shared[BODY * LANES + i]
                between = abs(p[STOREY + i] - storey)
                out[i] = measured - expected + between * shared[SLABS * LANES + i]
                slabs += between
                distances, sides, bodies = distances + distance, sides + side, bodies + body
            terms[j, DISTANCE] += weight * distances
            terms[j, SIDE] += weight * sides
            terms[j, SLABS] -= weight * slabs
            terms[j, BODY] += weight * bodies
            if mounts[j, 6]:
                raster = rasters[j]
                for i in range(LANES):
                    c = cells[i]
                    out[i] -= (
                        raster[c, 0] * shared[WALLS * LANES + i]
                        + raster[c, 1] * shared[HOLES * LANES + i]
                    )
                    out[i] -= raster[c, 2]
                for i in range(0, LANES, 16):
                    for n, term in enumerate((WALLS, HOLES, MAP_DB, EXPLAINED)):
                        terms[j, term] += 16 * weight * raster[cells[i], n]
            if not heard[j]:
                for i in range(LANES):
                    out[i] = min(out[i], f32(0))
    return residuals
