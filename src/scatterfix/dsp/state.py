"""What an extractor can say about the signal, for people who are setting up or finding a fault."""

import math
from dataclasses import dataclass

from scatterfix.arrays import Floats


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-30))


@dataclass(frozen=True)
class AnchorSignal:
    """One anchor, over the last half second or so."""

    shift_hz: float | None  # where it was last found; None if never
    heard: bool  # in most of the windows
    power_db: float | None  # dBFS in one sideband; None unless heard
    snr_db: float | None  # in one window; None unless heard
    spur: bool  # one sideband has interference on it


@dataclass(frozen=True)
class Tone:
    """A sideband pair that belongs to no anchor."""

    shift_hz: float
    power_db: float
    snr_db: float  # in one window


@dataclass(frozen=True)
class Line:
    """A strong line anywhere in the sampled band, other than the carriers that are followed."""

    hz: float  # from the centre of the IQ
    power_db: float
    snr_db: float  # in one window
    has_tags: bool  # the anchors' tones lie round it, so it is a carrier that lights them


@dataclass(frozen=True)
class View:
    """The spectrum round the carrier, or round where it should be while there is none."""

    offset_hz: Floats  # (B,) from the carrier, evenly spaced and rising
    power_db: Floats  # (B,) dBFS of the strongest tone near each offset
    unplaced: tuple[Tone, ...]
    lines: tuple[Line, ...] = ()  # strongest first


@dataclass(frozen=True)
class CarrierSignal:
    """One of the carriers that the extractor was told of."""

    expected_hz: float  # from the centre of the IQ
    in_band: bool
    hz: float | None  # from the centre of the IQ; None until it is found
    power_db: float | None  # while it was last on; None if it never was
    off_s: float | None  # since then


@dataclass(frozen=True)
class Fault:
    """Why the samples are not what the antenna heard. No frame is valid meanwhile."""

    code: str  # constant, repeated, format or rate
    text: str  # for people, with the likely setting
    reopen: bool = False  # whether opening the radio again may help


@dataclass(frozen=True)
class ExtractorState:
    """The signal at `t`. Levels are in dBFS, and None where there is nothing to measure.

    Of several carriers, the `carrier_` fields describe the strongest that is on.
    """

    t: float
    rate_hz: float
    window_s: float
    carrier_found: bool  # and heard within the last half second
    carrier_hz: float | None  # from the centre of the IQ
    carrier_error_hz: float | None  # from where it was expected
    carrier_db: float | None
    noise_db: float | None  # in one sideband of one window
    peak_db: float | None  # of I or Q; 0 is the converter's limit
    clipping: float  # the share of samples at that limit
    anchors: tuple[AnchorSignal, ...]
    view: View | None = None  # on request
    carriers: tuple[CarrierSignal, ...] = ()  # by channel
    swapped: bool = False  # I and Q are swapped in the samples; frames and state are as if not
    fault: Fault | None = None
