"""The paper's wideband channel: rays on a tap grid, the cascade through an anchor, and noise.

    h_k = Γ · (h_{tx→k} ∗ h_{k→ue}),   P_k = Σ_n |h_k[n]|²,   Z_k = |√(P_tx · P_k) + W|²

Rays that share a tap add as waves and fade; different taps add as powers.
"""

from dataclasses import dataclass

import numpy as np
from scipy.constants import speed_of_light
from scipy.linalg import convolution_matrix

from scatterfix.arrays import Complexes, Floats
from scatterfix.sim.paper.rays import Enclosure


@dataclass(frozen=True)
class Link:
    """The paper's link budget. Antennas have no gain."""

    carrier_hz: float = 1.8e9
    bandwidth_hz: float = 20e6  # B
    taps: int = 16  # L_tap, which the paper leaves open: 240 m of path
    window_s: float = 0.008  # T_win, the inverse of a tone's bandwidth B_t
    power_dbm: float = 23.0
    reflection_loss_db: float = 12.0
    thermal_dbm_hz: float = -174.3
    noise_figure_db: float = 6.0

    @property
    def noise_dbm(self) -> float:
        """σ², the noise in one tone's measurement."""
        return float(self.thermal_dbm_hz + self.noise_figure_db - 10 * np.log10(self.window_s))


@dataclass(frozen=True)
class Wideband:
    """One transmitter and K anchors on a plan."""

    plan: Enclosure
    transmitter: Floats  # (2,)
    anchors: Floats  # (K, 2)
    link: Link = Link()

    def impulse_response(self, source: Floats, points: Floats) -> Complexes:
        """h[n] from one source to (N, 2) points, as (N, taps)."""
        wavelength_m = speed_of_light / self.link.carrier_hz
        length_m, gain = self.plan.rays(source, points, wavelength_m)
        turns = length_m / wavelength_m
        coefficient = gain * np.exp(-2j * np.pi * turns) / (4 * np.pi * turns)
        tap = np.rint(length_m / speed_of_light * self.link.bandwidth_hz)
        return np.asarray(
            np.einsum("np,npt->nt", coefficient, tap[..., None] == np.arange(self.link.taps))
        )

    def direct_dbm(self, points: Floats) -> Floats:
        """The reference channel's clean power at (N, 2) points."""
        return self.link.power_dbm + _power_db(self.impulse_response(self.transmitter, points))

    def reflected_dbm(self, points: Floats) -> Floats:
        """Each anchor's clean power (N, K) at (N, 2) points."""
        lit = self.impulse_response(self.transmitter, self.anchors)
        cascades = [
            self.impulse_response(anchor, points) @ convolution_matrix(taps, len(taps)).T
            for anchor, taps in zip(self.anchors, lit, strict=True)
        ]
        gain_db = self.link.power_dbm - self.link.reflection_loss_db
        return gain_db + _power_db(np.stack(cascades, axis=1))

    def measured_dbm(self, clean_dbm: Floats, rng: np.random.Generator) -> Floats:
        """Z: clean powers of any shape, as a noisy receiver measures them."""
        noise = rng.normal(size=(2, *clean_dbm.shape)) * 10 ** (self.link.noise_dbm / 20)
        received = 10 ** (clean_dbm / 20) + (noise[0] + 1j * noise[1]) / np.sqrt(2)
        return np.asarray(20 * np.log10(np.abs(received)))

    def fingerprints_db(self, centres: Floats, cell_m: float, samples: int = 7) -> Floats:
        """The paper's benchmark: the anchor-to-receiver gain (L, K), averaged over each cell.

        The mean is of linear power, at `samples` by `samples` points a cell.
        """
        within = (np.indices((samples, samples)).reshape(2, -1).T + 0.5) / samples - 0.5
        points = (centres[:, None] + cell_m * within).reshape(-1, 2)
        responses = np.stack([self.impulse_response(anchor, points) for anchor in self.anchors], 1)
        power = (np.abs(responses) ** 2).sum(axis=-1).reshape(len(centres), samples**2, -1)
        return np.asarray(10 * np.log10(power.mean(axis=1)))


def _power_db(taps: Complexes) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10((np.abs(taps) ** 2).sum(axis=-1)))
