"""What neighbouring tags leak into each other's filters, and how to take it out again."""

from typing import NamedTuple

import numpy as np

from scatterfix.arrays import Bools, Floats
from scatterfix.dsp.acquisition.pairs import HARMONICS, harmonics_hz
from scatterfix.dsp.filters.filter_bank import response

DOPPLER_HZ = 6.0  # how far a tone strays from its filter, which limits cancelling it
MAX_OVERLAP = 0.6  # two filters more alike than this cannot be unmixed further


class Crosstalk(NamedTuple):
    unmix: Floats  # (K, K): gives the tones' amplitudes from those of the plain filters
    noise_gain: Floats  # (K,) of power, by that unmixing
    leak: Floats  # (K, K): the share of each tone's power that still reaches each filter


def crosstalk(shifts_hz: Floats, found: Bools, window_s: float, fold_hz: float | None) -> Crosstalk:
    apart_hz, eye = shifts_hz[:, None] - shifts_hz, np.eye(len(found))
    harmonic_hz = shifts_hz[:, None] - harmonics_hz(shifts_hz, fold_hz)[:, None]
    gains = response(np.array([apart_hz, apart_hz + DOPPLER_HZ, *harmonic_hz]), window_s)
    overlap, strayed = gains[:2] * found * (1 - eye)
    crowd = np.abs(overlap).sum(axis=1, keepdims=True)
    cancelled = overlap * MAX_OVERLAP / np.maximum(crowd, MAX_OVERLAP)
    unmix = np.linalg.inv(eye + cancelled)
    noise_gain = (unmix**2).sum(axis=1)
    leak = (strayed - cancelled) ** 2 + (gains[2:].T ** 2 / HARMONICS**2).sum(axis=2).T * found
    return Crosstalk(unmix, noise_gain, (leak * (1 - eye) * noise_gain[:, None]).astype(np.float32))
