"""The process model of the receiver's oscillator, whose frequency drifts and wanders.

Each particle holds the frequency less that of the reference which the demodulator took off, for
each carrier. It also holds its own idea of how steady the oscillator is, so the signal decides.
"""

import math

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.jit import kernel
from scatterfix.tracker.filter.particles import Particles
from scatterfix.tracker.filter.state import CLOCK_DRIFT, CLOCK_WANDER, LANES
from scatterfix.tracker.measurement.channels import MAX_DOPPLER_HZ, SAMPLES, Channels
from scatterfix.tracker.model import Model

WANDER_SPREAD = 0.8  # of its logarithm, among oscillators
DRIFT_CHANGE = 0.2  # in one second, as a share of the spread of the reference's drift
AT_REST_HZ = 0.2  # the error of a frequency that is measured at rest

f32 = np.float32


class Clock:
    def __init__(self, model: Model, carriers: int) -> None:
        self._model, self._dt = model, model.step_s / SAMPLES
        self._reference_hz = np.full(carriers, np.nan)  # NaN until the carrier has been heard

    def start(self, particles: Particles) -> None:
        particles.wander(CLOCK_WANDER, self._model.clock_wander_hz, WANDER_SPREAD, math.inf)
        particles[CLOCK_DRIFT] = particles.noise()
        self._reference_hz[:] = np.nan

    def drift(self, particles: Particles, channels: Channels) -> None:
        """One step's change in the drift and in the steadiness."""
        model, spread = self._model, channels.drift_spread_hz_s
        particles.wander(CLOCK_WANDER, model.clock_wander_hz, WANDER_SPREAD, model.step_s)
        change = f32(DRIFT_CHANGE * spread * math.sqrt(model.step_s)) * particles.noise()
        least, most = f32(channels.drift_hz_s - 5 * spread), f32(channels.drift_hz_s + 5 * spread)
        particles[CLOCK_DRIFT] = np.minimum(
            np.maximum(particles[CLOCK_DRIFT] + change, least), most
        )

    def tick(self, particles: Particles, channels: Channels, sample: int) -> None:
        """Move on by one sample."""
        reference_hz = channels.reference_hz[sample]
        if np.isnan(self._reference_hz).any():
            new = np.isnan(self._reference_hz) & np.isfinite(channels.samples[sample, :, 0])
            for carrier in np.flatnonzero(new).tolist():
                row = particles.rows.clocks + carrier * LANES
                particles[row] = f32(MAX_DOPPLER_HZ / 3) * particles.noise()
                self._reference_hz[carrier] = reference_hz[carrier]
        change_hz = reference_hz - self._reference_hz
        self._reference_hz += change_hz
        self.skip(particles, self._dt, change_hz)

    def skip(self, particles: Particles, dt: float, change_hz: Floats | None = None) -> None:
        """Move on by `dt`, in which the reference changed so much."""
        change_hz = np.zeros_like(self._reference_hz) if change_hz is None else change_hz
        limit_hz = (
            2 * MAX_DOPPLER_HZ if dt == self._dt else math.inf
        )  # until the reference is known
        _advance(
            particles.state,
            particles.rows.clocks,
            particles.noise(),
            f32(dt),
            change_hz,
            f32(limit_hz),
        )

    def rest(self, particles: Particles, channels: Channels) -> None:
        """At rest there is no Doppler shift, so whatever turns the channels is the clock."""
        turns = np.nansum(channels.samples[1:] * channels.samples[:-1].conj(), axis=(0, 2))
        clocks = particles.group(particles.rows.clocks, len(turns))
        clock_hz = np.angle(turns) / (math.tau * self._dt)
        clocks[:] = clock_hz[:, None] + f32(AT_REST_HZ) * particles.noise()[:, None]
        particles[CLOCK_DRIFT] = (
            channels.drift_hz_s + channels.drift_spread_hz_s * particles.noise()
        )
        self._reference_hz += channels.reference_hz[-1] - self._reference_hz


@kernel
def _advance(
    state: Floats, first: int, noise: Floats, dt: f32, reference_hz: Floats, limit_hz: f32
) -> None:
    """Move every carrier's clock on. They share the drift and the wander."""
    for carrier in range(len(reference_hz)):
        if np.isnan(reference_hz[carrier]):
            continue
        taken, root = f32(reference_hz[carrier]), np.sqrt(dt)
        for b in range(len(state)):
            p, clock, drawn = state[b], state[b, first + carrier * LANES :], noise[b]
            for i in range(LANES):
                change = dt * p[CLOCK_DRIFT + i] + root * p[CLOCK_WANDER + i] * drawn[i] - taken
                clock[i] = min(max(clock[i] + change, -limit_hz), limit_hz)
