"""A spectrum made fit to show, with the tags in it that the site does not list."""

import numpy as np

from scatterfix.dsp.acquisition.pairs import SURE_SNR, harmonics_hz, pairs_round, tags_among
from scatterfix.dsp.acquisition.shift_table import ShiftTable
from scatterfix.dsp.acquisition.spectrum import Spectrum
from scatterfix.dsp.state import Tone, View, decibels

POINTS = 1024  # at most; about one for each pixel of a plot
NOISE_BINS = 1.5  # the noise bandwidth of the spectrum's taper


def view_of(
    spectrum: Spectrum, centre_hz: float, reach_hz: float, unplaced: tuple[Tone, ...]
) -> View:
    offset_hz = spectrum.hz - centre_hz
    shown = np.flatnonzero(np.abs(offset_hz) <= reach_hz)
    pool = max(1, -(-len(shown) // POINTS))
    pools = shown[: len(shown) // pool * pool].reshape(-1, pool)
    return View(
        offset_hz[pools].mean(axis=1), 10 * np.log10(spectrum.power[pools].max(axis=1)), unplaced
    )


def unplaced_tones(
    spectrum: Spectrum,
    carrier_hz: float,
    shifts: ShiftTable,
    window_s: float,
    fold_hz: float | None,
) -> tuple[Tone, ...]:
    """The clear pairs round the carrier that are neither an anchor nor a harmonic."""
    pairs = tags_among(pairs_round(spectrum, carrier_hz, np.inf), spectrum.bin_hz, fold_hz)
    # An anchor's harmonics can show as pairs while a spur hides its own.
    own_hz = np.vstack([shifts.hz, harmonics_hz(shifts.hz, fold_hz)])[..., None]
    near = (np.abs(pairs.shift_hz - own_hz) < 1 / window_s).any(axis=0)
    placed = np.where(shifts.found[:, None], near, shifts.candidates(pairs.shift_hz))
    pairs = pairs[pairs.matched & (pairs.snr > SURE_SNR) & ~placed.any(axis=0)]
    snr = pairs.snr * NOISE_BINS * spectrum.bin_hz * window_s
    return tuple(
        Tone(float(pairs.shift_hz[i]), decibels(pairs.power[i]), decibels(snr[i]))
        for i in np.argsort(pairs.shift_hz)
    )
