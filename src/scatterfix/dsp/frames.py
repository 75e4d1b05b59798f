"""Tone frames: what is left of the IQ after the extractor."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from scatterfix.arrays import Bools, Complexes, Floats, Ints


@dataclass(frozen=True)
class Frames:
    """N frames in time order, measured for K anchors. Powers are linear, and 1 is full scale.

    Every window of the stream has a frame for each carrier, and those frames share one `t`. One
    that could not be measured (the carrier is off, lost or NaN samples, a burst) is not `valid`,
    and has zero sidebands and NaN power.

    The sidebands are measured against a mixer, whose phase advances from one frame of a channel to
    the next by 2π · window_s · `carrier_hz` of the later frame. A carrier that returns from a hop
    has a new phase, which is common to `carrier` and to every sideband.
    """

    t: Floats  # (N,) float64, the window's centre in seconds since the stream's first sample
    valid: Bools  # (N,)
    upper: Complexes  # (N, K) complex64, whether or not the anchor was heard
    lower: Complexes  # (N, K) complex64
    power: Floats  # (N, K) float32, one sideband's; NaN where the anchor was not heard
    noise: Floats  # (N, K) float32, the noise power in one sideband's measurement
    carrier: Complexes  # (N,) complex64
    carrier_hz: Floats  # (N,) float32, from the centre of the IQ; NaN until it is found
    # (N,) uint8: 0 for the site's `carrier_hz`, then the places in `other_carriers_hz`
    channel: Ints = field(default_factory=lambda: np.zeros(0, np.uint8))
    # (N,) true where a frame is not valid because the samples are not what the antenna heard
    radio_fault: Bools = field(default_factory=lambda: np.zeros(0, np.bool_))

    def __post_init__(self) -> None:
        # Frames that are built without the last two fields have one carrier and a sound radio.
        for name, dtype in ("channel", np.uint8), ("radio_fault", np.bool_):
            if len(given := getattr(self, name)) != len(self.t) and not given.any():
                object.__setattr__(self, name, np.zeros(len(self.t), dtype))

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, rows: slice | Bools | Ints) -> "Frames":
        return Frames(**{name: values[rows] for name, values in vars(self).items()})

    def __setitem__(self, rows: slice | Bools, frames: "Frames") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(frames, name)

    def mirrored(self) -> "Frames":
        """What these would be had I and Q been the other way round, up to one constant phase."""
        return replace(
            self,
            upper=self.lower.conj(),
            lower=self.upper.conj(),
            carrier=self.carrier.conj(),
            carrier_hz=-self.carrier_hz,
        )

    def faulty(self) -> "Frames":
        """Frames of the same times and channels that say that the radio is at fault."""
        blank = Frames.blank(self.t, self.power.shape[1])
        return replace(blank, channel=self.channel, radio_fault=np.ones(len(self), np.bool_))

    def with_columns(self, columns: Sequence[int]) -> "Frames":
        """These columns, in this order. For -1 there is an anchor that is never heard."""
        # A valid frame has a noise level even where nothing is heard.
        noise = self.noise.sum(axis=1) / max(self.noise.shape[1], 1)
        arrays = {}
        for name, absent in {"upper": 0, "lower": 0, "power": np.nan, "noise": noise}.items():
            values = getattr(self, name)
            padded = np.empty((len(self), values.shape[1] + 1), values.dtype)
            padded[:, :-1], padded[:, -1] = values, absent
            arrays[name] = padded.take(columns, axis=1)
        return replace(self, **arrays)

    @staticmethod
    def blank(t: Floats, anchors: int, channels: int = 1) -> "Frames":
        """Frames for windows in which nothing could be measured."""
        channel = np.empty((len(t), channels), np.uint8)
        channel[:] = range(channels)
        t = t.repeat(channels)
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
            channel=channel.ravel(),
            radio_fault=np.zeros(len(t), np.bool_),
        )

    @staticmethod
    def join(parts: Sequence["Frames"]) -> "Frames":
        """One or more runs of frames, end to end."""
        if len(parts) == 1:
            return parts[0]
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Frames(*map(np.concatenate, columns))
