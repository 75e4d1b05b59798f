"""The measurement model of the complex channel: a direct ray, plus echoes.

    z = a + e + noise
    a ← ρ·exp(j(ω − k·ṙ)·dt)·a + noise     the direct ray turns as the range r changes
    e ← φ1·c·e₋₁ + φ2·c²·e₋₂ + noise       echoes fill the Doppler band ±k·speed; c = exp(jω·dt)

ω is the receiver's clock and k the wavenumber. Taking the echoes' prediction off z whitens them,
and leaves H·a with H = 1 − φ1/w − φ2/w², where w is the ray's turn. Each particle has a Kalman
filter of a for each link, and is scored by how well that predicts the rest. Along the true path the
direct ray adds up, as in a synthetic aperture. Where it is weak or shaded the estimate of a stays
near zero, and the link tells only the speed.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.jit import kernel, subroutine
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.filter.state import (
    DIRECTNESS,
    ELEVATION,
    FACING_X,
    FACING_Y,
    LANES,
    LINK_ROWS,
    RAY_IM,
    RAY_RE,
    RAY_VARIANCE,
    VX,
    VY,
    X,
    Y,
)  # fmt: skip
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.measurement.channels import SAMPLES, Channels, wavenumber
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import BODY, NEAREST_M

MAX_LINKS = 12
MAX_NOISE = 0.7  # of a link's power; a weaker link is not followed
KEEP_LINK = 0.5  # a link keeps its slot against one with this share of its noise
RAY_MEMORY_S = 12.0  # at rest, as people change the illumination
DIRECTNESS_SPREAD = 0.35  # of its logarithm, among rooms
MOST_DIRECT = 0.95  # of a link's power
SHADE_DB = 4.0  # with a body loss of this much, the direct ray is hidden from behind
WALK_M_S = 0.75  # at which `scatter` and `tempering` hold
OWN_SPEED = 0.25  # the share of a particle's own speed in its echoes' band; the rest is the mean
# Odometry gives the velocity, so the Doppler shift need not make up for a prior that holds it back.
WHEELS_DOPPLER_SHARE, WHEELS_TEMPERING = 0.983, 0.85

f32 = np.float32
# What the kernel is told of each link. Z0 is the sample, and Z1 and Z2 are those before it.
ROWS, CLOCK, AX, AY, AZ, CLEAR, NOISE, Z0_RE, Z0_IM, Z1_RE, Z1_IM, Z2_RE, Z2_IM, FIELDS = range(14)


class DirectRay:
    """Follows the strongest links, each in a slot of the particles' rows."""

    def __init__(self, building: Building, model: Model, slots: int) -> None:
        self._building, self._model, self._dt = building, model, model.step_s / SAMPLES
        self._wavenumber = wavenumber(building.layout.carrier_hz or 0.0)
        self._links = np.full(slots, -1)  # in each slot: carrier * tones + tone
        self._before: NDArray[Any] = np.zeros((2, slots), complex)  # the last two samples, or 0
        self._tables = np.zeros((SAMPLES, slots, FIELDS), f32)
        self._settings, self._tempering = np.zeros(6, f32), 0.0

    def start(self, particles: Particles) -> None:
        particles.wander(DIRECTNESS, 1.0, DIRECTNESS_SPREAD, math.inf)
        self.interrupt()

    def interrupt(self) -> None:
        """The next samples do not follow the last."""
        self._links[:] = -1

    def prepare(
        self,
        particles: Particles,
        channels: Channels,
        anchors: Ints,
        clear: Floats,
        speed_m_s: float,
        trust: float,
    ) -> None:
        """Choose the links for a step at about this speed, with so much trust in odometry.

        `anchors` (T,) is the anchor that each tone is taken to come from, and `clear` (T,) how much
        of its direct ray gets past the walls: 0 for an anchor that is not trusted.
        """
        model, tables = self._model, self._tables
        particles.wander(DIRECTNESS, 1.0, DIRECTNESS_SPREAD, model.step_s)
        on = np.isfinite(channels.samples).mean(axis=0)
        noise = np.where((on > 0) & (clear > 0), channels.noise, 1.0)
        fresh = self._fill_slots(noise.ravel(), on.ravel())
        carrier, tone = np.divmod(self._links, len(anchors))
        amplitude = channels.amplitude[carrier, tone]
        now = np.nan_to_num(channels.samples[:, carrier, tone]) * (self._links >= 0)
        z = np.vstack([self._before * ~fresh / amplitude, now])
        self._before = z[-2:] * amplitude

        tables[..., ROWS] = particles.rows.links + np.arange(len(tone)) * LINK_ROWS
        tables[..., CLOCK] = particles.rows.clocks + np.maximum(carrier, 0) * LANES
        tables[..., AX : AZ + 1] = self._building.anchors[anchors[tone]]
        tables[..., CLEAR] = clear[tone] * math.sqrt(model.direct_m)
        pace = min(speed_m_s / WALK_M_S, 2)
        tables[..., NOISE] = 1.3 * noise[carrier, tone] + model.scatter * (1 + pace) / 2
        tables[..., Z0_RE:] = np.dstack([z[2:], z[1:-1], z[:-2]]).view(float)

        # At a slow pace more samples share each echo's error.
        self._tempering = model.tempering * math.sqrt(pace) * (1 - trust * (1 - WHEELS_TEMPERING))
        doppler_share = model.doppler_share + trust * (WHEELS_DOPPLER_SHARE - model.doppler_share)
        turn_rad, dt = self._wavenumber * self._dt, self._dt
        kept = 1 / (1 + speed_m_s * dt / model.direct_memory_m + dt / RAY_MEMORY_S)
        self._settings = np.array(
            [
                dt,
                speed_m_s,
                doppler_share * turn_rad,
                model.echo_share * turn_rad,
                kept,
                1 / model.tails,
            ],
            f32,
        )

    def update(self, particles: Particles, sample: int) -> Floats:
        """The log-likelihoods of one of the step's samples."""
        body = particles.rows.levels + BODY * LANES
        variance, misfit = np.ones((2, *particles.log_weight.shape), f32)
        _update(particles.state, self._tables[sample], body, self._settings, variance, misfit)
        cost = np.log(variance) + f32(self._model.tails + 1) * np.log(misfit)
        return np.asarray(f32(-self._tempering) * cost)

    def _fill_slots(self, noise: Floats, on: Floats) -> Bools:
        """Give the slots to the clearest links. True for each slot that begins afresh."""
        links = self._links
        links[noise[links] > MAX_NOISE] = -1
        rank = noise / (on + 1e-9)
        rank[links[links >= 0]] *= KEEP_LINK
        wanted = rank.argsort(kind="stable")[: len(links)]
        wanted = wanted[noise[wanted] <= MAX_NOISE]
        same = links[:, None] == wanted
        free, new = ~same.any(axis=1), wanted[~same.any(axis=0)]
        links[free] = -1
        links[np.flatnonzero(free)[: len(new)]] = new
        return np.asarray(free)


