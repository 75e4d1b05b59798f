"""From sidebands to each anchor's complex channel, a few samples a step.

With h the channel, φ the tag's clock and θ the receiver's, the sidebands are u = h·exp(j(θ+φ)) and
l = h·exp(j(θ−φ)). A phase-locked loop on u·conj(l) follows 2φ, and taking φ off leaves h·exp(jθ).
The extractor's mixer follows the carrier through its Doppler shift, which makes θ rough. So the
mixer is undone, and a smooth reference oscillator that stays among the tones is put in its place.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from scatterfix.arrays import Bools, Complexes, Floats
from scatterfix.jit import kernel

LIGHT_M_S = 299_792_458.0
SAMPLES = 3  # in a step: at a walk, about five a wavelength
BRISK_M_S = 1.5
MAX_TURN_RAD = 0.8  # of the channel in one frame at a brisk walk; the loop cannot follow more
MAX_WAVENUMBER = 30.0  # rad/m; above 1.4 GHz a walk turns the channel too far between samples
MIN_VALID_SHARE = 0.6  # of a sample's frames
CLEAR_NOISE = 0.3  # of a link's power, the most at which one step's phase means much
MAX_MIXER_HZ = 1e10
LEVEL_S = 2.0  # over which a link's mean power is taken
REFERENCE_SAMPLES = 150  # that the reference is fitted over: ten seconds
CENTRING_S = 1.5  # over which the tones' mean Doppler shift is told from the carrier's
MAX_DOPPLER_HZ = 4.0  # the reference stays this close to the tones

# A tone's loop: 2φ, its step a frame, and running means that say whether it has locked.
PHASE, RATE, SIZE, IN_PHASE, TURN, LAST, STEADY, FRAMES, LOOP = range(9)


def wavenumber(carrier_hz: float) -> float:
    return math.tau * carrier_hz / LIGHT_M_S


def phase_is_usable(carrier_hz: float, window_s: float) -> bool:
    k = wavenumber(carrier_hz)
    return k <= MAX_WAVENUMBER and 0 < k * BRISK_M_S * window_s <= MAX_TURN_RAD


@dataclass(frozen=True)
class Channels:
    """One step's SAMPLES, for C carriers and T tones. A link is one tone round one carrier."""

    samples: Complexes  # (SAMPLES, C, T) at unit mean power; NaN where the carrier was off
    amplitude: Floats  # (C, T) what they were divided by
    noise: Floats  # (C, T) the share of that power which is noise
    reference_hz: Floats  # (SAMPLES, C) the frequency that was taken off
    drift_hz_s: float  # of the reference
    drift_spread_hz_s: float

    def turns(self, clock_rad: Floats) -> Complexes:
        """(T,) each sample times the conjugate of the one before, less each carrier's (C,) turn.

        The phase is the Doppler shift of the whole channel, and the size says how clear it is.
        """
        turns = np.nan_to_num(self.samples[1:] * self.samples[:-1].conj()).sum(axis=0)
        return np.asarray(np.exp(-1j * clock_rad) @ (turns * (1 - self.noise)))

    def range_changes_m(self, wavenumber: float) -> Floats:
        """(T,) over the step, by the whole channel's phase. NaN where a tone is not clear."""
        moved_m = -np.angle(self.turns(np.zeros(len(self.noise)))) * SAMPLES / wavenumber
        return np.where(self.noise.min(axis=0) < CLEAR_NOISE, moved_m, np.nan)

    def conjugated(self) -> "Channels":
        """As they would be with I and Q swapped."""
        return replace(
            self,
            samples=self.samples.conj(),
            reference_hz=-self.reference_hz,
            drift_hz_s=-self.drift_hz_s,
        )

    def reversed(self) -> "Channels":
        """As a walk backwards in time would give them."""
        return replace(self, samples=self.samples[::-1], reference_hz=-self.reference_hz[::-1])


