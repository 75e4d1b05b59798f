"""The settings that an extractor can work with."""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError

MAX_RATE_HZ = 64e6
MAX_SHIFTS = 256
MAX_CARRIERS = 64
MAX_WINDOW_S = 1.0
WINDOW_SAMPLES = 16, 1_000_000  # a spectrum of 16 windows is held in memory
MAX_CYCLES = 10_000  # of a shift in a window; the filters are that long, several times over
MIN_CYCLES = 3  # with fewer, the carrier leaks over the tone


def check_settings(
    rate_hz: float, shifts_hz: Floats, window_s: float, carriers_hz: Floats, search_hz: float
) -> None:
    """Raise an `InputError` that says what to change, unless all is in range.

    `shifts_hz` has each shift once, and `carriers_hz` is from the centre of the samples.
    """
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"a sample rate of {rate_hz:g} S/s is out of range. "
            f"Use a rate above 0 and up to {MAX_RATE_HZ / 1e6:g} MS/s."
        )
    if len(shifts_hz) > MAX_SHIFTS:
        raise InputError(
            f"one receiver can measure {MAX_SHIFTS} different shifts, not {len(shifts_hz)}. "
            "Let anchors that are far apart share a shift."
        )
    if not (shifts_hz > 0).all():
        raise InputError("each anchor needs a shift_hz above 0.")
    if len(carriers_hz) > MAX_CARRIERS:
        raise InputError(
            f"one receiver can follow {MAX_CARRIERS} carriers, not {len(carriers_hz)}. "
            "List only those in its band."
        )
    if len(np.unique(carriers_hz)) < len(carriers_hz):
        raise InputError("a carrier is listed twice. Take it out of other_carriers_hz.")
    top_hz = shifts_hz.max(initial=0)
    if top_hz >= rate_hz / 2:
        raise InputError(
            f"a shift of {top_hz:g} Hz is above the Nyquist rate of {rate_hz / 2:g} Hz. "
            f"Sample at {2.5 * top_hz:g} S/s or more, or give the tag a smaller shift."
        )
    shortest_s = max(WINDOW_SAMPLES[0] / rate_hz, MIN_CYCLES / shifts_hz.min(initial=np.inf))
    longest_s = min(WINDOW_SAMPLES[1] / rate_hz, MAX_WINDOW_S, MAX_CYCLES / max(top_hz, 1))
    if shortest_s > longest_s:
        raise InputError(
            f"no window suits these shifts at {rate_hz:g} S/s. Raise the smallest shift_hz, or "
            "use a rate between 3 and 1,000 times the largest."
        )
    if not shortest_s <= window_s <= longest_s:
        raise InputError(
            f"a window of {window_s:g} s does not suit these shifts at {rate_hz:g} S/s. "
            f"Set window_s between {shortest_s:.3g} and {longest_s:.3g}."
        )
    if not search_hz > 0:
        raise InputError(f"search_hz is {search_hz:g}. It must be above 0.")
    nearest_hz = carriers_hz[np.argmin(np.abs(carriers_hz))]
    if not abs(nearest_hz) < rate_hz / 2 + search_hz:
        raise InputError(
            f"the carrier is {nearest_hz / 1e3:+,.0f} kHz from the centre of the samples, "
            f"which reach only ±{rate_hz / 2e3:,.0f} kHz. Correct carrier_hz or the tuning."
        )