@subroutine
def _phasor(angle: f32) -> tuple[f32, f32]:
    """Cosine and sine, to 1e-3 up to ±4 rad, by a series that vectorises and two doublings."""
    x = min(max(angle * f32(0.25), f32(-1.2)), f32(1.2))
    square = x * x
    cos = f32(1) + square * (f32(-1 / 2) + square * (f32(1 / 24) + square * f32(-1 / 720)))
    sin = x * (f32(1) + square * (f32(-1 / 6) + square * f32(1 / 120)))
    cos, sin = cos * cos - sin * sin, f32(2) * cos * sin
    return cos * cos - sin * sin, f32(2) * cos * sin


@subroutine
def behind(dx: f32, dy: f32, facing_x: f32, facing_y: f32) -> f32:
    """From 0 to 1: how far a bearer's body hides an anchor, for the unit vector from the anchor."""
    return min(max(f32(1.5) * (dx * facing_x + dy * facing_y) + f32(0.2), f32(0)), f32(1))


# The kernel's working rows.
ALIKE_1, ALIKE_2, COS, SIN, SHARE, TURN, WORK = range(0, 7 * LANES, LANES)


@kernel
def _update(
    state: Floats, links: Floats, body: int, settings: Floats, variances: Floats, misfits: Floats
) -> None:
    """Predict and correct every link. Multiplies `variances` by S, and `misfits` by 1 + |ε|²/νS."""
    # The two turns are the most that a ray and an echo make in a sample at 1 m/s.
    dt, mean_speed, ray_rad, echo_rad, kept, heaviness = settings
    one, half, work = f32(1), f32(0.5), np.empty(WORK, f32)
    for b in range(len(state)):
        p, loss_db, variance, misfit = state[b], state[b, body:], variances[b], misfits[b]
        for i in range(LANES):
            # The echoes' correlation is Clarke's J0, which two cosines give to 1% up to 3 rad.
            own = np.sqrt(p[VX + i] * p[VX + i] + p[VY + i] * p[VY + i])
            x = echo_rad * (mean_speed + f32(OWN_SPEED) * (own - mean_speed))
            slow, fast = _phasor(f32(0.383) * x)[0], _phasor(f32(0.924) * x)[0]
            work[ALIKE_1 + i] = half * (slow + fast)
            work[ALIKE_2 + i] = slow * slow + fast * fast - one
        clock_row = -1
        for link in links:
            z0r, z0i, z1r, z1i = link[Z0_RE], link[Z0_IM], link[Z1_RE], link[Z1_IM]
            z2r, z2i, noise = link[Z2_RE], link[Z2_IM], link[NOISE]
            if z0r == 0:
                continue
            has_1, has_2 = f32(z1r != 0), f32(z1r != 0 and z2r != 0)
            if link[CLOCK] != clock_row:
                clock_row = int(link[CLOCK])
                clock = state[b, clock_row:]
                for i in range(LANES):
                    work[COS + i], work[SIN + i] = _phasor(f32(2 * np.pi) * dt * clock[i])
            ax, ay, az, clear = link[AX], link[AY], link[AZ], link[CLEAR]
            for i in range(LANES):
                vx, vy, dz = p[VX + i], p[VY + i], p[ELEVATION + i] - az
                dx, dy = p[X + i] - half * dt * vx - ax, p[Y + i] - half * dt * vy - ay
                near = one / np.sqrt(dx * dx + dy * dy + dz * dz + f32(NEAREST_M**2))
                dx, dy = dx * near, dy * near
                shade = min(max(loss_db[i] * f32(1 / SHADE_DB), f32(0)), f32(0.9))
                shade *= behind(dx, dy, p[FACING_X + i], p[FACING_Y + i])
                rice = p[DIRECTNESS + i] * clear * np.sqrt(near) * (one - shade)
                work[SHARE + i] = f32(MOST_DIRECT) * rice / (one + rice)
                work[TURN + i] = -ray_rad * (vx * dx + vy * dy)

            q, memory = state[b, int(link[ROWS]) :], kept * has_1
            for i in range(LANES):
                # Levinson's recursion gives the echoes' predictor, and its error.
                share = work[SHARE + i]
                r1, r2 = (one - share) * work[ALIKE_1 + i], (one - share) * work[ALIKE_2 + i]
                error = one - share + noise
                phi1 = has_1 * r1 / error
                error -= phi1 * r1
                phi2 = has_2 * (r2 - phi1 * r1) / error
                phi1, error = phi1 * (one - phi2), error * (one - phi2 * phi2)

                cos, sin = work[COS + i], work[SIN + i]
                wr, wi = _phasor(work[TURN + i])
                er = phi1 * z1r + phi2 * (z2r * cos - z2i * sin)
                ei = phi1 * z1i + phi2 * (z2r * sin + z2i * cos)
                hr = one - kept * (phi1 * wr + kept * phi2 * (wr * wr - wi * wi))
                hi = kept * wi * (phi1 + f32(2) * kept * phi2 * wr)
                wr, wi = memory * (wr * cos - wi * sin), memory * (wr * sin + wi * cos)
                ar, ai = q[RAY_RE + i], q[RAY_IM + i]
                ar, ai = ar * wr - ai * wi, ar * wi + ai * wr
                ray = memory * memory * (q[RAY_VARIANCE + i] - share) + share

                yr = z0r - (er * cos - ei * sin) - (hr * ar - hi * ai)
                yi = z0i - (er * sin + ei * cos) - (hr * ai + hi * ar)
                total = (hr * hr + hi * hi) * ray + error
                inverse = one / total
                variance[i] *= f32(4) * total  # the factor keeps the product in range
                misfit[i] *= min(one + (yr * yr + yi * yi) * inverse * heaviness, f32(200))
                gain = ray * inverse
                q[RAY_RE + i] = ar + gain * (hr * yr + hi * yi)
                q[RAY_IM + i] = ai + gain * (hr * yi - hi * yr)
                q[RAY_VARIANCE + i] = gain * error