class Demodulator:
    """Follows one stream's frames, step after step."""

    def __init__(self, carriers: int, tones: int, window_s: float, step_s: float) -> None:
        self._window_s, self._step_s = window_s, step_s
        self._loops = np.zeros((tones, LOOP), complex)
        self._last = np.zeros((carriers, tones), complex)
        self._level = np.zeros((carriers, tones))
        self._reference_hz, self._drift_hz_s, self._fitted, self._phase = np.zeros((4, carriers))
        self._apart_hz = np.zeros(carriers)
        self._root: Complexes = np.ones((carriers, tones), complex)
        self._t = math.nan

    def root_of(self, pair: Complexes) -> Complexes:
        """For a log with pairs alone: their (W, C, T) square roots, signed to run smoothly."""
        root = np.sqrt(pair)
        flips = (root * np.concatenate([self._root[None], root[:-1]]).conj()).real < 0
        root = np.where(flips.cumsum(axis=0) % 2, -root, root)
        self._root = root[-1]
        return root

    def measure(
        self, t: Floats, valid: Bools, upper: Complexes, lower: Complexes, noise: Floats,
        mixer_hz: Floats,
    ) -> Channels:  # fmt: skip
        """From W windows: `valid` and `mixer_hz` (W, C), sidebands (W, C, T), `noise` (C, T)."""
        windows = np.nan_to_num(np.diff(t, prepend=self._t) / self._window_s, nan=1).round()
        self._t = t[-1]
        channel = np.zeros_like(upper)
        _lock(self._loops, self._last, windows, valid, upper, lower, noise, channel)

        part = np.minimum((t / self._step_s + 1e-6) % 1 * SAMPLES, SAMPLES - 1).astype(int)
        member = (part == np.arange(SAMPLES)[:, None]).astype(float)
        frames = member @ valid
        enough = frames >= MIN_VALID_SHARE * self._step_s / SAMPLES / self._window_s
        frames = np.maximum(frames, 1)
        known = np.abs(mixer_hz) < MAX_MIXER_HZ
        counts = member @ (valid & known)
        enough &= counts > 0
        mean_hz = member @ np.where(valid & known, mixer_hz, 0) / np.maximum(counts, 1)
        reference_hz = self._follow(mean_hz + self._apart_hz, enough)
        left_hz = np.where(known, mixer_hz - reference_hz[part], 0)
        phase = self._phase + math.tau * self._window_s * left_hz.cumsum(axis=0)
        self._phase = phase[-1] % math.tau
        channel *= np.exp(1j * phase)[:, :, None]
        samples = np.tensordot(member, channel, 1) / frames[:, :, None]

        power = (np.abs(samples) ** 2 * enough[:, :, None]).sum(axis=0)
        count = enough.sum(axis=0)[:, None]
        share = np.maximum(self._step_s / LEVEL_S / SAMPLES, 1 / (self._fitted[:, None] + 1e-9))
        self._level += share * (power - count * self._level)
        level = self._level + 1e-30
        noise = np.minimum(noise / 2 / frames.max(axis=0)[:, None] / level, 1)
        samples = np.where(enough[:, :, None], samples / np.sqrt(level), np.nan)
        self._centre(samples, noise, (reference_hz - mean_hz)[1])
        best = self._fitted.argmax()
        fitted_s = (self._fitted[best] + 1) * self._step_s / SAMPLES
        spread = MAX_DOPPLER_HZ / 2 / min(fitted_s, REFERENCE_SAMPLES * self._step_s / SAMPLES)
        return Channels(
            samples, np.sqrt(level), noise, reference_hz, float(self._drift_hz_s[best]), spread
        )

    def _centre(self, samples: Complexes, noise: Floats, reference_hz: Floats) -> None:
        """Learn how far the tones lie from the mixer, given how far the reference does (C,)."""
        turns = np.nan_to_num(samples[1:] * samples[:-1].conj()).sum(axis=0)
        turn = (turns / (np.abs(turns) + 1) * (1 - noise)).sum(axis=1)
        apart_hz = reference_hz + np.angle(turn) * SAMPLES / (math.tau * self._step_s)
        share = self._step_s / CENTRING_S * np.minimum(np.abs(turn), 1)
        self._apart_hz += share * (apart_hz - self._apart_hz)

    def _follow(self, mixer_hz: Floats, heard: Bools) -> Floats:
        """(SAMPLES, C): a line fitted to the mixer's frequency, by an alpha-beta filter."""
        dt, reference_hz = self._step_s / SAMPLES, np.empty_like(mixer_hz)
        for c in range(mixer_hz.shape[1]):
            hz, drift = float(self._reference_hz[c]), float(self._drift_hz_s[c])
            for s in range(SAMPLES):
                hz += drift * dt
                if heard[s, c]:
                    self._fitted[c] += 1
                    n, error = min(self._fitted[c], REFERENCE_SAMPLES), mixer_hz[s, c] - hz
                    hz += error * 2 * (2 * n - 1) / (n * (n + 1))
                    drift += (n > 3) * max(-20, min(error, 20)) * 6 / (n * (n + 1)) / dt
                    hz = mixer_hz[s, c] + max(
                        -MAX_DOPPLER_HZ, min(hz - mixer_hz[s, c], MAX_DOPPLER_HZ)
                    )
                reference_hz[s, c] = hz
            self._reference_hz[c], self._drift_hz_s[c] = hz, drift
        return reference_hz


