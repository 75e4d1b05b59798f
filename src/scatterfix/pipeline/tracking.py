"""Joins tone frames to the tracker."""

import numpy as np

from scatterfix.dsp import Frames
from scatterfix.tracker import Readings


def readings_of(frames: Frames, window_s: float) -> Readings:
    """Tone frames as the tracker takes them."""
    with np.errstate(divide="ignore"):
        return Readings(
            t=frames.t,
            power_db=10 * np.log10(frames.power),
            pair=frames.upper * frames.lower,
            noise_db=10 * np.log10(frames.noise),
            valid=frames.valid,
            window_s=window_s,
            channel=frames.channel,
            radio_fault=frames.radio_fault,
            upper=frames.upper,
            lower=frames.lower,
            mixer_hz=frames.carrier_hz,
        )
