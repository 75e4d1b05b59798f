"""Judges each frame: whether it can be used, which tones were heard, and how strongly."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatterfix.arrays import Bools, Complexes, Floats
from scatterfix.dsp.detection.crosstalk import Crosstalk
from scatterfix.dsp.detection.sidebands import (
    HEARD_AT_ONCE,
    SLOW_GAIN,
    SPUR_MISMATCH,
    TONE,
    rebuild_sideband,
    sideband_power,
)
from scatterfix.dsp.filters.carrier_loop import CARRIER_HEARD
from scatterfix.dsp.frames import Frames
from scatterfix.dsp.state import AnchorSignal, decibels
from scatterfix.jit import kernel, subroutine

BURST = 6.0  # a window with this much more than the usual noise has interference in it
NOISE_GAIN = 1 / 16  # a window; gives the noise to half a decibel
NOISE_FLOOR = 1e-11  # of the carrier: the rounding of single precision
HEARD_SHARE = 0.3  # of the recent windows, for a tone to be reported as heard

CHANNEL = np.dtype(
    [
        ("noise", float),  # a running mean, while the carrier is on
        ("noise_windows", int),  # that went into it
        ("valid_windows", int),
        ("history", np.uint16),  # a bit for each of the last 16 windows: whether it was valid
        ("valid_t", float),  # of the last valid frame
        ("heard_t", float),  # of the last frame in which a tone was heard
    ],
    align=True,
)


class Detector:
    """Completes the frames that the filters have measured, for K tones round each of C carriers."""

    def __init__(self, window_s: float, channels: int, tones: int) -> None:
        self._window_s = window_s
        self.channels = np.zeros(channels, CHANNEL)
        self.channels["valid_t"] = self.channels["heard_t"] = -np.inf
        self._tones = np.zeros((channels, tones), TONE)
        self._weaker = np.empty(tones, np.float32)
        self._shifts_hz: Floats = np.zeros(tones)
        self._found = np.zeros(tones, np.bool_)
        self._leak: Floats = np.zeros((tones, tones), np.float32)
        self._noise_gain: Floats = np.ones((channels, tones))

    def tune(self, shifts_hz: Floats, found: Bools, crosstalk: Crosstalk, tilt: Floats) -> None:
        """`tilt` (C, K) is the noise at each tone over that at the probes."""
        self._shifts_hz, self._found = shifts_hz.copy(), found.copy()
        self._leak, self._noise_gain = crosstalk.leak, tilt * crosstalk.noise_gain

    def restart(self, channel: int) -> None:
        """Forget a channel's levels, after a move to another carrier."""
        self.channels["noise_windows"][channel] = self.channels["valid_windows"][channel] = 0
        self._tones[channel] = 0

    def detect(self, frames: Frames, rows: slice, probed: Floats) -> None:
        """Fill in these rows' `valid`, `power` and `noise`. `probed` is the probes' noise."""
        _detect(
            frames.t[rows], self._window_s, probed, self._shifts_hz, self._found, self._leak,
            self._noise_gain, self._weaker, self.channels, self._tones,
            frames.valid[rows], frames.upper[rows], frames.lower[rows], frames.power[rows],
            frames.noise[rows], frames.carrier[rows],
        )  # fmt: skip

    def all_heard(self) -> bool:
        return bool(self._tones["heard"].any(axis=0).all())

    def largest_drift_hz(self) -> float:
        """How far any tag has been from its filter since the last call, by its clock's turning."""
        turns = self._tones["clock_turns"]
        expected = np.exp(-4j * np.pi * self._window_s * self._shifts_hz)
        off_rad = np.abs(np.angle(turns.sum(axis=0) * expected + 1e-300)).max(initial=0)
        turns[:] = 0
        return float(off_rad / (4 * np.pi * self._window_s))

    def signals(self, fresh: Bools) -> list[AnchorSignal]:
        """How each tone has been heard lately, round the best of the carriers that are `fresh`."""
        signals = []
        for hz, found, tones in zip(
            self._shifts_hz, self._found, self._tones[fresh].T, strict=True
        ):
            spur = bool((tones["mismatch"] > SPUR_MISMATCH).any())
            heard = tones[tones["heard_share"] > HEARD_SHARE]
            power_db = snr_db = None
            if len(heard):
                best = heard[np.argmax(heard["power"] / heard["noise"])]
                power_db = decibels(best["power"])
                snr_db = power_db - decibels(best["noise"])
            shift_hz = float(hz) if found else None
            signals.append(AnchorSignal(shift_hz, len(heard) > 0, power_db, snr_db, spur))
        return signals


@kernel
def _detect(
    t: Floats, window_s: float, probed: Floats, shifts_hz: Floats, found: Bools, leak: Floats,
    noise_gain: Floats, weaker: Floats, channels: NDArray[Any], tones: NDArray[Any],
    valid: Bools, upper: Complexes, lower: Complexes, power: Floats, noise: Floats,
    carrier: Complexes,
) -> None:  # fmt: skip
    count = len(found)
    for n in range(len(t)):
        c = n % len(channels)
        channel, line = channels[c], _power(carrier[n])
        measured = probed[n] + NOISE_FLOOR * line
        usual = channel.noise if channel.noise_windows else measured
        burst = measured > BURST * usual
        # A burst hardly moves the mean, but noise that has come to stay does in the end.
        gain = max(NOISE_GAIN, 1 / (channel.noise_windows + 1))
        mean = usual + gain * ((3 * usual if burst else measured) - usual)
        level = measured if burst else mean

        for k in range(count):
            weaker[k] = min(_power(upper[n, k]), _power(lower[n, k]))
        clear = drowned = 0
        for k in range(count):
            leaked = np.float32(0)
            for j in range(count):
                leaked += leak[k, j] * weaker[j]
            noise[n, k] = level * noise_gain[c, k] + leaked
            if found[k] and weaker[k] > HEARD_AT_ONCE * noise[n, k]:
                clear += 1
            elif tones[c, k].heard:
                drowned += 1
        # Tags that are heard prove a carrier, even where its own paths cancel.
        present = clear > 0 if burst else clear > 1 or line > CARRIER_HEARD * level
        sound = 1e-30 < measured < 1e30
        # The carrier brings noise of its own, so the mean waits while the carrier is off.
        if sound and (present or line > CARRIER_HEARD * measured):
            channel.noise = mean
            channel.noise_windows += 1
        valid[n] = sound and present and not (burst and drowned)
        follows = channel.history & 1
        channel.history = channel.history * 2 + valid[n]
        if not valid[n]:
            carrier[n] = 0
            for k in range(count):
                upper[n, k] = lower[n, k] = 0
                power[n, k] = noise[n, k] = math.nan
            continue

        step_s, channel.valid_t = t[n] - channel.valid_t, t[n]
        channel.valid_windows += 1
        slow_gain = max(SLOW_GAIN, 1 / channel.valid_windows)
        for k in range(count):
            tone, high, low = tones[c, k], upper[n, k], lower[n, k]
            power[n, k] = sideband_power(
                tone, _power(high), _power(low), noise[n, k], found[k], slow_gain
            )
            clock = high * low.conjugate()
            if tone.heard:
                channel.heard_t = t[n]
                if follows:
                    tone.clock_turns += clock * tone.last_clock.conjugate()
            tone.last_clock = clock
            if tone.mismatch > SPUR_MISMATCH and found[k]:
                upper[n, k], lower[n, k] = rebuild_sideband(
                    tone, high, low, shifts_hz[k], step_s, window_s
                )


@subroutine
def _power(amplitude: complex) -> float:
    return float(amplitude.real) ** 2 + float(amplitude.imag) ** 2