@kernel
def _lock(
    loops: Complexes, last: Complexes, windows: Floats, valid: Bools,
    upper: Complexes, lower: Complexes, noise: Floats, channel: Complexes,
) -> None:  # fmt: skip
    """Run each tone's loop over the frames, and fill `channel` with what is left without φ."""
    for k in range(len(loops)):
        loop = loops[k]
        phase, rate = loop[PHASE].real, loop[RATE].real
        for w in range(len(windows)):
            phase = (phase + rate * windows[w]) % (4 * np.pi)
            clock, floor = 0j, 0.0
            for c in range(valid.shape[1]):
                if valid[w, c]:
                    clock += upper[w, c, k] * lower[w, c, k].conjugate()
                    floor += noise[c, k]
            if clock == 0:
                loop[LAST] = 0
                continue
            loop[FRAMES] += 1
            share = max(1 / loop[FRAMES].real, 1 / 32)
            loop[SIZE] += share * (abs(clock) - loop[SIZE])
            scale = max(abs(clock), loop[SIZE].real)
            clock /= scale  # so that a fade counts for little
            loop[TURN] += share * (clock * loop[LAST].conjugate() - loop[TURN])
            loop[LAST] = clock
            error = clock * cmath.rect(1.0, -phase)
            loop[IN_PHASE] += share * (error.real - 0.5 * abs(error) - loop[IN_PHASE])
            if loop[IN_PHASE].real < 0 or loop[FRAMES].real < 8:  # out of lock
                rate += max(share * 2, 0.1) * cmath.phase(loop[TURN] * cmath.rect(1.0, -rate))
            gain = min(max(0.06 * math.sqrt(scale / floor), 2 * share, 0.12), 0.7)
            correction = gain * abs(error) * cmath.phase(error)
            phase += correction
            rate += min(gain, 0.3) / 4 * correction

            # The loop knows φ's rate only up to half a turn a frame. The wrong choice flips the
            # channel's sign at every frame.
            half, steady = cmath.rect(1.0, phase / 2), 0.0
            for c in range(valid.shape[1]):
                now = (upper[w, c, k] * half.conjugate() + lower[w, c, k] * half) / 2
                channel[w, c, k] = now = now if valid[w, c] else 0j
                steady += (now * last[c, k].conjugate()).real / scale
                last[c, k] = now
            loop[STEADY] += share * (steady - loop[STEADY])
            if loop[STEADY].real < -0.15:
                rate, loop[STEADY] = rate + 2 * np.pi, -loop[STEADY]
        loop[PHASE], loop[RATE] = phase, rate % (4 * np.pi)
