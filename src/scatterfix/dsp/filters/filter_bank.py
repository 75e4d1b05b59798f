"""The matched filters: measure each carrier, and both sidebands of each tone round it, by window.

With y the samples under a taper w, mixed so that the carrier is at 0 Hz, and n counted from the
window's centre:

    A = Σ w·y·cos(ωn),  B = Σ w·y·sin(ωn),  upper = A − jB,  lower = A + jB

Cosines are even and sines odd, so each window is folded at its centre, which halves the work.
The taper is symmetric, so a filter that is a little off its tone loses gain but adds no phase. The
phase of `upper·lower` therefore does not depend on ω, and the mixer is common to all tones.
"""

import math
from operator import add, sub

import numpy as np

from scatterfix.arrays import Complexes, Floats
from scatterfix.dsp.filters import simd
from scatterfix.dsp.filters.band_filter import BandFilter
from scatterfix.dsp.filters.carrier_loop import LOOP, Loops, follow
from scatterfix.dsp.filters.sample_buffer import SampleBuffer
from scatterfix.dsp.filters.simd import Array, Processor, Value
from scatterfix.dsp.frames import Frames
from scatterfix.jit import kernel, subroutine

TAPER_WINDOWS = 1.5  # a Hann taper this long has the noise bandwidth of one untapered window
HALVES_APART = 2 * (1 / 4 - 1 / math.pi**2) * TAPER_WINDOWS  # the centroids of its two halves
PROBES = 4  # filters on empty frequencies, which measure the noise in each window
GEOMETRIC_BIAS = 0.6186  # Γ(9/8)^8: the geometric mean of eight noise powers, over their mean
REMIX_CYCLES = 0.02  # a window; a mixer that far off the carrier loses 0.001 dB
END_SHARE = 1 / 8  # of the taper. A carrier that is missing from less than this loses 0.1 dB
SWITCHED = 20.0  # one end's power over the other's: the carrier came or went in this window


def response(offset_hz: Floats, window_s: float) -> Floats:
    """The amplitude that a filter gives for a unit tone so far from it."""
    x = offset_hz * window_s * TAPER_WINDOWS + 1e-7  # never exactly on the removable pole
    return np.asarray(np.sinc(x) / (1 - x**2))


class FilterBank:
    """Filters for K tones and the noise probes round each carrier, at a band's output rate."""

    def __init__(self, band: BandFilter, window_s: float, tones: int) -> None:
        self._band, self._window_s = band, window_s
        length, carriers = TAPER_WINDOWS * window_s * band.rate_hz, len(band.centres_hz)
        self.half = int(length / 2)
        self._folded = simd.aligned_zeros((4, self.half + 1))
        # Rows are padded to whole vectors at the window's centre, where the taper is then zero.
        self._lag = np.arange(-self._folded.shape[1], 0, dtype=np.float32) + (self.half + 1)
        taper = (1 + np.cos(2 * np.pi * self._lag / length)) * (1 + np.sign(self._lag))
        self._taper = taper / (2 * taper.sum())
        self._mixers = simd.aligned_zeros((carriers, 2, len(taper)))
        self._waves = simd.aligned_zeros((tones + tones % 2 + PROBES, 2, len(taper)))
        self._sums = np.zeros((len(self._waves), 4), np.float32)
        self._tones_hz: Floats = np.zeros(tones)
        self._clocks = np.zeros(tones, np.complex64)
        self.loops = np.zeros(carriers, LOOP)
        self.loops["hz"] = np.nan

    def lock(self, channel: int, carrier_hz: float, power: float) -> None:
        """Follow a carrier from this frequency on, or with NaN no longer."""
        loop = self.loops[channel]
        loop["hz"], loop["level"], loop["mixer_hz"] = carrier_hz, power, np.inf
        loop["last"] = loop["windows"] = loop["was_off"] = 0

    def tune(self, tones_hz: Floats, probes_hz: Floats, unmix: Floats) -> None:
        """Tone k's filter becomes Σ_j unmix[k, j] · (the plain filter of tone j)."""
        self._tones_hz, count = tones_hz.copy(), len(tones_hz)
        hz = np.concatenate((tones_hz, probes_hz))
        angle = (2 * np.pi / self._band.rate_hz * hz).astype(np.float32)[:, None] * self._lag
        gain = self._band.gain(hz).astype(np.float32)[:, None]
        for part, wave in enumerate((np.cos(angle) / gain, np.sin(angle) / gain)):
            self._waves[:count, part] = unmix.astype(np.float32) @ wave[:count]
            self._waves[-PROBES:, part] = wave[count:]

    def windows_in(self, samples: int) -> int:
        """How many whole windows there are in the first so many samples of a band."""
        return int((samples - self.half - 1) / (self._window_s * self._band.rate_hz) + 0.5)

    def measure(self, buffer: SampleBuffer, first: int, frames: Frames, rows: slice) -> Floats:
        """Fill the sidebands and carriers of these rows, which begin with window `first`.

        Returns each frame's noise in one sideband, or NaN if the frame must not be used.
        """
        noise = np.empty(rows.stop - rows.start)
        _measure(
            buffer.samples.view(np.float32), buffer.start, first, self._window_s,
            self._band.rate_hz, self._band.reach_hz, self.half, self._taper, self._tones_hz,
            self._clocks, self._mixers, self._folded, self._waves, self._sums, self.loops,
            frames.upper[rows], frames.lower[rows], frames.carrier[rows], frames.carrier_hz[rows],
            noise,
        )  # fmt: skip
        return noise


