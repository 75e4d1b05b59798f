"""The measurement model of the complex channel: a direct ray, plus echoes.

    z = a + e + noise
    a ← ρa·exp(j(ω − k·ṙ)·dt)·a + noise       the direct ray turns as the range r changes
    e ← ρe·exp(jω·dt)·e + noise               echoes come from all round, and fade within λ/2

ω is the receiver's clock and k the wavenumber. Each particle has a Kalman filter of a and e for
each link, and is scored by how well that predicts z. Along the true path the direct ray adds up, as
in a synthetic aperture. Where it is weak or shaded the estimate of a stays near zero, every
particle predicts z alike, and the link drops out by itself.
"""

import math

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.jit import kernel, subroutine
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.filter.state import (
    CLOCK_DRIFT,
    CLOCK_WANDER,
    COVARIANCE_IM,
    COVARIANCE_RE,
    DIRECTNESS,
    ECHO_IM,
    ECHO_RE,
    ECHO_VARIANCE,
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
from scatterfix.tracker.measurement.channels import MAX_DOPPLER_HZ, SAMPLES, Channels, wavenumber
from scatterfix.tracker.model import Model
from scatterfix.tracker.propagation.path_loss import BODY, NEAREST_M

MAX_LINKS = 12
MAX_NOISE = 0.7  # of a link's power; a weaker link is not followed
KEEP_LINK = 0.5  # a link keeps its slot against one with this share of its noise
MOST_DIRECT = 0.95  # of a link's power
LEAST_VARIANCE = 0.005  # of a prediction: sway and bob, which the particles do not follow
RAY_MEMORY_S = 12.0  # at rest, as people change the illumination
USUAL_WAVENUMBER = wavenumber(866e6)
ROOM_MEMORY_S = 30.0  # over which the room's directness and the clock's steadiness are forgotten
DIRECTNESS_SPREAD, WANDER_SPREAD = 0.4, 0.8  # of their logarithms
RESTING_CLOCK_HZ = 0.2  # the error of a clock that is measured at rest
SHADE_DB = 10.0  # a body loss this large would hide the direct ray from behind altogether

f32 = np.float32
# What the kernel is told of each link.
ROWS, CLOCK, RE, IM, NOISE, AX, AY, AZ, TURN, CLEAR, RAY_KEPT, ECHO_KEPT, FRESH, FIELDS = range(14)


class DirectRay:
    """Follows the strongest links, each in a slot of the particles' rows."""

    def __init__(self, building: Building, model: Model, slots: int) -> None:
        layout = building.layout
        self._building, self._model, self._dt = building, model, model.step_s / SAMPLES
        carriers_hz = layout.carrier_hz or 0.0, *layout.other_carriers_hz
        self._wavenumbers = np.array([wavenumber(hz) for hz in carriers_hz])
        self._links = np.full(slots, -1)  # in each slot: carrier * tones + tone
        self._reference_hz = np.full(len(carriers_hz), np.nan)

    def start(self, particles: Particles) -> None:
        """Draw the rows of the room and the clock from their priors."""
        particles[DIRECTNESS] = np.exp(DIRECTNESS_SPREAD * particles.noise())
        particles[CLOCK_WANDER] = self._model.clock_wander_hz * np.exp(
            WANDER_SPREAD * particles.noise()
        )
        particles[CLOCK_DRIFT] = particles.noise()
        self._reference_hz[:], self._links[:] = np.nan, -1

    def skip(self, particles: Particles, dt: float) -> None:
        """The next samples follow the last only after this gap."""
        self._links[:] = -1
        self._advance(particles, dt)

    def rest(self, particles: Particles, channels: Channels) -> None:
        """At rest there is no Doppler shift, so whatever turns the channels is the clock."""
        self._links[:] = -1
        turns = np.nansum(channels.samples[1:] * channels.samples[:-1].conj(), axis=(0, 2))
        clock_hz = np.angle(turns) / (math.tau * self._dt)
        clocks = particles.group(particles.rows.clocks, len(turns))
        clocks[:] = clock_hz[:, None] + f32(RESTING_CLOCK_HZ) * particles.noise()[:, None]
        particles[CLOCK_DRIFT] = (
            channels.drift_hz_s + channels.drift_spread_hz_s * particles.noise()
        )
        self._reference_hz[:] = np.where(
            np.isnan(self._reference_hz), np.nan, channels.reference_hz[-1]
        )

    def drift(self, particles: Particles, channels: Channels) -> None:
        """One step's change in what is known of the room and of the clock's drift."""
        model = self._model
        kept = math.exp(-model.step_s / ROOM_MEMORY_S)
        for row, usual, spread in (
            (DIRECTNESS, 1.0, DIRECTNESS_SPREAD),
            (CLOCK_WANDER, model.clock_wander_hz, WANDER_SPREAD),
        ):
            log = f32(kept) * np.log(particles[row]) + f32((1 - kept) * math.log(usual))
            particles[row] = np.exp(log + f32(spread * math.sqrt(1 - kept**2)) * particles.noise())
        spread = channels.drift_spread_hz_s
        drift = (
            particles[CLOCK_DRIFT] + f32(0.2 * spread * math.sqrt(model.step_s)) * particles.noise()
        )
        particles[CLOCK_DRIFT] = drift.clip(
            channels.drift_hz_s - 5 * spread, channels.drift_hz_s + 5 * spread
        )

    def update(
        self, particles: Particles, channels: Channels, sample: int, anchors: Ints, clear: Floats,
        travel_m: float,
    ) -> Floats:  # fmt: skip
        """The log-likelihoods of one sample, after a move of about `travel_m`.

        `anchors` (T,) is the anchor that each tone is taken to come from, and `clear` (T,) how much
        of its direct ray gets past the walls: 0 for an anchor that is not trusted.
        """
        model, dt, z = self._model, self._dt, channels.samples[sample]
        self._tick(particles, channels.reference_hz[sample], np.isfinite(z).any(axis=1))
        noise = np.where(np.isfinite(z) & (clear > 0), channels.noise, 1.0).ravel()
        fresh = self._fill_slots(noise)
        slots = np.flatnonzero(self._links >= 0)
        carrier, tone = np.divmod(self._links[slots], z.shape[1])
        k = self._wavenumbers[carrier]
        fades = (travel_m / model.echo_memory_m * k / USUAL_WAVENUMBER) ** 2

        links = np.empty((len(slots), FIELDS), f32)
        links[:, ROWS] = particles.rows.links + slots * LINK_ROWS
        links[:, CLOCK] = particles.rows.clocks + carrier * LANES
        links[:, RE], links[:, IM] = z[carrier, tone].real, z[carrier, tone].imag
        links[:, NOISE] = 1.3 * channels.noise[carrier, tone] + LEAST_VARIANCE
        links[:, AX : AZ + 1] = self._building.anchors[anchors[tone]]
        links[:, TURN] = -model.doppler_share * k * dt
        links[:, CLEAR] = model.direct_m * clear[tone]
        links[:, RAY_KEPT] = 1 / (1 + travel_m / model.direct_memory_m + dt / RAY_MEMORY_S)
        links[:, ECHO_KEPT] = 1 / (
            1 + fades + fades**2 / 2 + dt / model.echo_memory_s + travel_m / 4
        )
        links[:, FRESH] = fresh[slots]
        body = particles.rows.levels + BODY * LANES
        variance, misfit = _update(particles.state, links, body, f32(dt), f32(1 / model.tails))
        return f32(-model.tempering) * (np.log(variance) + f32(model.tails + 1) * np.log(misfit))

    def _tick(self, particles: Particles, reference_hz: Floats, on: Floats) -> None:
        """Move each particle's clock on by one sample, and take off the reference's change."""
        clocks = self._advance(particles, self._dt)
        for c, hz in enumerate(reference_hz):
            if np.isnan(self._reference_hz[c]):
                if not on[c]:
                    continue
                clocks[:, c] = f32(MAX_DOPPLER_HZ / 3) * particles.noise()
            else:
                clocks[:, c] += f32(self._reference_hz[c] - hz)
                clocks[:, c].clip(-2 * MAX_DOPPLER_HZ, 2 * MAX_DOPPLER_HZ, out=clocks[:, c])
            self._reference_hz[c] = hz

    def _advance(self, particles: Particles, dt: float) -> Floats:
        """The clocks after `dt`. All carriers share their drift and wander."""
        clocks = particles.group(particles.rows.clocks, len(self._reference_hz))
        change = f32(dt) * particles[CLOCK_DRIFT]
        change += f32(math.sqrt(dt)) * particles[CLOCK_WANDER] * particles.noise()
        clocks += change[:, None]
        return clocks

    def _fill_slots(self, noise: Floats) -> Floats:
        """Give the slots to the clearest links. True for each slot that begins afresh."""
        links = self._links
        links[noise[links] > MAX_NOISE] = -1
        rank = noise.copy()
        rank[links[links >= 0]] *= KEEP_LINK
        wanted = rank.argsort(kind="stable")[: len(links)]
        wanted = wanted[noise[wanted] <= MAX_NOISE]
        same = links[:, None] == wanted
        free, new = ~same.any(axis=1), wanted[~same.any(axis=0)]
        links[free] = np.r_[new, np.full(free.sum() - len(new), -1)]
        return np.asarray(free)


@subroutine
def _phasor(angle: f32) -> tuple[f32, f32]:
    """Cosine and sine, to 1e-3 up to ±4 rad, by a series that vectorises and two doublings."""
    x = angle * f32(0.25)
    square = x * x
    cos = f32(1) + square * (f32(-1 / 2) + square * (f32(1 / 24) + square * f32(-1 / 720)))
    sin = x * (f32(1) + square * (f32(-1 / 6) + square * f32(1 / 120)))
    cos, sin = cos * cos - sin * sin, f32(2) * cos * sin
    return cos * cos - sin * sin, f32(2) * cos * sin


@subroutine
def behind(dx: f32, dy: f32, facing_x: f32, facing_y: f32) -> f32:
    """From 0 to 1: how far a bearer's body hides an anchor, for the unit vector from the anchor."""
    return min(max(f32(1.5) * (dx * facing_x + dy * facing_y) + f32(0.2), f32(0)), f32(1))


@kernel
def _update(
    state: Floats, links: Floats, body: int, dt: f32, heaviness: f32
) -> tuple[Floats, Floats]:
    """Predict and correct every link. Gives the products over the links of S and of 1 + |ε|²/νS."""
    variances, misfits = np.ones((len(state), LANES), f32), np.ones((len(state), LANES), f32)
    one, half = f32(1), f32(0.5)
    work = np.empty(4 * LANES, f32)
    for b in range(len(state)):
        p, loss_db, variance, misfit = state[b], state[b, body:], variances[b], misfits[b]
        for link in links:
            q, clock = state[b, int(link[ROWS]) :], state[b, int(link[CLOCK]) :]
            ax, ay, az, turn, clear = link[AX], link[AY], link[AZ], link[TURN], link[CLEAR]
            for i in range(LANES):
                vx, vy, dz = p[VX + i], p[VY + i], p[ELEVATION + i] - az
                dx, dy = p[X + i] - half * dt * vx - ax, p[Y + i] - half * dt * vy - ay
                near = one / np.sqrt(dx * dx + dy * dy + dz * dz + f32(NEAREST_M**2))
                dx, dy = dx * near, dy * near
                shade = min(max(loss_db[i] * f32(1 / SHADE_DB), f32(0)), f32(0.9))
                shade *= behind(dx, dy, p[FACING_X + i], p[FACING_Y + i])
                rice = p[DIRECTNESS + i] * clear * near * (one - shade)
                work[i] = f32(MOST_DIRECT) * rice / (one + rice)
                work[LANES + i] = f32(2 * np.pi) * dt * clock[i]
                work[2 * LANES + i] = turn * (vx * dx + vy * dy)
            if link[FRESH]:
                for i in range(LINK_ROWS):
                    q[i] = 0
                for i in range(LANES):
                    q[RAY_VARIANCE + i], q[ECHO_VARIANCE + i] = work[i], one - work[i]

            re, im, noise, ray_kept, echo_kept = (
                link[RE],
                link[IM],
                link[NOISE],
                link[RAY_KEPT],
                link[ECHO_KEPT],
            )
            for i in range(LANES):
                share = work[i]
                cos, sin = _phasor(work[LANES + i])
                wr, wi = _phasor(work[2 * LANES + i])
                ar, ai, er, ei = q[RAY_RE + i], q[RAY_IM + i], q[ECHO_RE + i], q[ECHO_IM + i]
                ar, ai = ray_kept * (ar * wr - ai * wi), ray_kept * (ar * wi + ai * wr)
                ar, ai = ar * cos - ai * sin, ar * sin + ai * cos
                er, ei = echo_kept * (er * cos - ei * sin), echo_kept * (er * sin + ei * cos)
                ray = ray_kept * ray_kept * (q[RAY_VARIANCE + i] - share) + share
                echo = echo_kept * echo_kept * (q[ECHO_VARIANCE + i] - one + share) + one - share
                cr, ci = (
                    ray_kept * echo_kept * q[COVARIANCE_RE + i],
                    ray_kept * echo_kept * q[COVARIANCE_IM + i],
                )
                cr, ci = cr * wr - ci * wi, cr * wi + ci * wr

                total = max(ray + echo + f32(2) * cr, f32(0)) + noise
                inverse = one / total
                yr, yi = re - ar - er, im - ai - ei
                variance[i] *= f32(4) * total  # the factor keeps the product in range
                misfit[i] *= min(one + (yr * yr + yi * yi) * inverse * heaviness, f32(200))
                yr, yi, gr, hr = yr * inverse, yi * inverse, ray + cr, echo + cr
                q[RAY_RE + i], q[RAY_IM + i] = ar + gr * yr - ci * yi, ai + gr * yi + ci * yr
                q[ECHO_RE + i], q[ECHO_IM + i] = er + hr * yr + ci * yi, ei + hr * yi - ci * yr
                q[RAY_VARIANCE + i] = ray - (gr * gr + ci * ci) * inverse
                q[ECHO_VARIANCE + i] = echo - (hr * hr + ci * ci) * inverse
                q[COVARIANCE_RE + i] = cr - (gr * hr - ci * ci) * inverse
                q[COVARIANCE_IM + i] = ci - ci * (gr + hr) * inverse
    return variances, misfits
