"""Which carrier found is which of those expected, and whether I and Q are swapped.

All carriers share the receiver's frequency error, which can be more than the distance between
them. Swapping I and Q mirrors the spectrum, so it shows where the radio is tuned off the carrier.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.dsp.acquisition.carrier_search import Candidate

MIRROR_SHARE = 0.5  # of the search. Further off, a carrier on another frequency is as likely
ERROR_COST = 0.01  # a hertz of the shared error, against a hertz of one carrier's own


@dataclass(frozen=True)
class Assignment:
    swapped: bool
    predicted_hz: Floats  # (C,) where each carrier should lie in the samples
    lines: dict[int, Candidate]  # by channel


def spacing_hz(expected_hz: Floats) -> float:
    """Between the two nearest carriers; infinite for one."""
    return float(np.diff(np.sort(expected_hz)).min(initial=np.inf))


def assign_channels(
    lines: Sequence[Candidate], expected_hz: Floats, search_hz: float
) -> Assignment | None:
    """Of two lines that fit one channel, the earlier gets it. None if no line fits any."""
    hz = np.array([line.hz for line in lines])[:, None]
    direct, mirrored = hz - expected_hz, -hz - expected_hz
    has_tags = np.array([line.has_tags for line in lines], np.bool_)
    fit_mirrored = (np.abs(mirrored) <= MIRROR_SHARE * search_hz).any(axis=1) & has_tags
    swapped = bool(fit_mirrored.sum() > (np.abs(direct) <= search_hz).any(axis=1).sum())
    errors_hz = mirrored if swapped else direct
    fits = np.abs(errors_hz) <= search_hz
    if not fits.any():
        return None

    shared_hz = errors_hz[fits]
    own_hz = np.abs(errors_hz - shared_hz[:, None, None])  # (guess, line, channel)
    cost = np.minimum(own_hz.min(axis=2), spacing_hz(expected_hz) / 4)[:, fits.any(axis=1)]
    best = np.argmin(cost.sum(axis=1) + ERROR_COST * np.abs(shared_hz))
    channels: dict[int, Candidate] = {}
    for line, channel, fit in zip(lines, own_hz[best].argmin(axis=1), fits, strict=True):
        if fit[channel]:
            channels.setdefault(int(channel), line)
    return Assignment(swapped, (expected_hz + shared_hz[best]) * (-1 if swapped else 1), channels)
