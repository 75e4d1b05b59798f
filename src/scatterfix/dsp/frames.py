"""Tone frames: what is left of the IQ after the extractor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Bools, Complexes, Floats


@dataclass(frozen=True)
class Frames:
    """N consecutive windows, measured for K anchors. Powers are linear, and 1 is full scale.

    Every window of the stream has a frame. One that could not be measured (no carrier, lost or
    NaN samples, a burst) is not `valid`, and has zero sidebands and NaN power.
    """

    t: Floats  # (N,) float64, the window's centre in seconds since the stream's first sample
    valid: Bools  # (N,)
    upper: Complexes  # (N, K) complex64, whether or not the anchor was heard
    lower: Complexes  # (N, K) complex64
    power: Floats  # (N, K) float32, one sideband's; NaN where the anchor was not heard
    noise: Floats  # (N, K) float32, the noise power in one sideband's measurement
    carrier: Complexes  # (N,) complex64
    carrier_hz: Floats  # (N,) float32, from the centre of the IQ; NaN until it is found

    def __len__(self) -> int:
        return len(self.t)

    @staticmethod
    def blank(t: Floats, anchors: int) -> "Frames":
        """Frames for windows in which nothing could be measured."""
        shape = (len(t), anchors)
        return Frames(
            t=t,
            valid=np.zeros(len(t), np.bool_),
            upper=np.zeros(shape, np.complex64),
            lower=np.zeros(shape, np.complex64),
            power=np.full(shape, np.nan, np.float32),
            noise=np.full(shape, np.nan, np.float32),
            carrier=np.zeros(len(t), np.complex64),
            carrier_hz=np.full(len(t), np.nan, np.float32),
        )

    @staticmethod
    def join(parts: Sequence["Frames"]) -> "Frames":
        """One or more runs of frames, end to end."""
        if len(parts) == 1:
            return parts[0]
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Frames(*map(np.concatenate, columns))