@kernel
def _measure(
    flat: Floats, origin: int, first: int, window_s: float,
    rate_hz: float, reach_hz: float, half: int, taper: Floats, tones_hz: Floats, clocks: Complexes,
    mixers: Floats, folded: Floats, waves: Floats, sums: Floats, loops: Loops,
    upper: Complexes, lower: Complexes, carrier: Complexes, carrier_hz: Floats, noise: Floats,
) -> None:  # fmt: skip
    # numba caches `follow` inside this kernel, and sees a change to it only if this file changes.
    channels = len(loops)
    for n in range(len(noise) // channels):
        t = (first + n + 0.5) * window_s
        centre = int(t * rate_hz + 0.5)
        late_s = centre / rate_hz - t  # a window need not be a whole number of samples
        for k in range(len(tones_hz)):
            # These take the tags' clocks back from the centre sample to the frame's time.
            clocks[k] = _phasor(tones_hz[k] * late_s)
        for c in range(channels):
            loop, row = loops[c], n * channels + c
            # The mixer runs at just the frequency that the frame reports, so that it can be undone.
            hz = carrier_hz[row] = np.float32(loop.hz)
            loop.noise = loop.power = math.nan
            if math.isnan(hz):
                continue
            loop.cycles += hz * window_s * (first + n - loop.window)
            loop.cycles -= math.floor(loop.cycles)
            loop.window = first + n
            if abs(hz - loop.mixer_hz) * window_s > REMIX_CYCLES:
                loop.mixer_hz, angle = hz, -2 * math.pi * hz / rate_hz
                step = complex(math.cos(angle), math.sin(angle))
                angle *= half + 1 - len(taper)
                wave = complex(math.cos(angle), math.sin(angle))
                for j in range(len(taper)):
                    mixers[c, 0, j], mixers[c, 1, j] = taper[j] * wave.real, taper[j] * wave.imag
                    wave *= step

            at, ends = c * flat.shape[1] + 2 * (centre - origin), int(4 * END_SHARE * half)
            _fold(flat, at, half, ends, mixers, c, folded, sums)
            even, odd = complex(sums[0, 0], sums[0, 1]), complex(sums[0, 2], sums[0, 3])
            switched = sums[1, 0] > SWITCHED * sums[1, 1] or sums[1, 1] > SWITCHED * sums[1, 0]
            mixer = _phasor(-loop.cycles - hz * late_s)
            carrier[row] = loop.line = even * mixer
            loop.power = even.real**2 + even.imag**2
            loop.halves = (even + odd) * (even - odd).conjugate()

            for k in range(0, len(waves), 2):
                _correlate_two(folded, waves, k, sums)
            for k in range(len(tones_hz)):
                a, b = complex(sums[k, 0], sums[k, 1]), complex(sums[k, 3], -sums[k, 2])
                upper[row, k] = (a + b) * np.complex64(mixer) * clocks[k].conjugate()
                lower[row, k] = (a - b) * np.complex64(mixer) * clocks[k]
            product = 1.0
            for k in range(len(waves) - PROBES, len(waves)):
                ar, ai, br, bi = sums[k, 0], sums[k, 1], sums[k, 2], sums[k, 3]
                product *= float((ar + bi) ** 2 + (ai - br) ** 2)
                product *= float((ar - bi) ** 2 + (ai + br) ** 2)
            # A geometric mean of the eight, so that a spur on one probe does little.
            if not switched:
                loop.noise = math.sqrt(math.sqrt(math.sqrt(product))) / GEOMETRIC_BIAS
        follow(loops, window_s, HALVES_APART * window_s, reach_hz)
        for c in range(channels):
            noise[n * channels + c] = loops[c].noise


@subroutine
def _phasor(cycles: float) -> complex:
    """exp(2πj·cycles) to 1e-6: the series for an eighth of the angle, squared three times."""
    x = math.pi / 4 * (cycles - np.floor(cycles + 0.5))
    xx = x * x
    wave = complex(
        1 - xx * (1 / 2 - xx * (1 / 24 - xx * (1 / 720))),
        x * (1 - xx * (1 / 6 - xx * (1 / 120 - xx * (1 / 5040)))),
    )
    for _ in range(3):
        wave *= wave
    return wave


@simd.routine
def _fold(
    cpu: Processor, flat: Array, centre: Value, half: Value, ends: Value,
    mixers: Array, channel: Value, folded: Array, out: Array,
) -> None:  # fmt: skip
    """Mix a window, and store the I and Q of its even part and of its odd part in `folded`.

    `out` gets the sums of those four rows, then the energy in the window's two ends.
    """
    lanes, sums = cpu.lanes, cpu.sums(8)
    for j in cpu.loop(folded.row, lanes):
        lag = half + 1 - folded.row + j
        a, b = (flat.load(centre + lag * 2 + k, lanes) for k in (0, lanes))
        late = [a.pick(range(k, 2 * lanes, 2), b) for k in (0, 1)]
        a, b = (flat.load(centre - (lag + lanes - 1) * 2 + k, lanes) for k in (0, lanes))
        early = [a.pick(reversed(range(k, 2 * lanes, 2)), b) for k in (0, 1)]
        cos, sin = (mixers.load((channel * 2 + k) * mixers.row + j, lanes) for k in (0, 1))
        plus, minus = ([op(late[k], early[k]) for k in (0, 1)] for op in (add, sub))
        rows = (
            plus[0] * cos - minus[1] * sin,
            plus[1] * cos + minus[0] * sin,
            minus[0] * cos - plus[1] * sin,
            minus[1] * cos + plus[0] * sin,
        )
        for k, values in enumerate(rows):
            folded.store(folded.row * k + j, values)
            sums[k].add(values)
    for j in cpu.loop(ends, lanes):
        for k, at in enumerate((centre - half * 2 + j, centre + half * 2 + 2 - lanes - j)):
            sums[4 + k].add_product(values := flat.load(at, lanes), values)
    out.store(0, simd.totals(sums))


@simd.routine
def _correlate_two(cpu: Processor, folded: Array, waves: Array, tone: Value, out: Array) -> None:
    """Set two rows of `out` to the I and Q of A and of B, for this tone and the next."""
    sums = cpu.sums(8)
    for j in cpu.loop(folded.row, cpu.lanes):
        for k, total in enumerate(sums):
            values = folded.load(folded.row * (k % 4) + j, cpu.lanes)
            total.add_product(values, waves.load((tone * 2 + k // 2) * waves.row + j, cpu.lanes))
    out.store(tone * 4, simd.totals(sums))
