"""Judges each window: whether it can be used, which anchors were heard, and how strongly."""

import numpy as np

from scatterfix.arrays import Bools, Complexes, Floats
from scatterfix.dsp.acquisition.pairs import HARMONICS, harmonics_hz
from scatterfix.dsp.detection import sidebands
from scatterfix.dsp.detection.sidebands import (
    COLUMNS,
    HEARD,
    HEARD_AT_ONCE,
    MISMATCH,
    SPOILT,
    rebuild_sideband,
    sideband_power,
)
from scatterfix.dsp.filters.filter_bank import CARRIER_HEARD, FilterOutputs, response
from scatterfix.dsp.frames import Frames
from scatterfix.dsp.state import AnchorSignal, decibels
from scatterfix.jit import kernel

BURST = 6.0  # a window with this much more than the usual noise has interference in it
NOISE_GAIN = 1 / 16  # a window; gives the noise to half a decibel
NOISE_FLOOR = 1e-11  # of the carrier: the rounding of single precision
DOPPLER_HZ = 6.0  # how far a tone strays from its filter, which limits cancelling it
MAX_OVERLAP = 0.6  # two filters more alike than this cannot be unmixed further

NOISE, WINDOWS, VALID_WINDOWS, VALID_T, HEARD_T = range(5)  # what is remembered of the stream


class Detector:
    """Turns what the filters measured into frames, for K anchors."""

    def __init__(self, window_s: float, anchors: int, fold_hz: float | None) -> None:
        self._window_s, self._fold_hz = window_s, fold_hz
        self.stream = np.array([0, 0, 0, -np.inf, -np.inf])
        self._memory = np.zeros((anchors, COLUMNS))
        self.tune(np.zeros(anchors), np.zeros(anchors, np.bool_), np.ones(anchors))

    def tune(self, shifts_hz: Floats, found: Bools, tilt: Floats) -> None:
        """`tilt` is the noise at each anchor's shift over that at the probes."""
        self._shifts_hz, self._found = shifts_hz.copy(), found.copy()
        apart_hz, eye = shifts_hz[:, None] - shifts_hz, np.eye(len(found))
        harmonic_hz = shifts_hz[:, None] - harmonics_hz(shifts_hz, self._fold_hz)[:, None]
        gains = response(np.array([apart_hz, apart_hz + DOPPLER_HZ, *harmonic_hz]), self._window_s)
        overlap, strayed = gains[:2] * found * (1 - eye)
        # Neighbours leak into each other's filters by a known amount, which is taken out again.
        crowd = np.abs(overlap).sum(axis=1, keepdims=True)
        cancelled = overlap * MAX_OVERLAP / np.maximum(crowd, MAX_OVERLAP)
        unmix = np.linalg.inv(eye + cancelled)
        boost = (unmix**2).sum(axis=1)
        # What is left of them, and their harmonics, count as noise.
        leak = (strayed - cancelled) ** 2 + (gains[2:].T ** 2 / HARMONICS**2).sum(axis=2).T * found
        self._unmix = unmix.astype(np.float32)
        self._leak = (leak * (1 - eye) * boost[:, None]).astype(np.float32)
        self._tilt = tilt * boost

    def restart(self) -> None:
        """Forget the levels, after a move to another carrier."""
        self.stream[[WINDOWS, VALID_WINDOWS]] = 0
        self._memory[:] = 0

    def anchors(self, carrier_found: bool) -> tuple[AnchorSignal, ...]:
        """How each anchor has been heard lately."""
        signals = []
        for hz, found, memory in zip(self._shifts_hz, self._found, self._memory, strict=True):
            heard = bool(carrier_found and memory[sidebands.HEARD_SHARE] > 0.3)
            power_db = decibels(memory[sidebands.POWER])
            signal = AnchorSignal(
                shift_hz=float(hz) if found else None,
                heard=heard,
                power_db=power_db if heard else None,
                snr_db=power_db - decibels(memory[sidebands.NOISE]) if heard else None,
                spur=bool(carrier_found and memory[MISMATCH] > SPOILT),
            )
            signals.append(signal)
        return tuple(signals)

    def judge(self, t: Floats, measured: FilterOutputs) -> Frames:
        shape = (len(t), len(self._found))
        valid = np.empty(len(t), np.bool_)
        upper, lower = np.empty(shape, np.complex64), np.empty(shape, np.complex64)
        power, noise = np.empty(shape, np.float32), np.empty(shape, np.float32)
        _judge(
            measured.at_s, self._window_s, measured.sidebands, measured.noise, measured.carrier,
            self._shifts_hz, self._found, self._unmix, self._leak, self._tilt,
            self.stream, self._memory, valid, upper, lower, power, noise,
        )  # fmt: skip
        return Frames(t, valid, upper, lower, power, noise, measured.carrier, measured.carrier_hz)


@kernel
def _judge(
    at_s: Floats, window_s: float,
    sidebands: Floats, probed: Floats, carrier: Complexes,
    shifts_hz: Floats, found: Bools, unmix: Floats, leak: Floats, tilt: Floats,
    stream: Floats, memory: Floats,
    valid: Bools, upper: Complexes, lower: Complexes, power: Floats, noise: Floats,
) -> None:  # fmt: skip
    anchors = len(found)
    weaker = np.empty(anchors, np.float32)
    for n in range(len(at_s)):
        for k in range(anchors):
            ur = ui = lr = li = np.float32(0)
            for j in range(anchors):
                ur += unmix[k, j] * sidebands[n, 0, j]
                ui += unmix[k, j] * sidebands[n, 1, j]
                lr += unmix[k, j] * sidebands[n, 2, j]
                li += unmix[k, j] * sidebands[n, 3, j]
            upper[n, k], lower[n, k] = complex(ur, ui), complex(lr, li)
            weaker[k] = min(ur * ur + ui * ui, lr * lr + li * li)

        line = carrier[n].real ** 2 + carrier[n].imag ** 2
        level, burst = _noise_level(stream, probed[n] + NOISE_FLOOR * line)
        clear = drowned = 0
        for k in range(anchors):
            leaked = np.float32(0)
            for j in range(anchors):
                leaked += leak[k, j] * weaker[j]
            noise[n, k] = level * tilt[k] + leaked
            if found[k] and weaker[k] > HEARD_AT_ONCE * noise[n, k]:
                clear += 1
            elif memory[k, HEARD]:
                drowned += 1
        # Tags that are heard prove a carrier, even where its own paths cancel.
        present = clear > 0 if burst else clear > 1 or line > CARRIER_HEARD * level
        valid[n] = 1e-30 < level < 1e30 and present and not (burst and drowned)
        if not valid[n]:
            carrier[n] = 0
            for k in range(anchors):
                upper[n, k] = lower[n, k] = 0
                power[n, k] = noise[n, k] = np.nan
            continue

        step_s, stream[VALID_T] = at_s[n] - stream[VALID_T], at_s[n]
        stream[VALID_WINDOWS] += 1
        for k in range(anchors):
            own, high, low = memory[k], complex(upper[n, k]), complex(lower[n, k])
            power[n, k] = sideband_power(
                own, high, low, noise[n, k], found[k], stream[VALID_WINDOWS]
            )
            if own[HEARD]:
                stream[HEARD_T] = at_s[n]
            if own[MISMATCH] > SPOILT and found[k]:
                upper[n, k], lower[n, k] = rebuild_sideband(
                    own, high, low, shifts_hz[k], step_s, window_s
                )


@kernel
def _noise_level(stream: Floats, probed: float) -> tuple[float, bool]:
    """The noise in this window, and whether it is a burst."""
    if not 1e-30 < probed < 1e30:
        return np.nan, False
    usual = stream[NOISE] if stream[WINDOWS] else probed
    stream[WINDOWS] += 1
    burst = probed > BURST * usual
    # A burst hardly moves the mean, but noise that has come to stay does in the end.
    gain = max(NOISE_GAIN, 1 / stream[WINDOWS])
    stream[NOISE] = usual + gain * ((3 * usual if burst else probed) - usual)
    return (probed if burst else stream[NOISE]), burst
