"""One tone's two sidebands, window after window: is the tag there, and how strong is it?

A tag's sidebands are equally strong, and `upper·conj(lower)` turns with the tag's clock alone. So
where a spur lies on one of them, the other gives the power, and with the clock it gives the phase.
"""

import math
from typing import Any

import numpy as np

from scatterfix.jit import subroutine

HEARD_AT_ONCE = 12.0  # over the noise, in both sidebands of one window
HEARD_ON_AVERAGE = 2.1  # the same for their fast means, which a tag 1 dB over the noise reaches
STILL_HEARD = 1.55  # what keeps a tag heard; noise takes both means below it in 0.3 s
FAST_GAIN = 1 / 16  # a window
FAST_CAP = 5.0  # on each window's share, so that a strong tag is soon forgotten
SLOW_GAIN = 1 / 64  # a window; spans several beats of a spur against a sideband
TOLERANCE = 1e-3  # of the power: what a receiver's own filters add to the sidebands' mismatch
SPUR_MISMATCH = 4.0  # a lasting mismatch, over what noise and that tolerance explain
MAX_MISMATCH = 12.0  # the same in one window, and the most that one window counts for
CLOCK_GAIN = 0.07  # of phase a window: follows a tag that drifts, but hardly a spur's beat
CLOCK_RANGE = 0.25  # radians a window that the clock may be from the shift found; 2.5 Hz at 8 ms

TONE = np.dtype(
    [
        ("heard", bool),
        # Running means:
        ("upper_snr", float),
        ("lower_snr", float),
        ("mismatch", float),
        ("excess", float),  # of the upper sideband's power over the lower's
        ("slow_excess", float),  # the mean of that mean
        ("power", float),
        ("noise", float),
        ("heard_share", float),
        # upper·conj(lower) in the last window, and the sum of its turns from window to window:
        ("last_clock", complex),
        ("clock_turns", complex),
        # A phase-locked loop on upper·conj(lower), while a spur lies on one of them:
        ("clock_rad", float),
        ("clock_hz", float),
        ("clock_fit", float),  # 1 when it is locked
    ],
    align=True,
)


@subroutine
def sideband_power(
    tone: Any, above: float, below: float, noise: float, found: bool, slow_gain: float
) -> float:
    """One sideband's power from those measured, or NaN if the tag is not heard. Updates a TONE."""
    weaker = min(above, below)
    mismatch = (above + below - 2 * math.sqrt(above * below)) / (noise + TOLERANCE * weaker)
    tone.upper_snr += FAST_GAIN * (min(above / noise, FAST_CAP) - tone.upper_snr)
    tone.lower_snr += FAST_GAIN * (min(below / noise, FAST_CAP) - tone.lower_snr)
    tone.mismatch += SLOW_GAIN * (min(mismatch, MAX_MISMATCH) - tone.mismatch)
    tone.excess += slow_gain * (above - below - tone.excess)
    tone.slow_excess += slow_gain * (tone.excess - tone.slow_excess)

    if tone.mismatch > SPUR_MISMATCH:
        # A spur can also cancel its sideband, so take the one that is weaker in the long run.
        power = (below if tone.slow_excess > 0 else above) - noise
    else:
        power = (weaker if mismatch > MAX_MISMATCH else (above + below) / 2) - noise
    enough = STILL_HEARD if tone.heard else HEARD_ON_AVERAGE
    tone.heard = found and (
        weaker > HEARD_AT_ONCE * noise or min(tone.upper_snr, tone.lower_snr) > enough
    )
    tone.heard_share += slow_gain * (tone.heard - tone.heard_share)
    tone.power += slow_gain * (power - tone.power)
    tone.noise += slow_gain * (noise - tone.noise)
    return max(power, noise / 4) if tone.heard else math.nan


@subroutine
def rebuild_sideband(
    tone: Any, upper: complex, lower: complex, shift_hz: float, step_s: float, window_s: float
) -> tuple[complex, complex]:
    """Both sidebands, the one under a spur rebuilt once the loop has locked on the tag's clock."""
    hz_a_radian = 1 / (4 * math.pi * window_s)
    range_hz = CLOCK_RANGE * hz_a_radian
    tone.clock_hz = min(max(tone.clock_hz, shift_hz - range_hz), shift_hz + range_hz)
    tone.clock_rad = (tone.clock_rad + 4 * math.pi * tone.clock_hz * step_s) % (2 * math.pi)
    clock = complex(math.cos(tone.clock_rad), math.sin(tone.clock_rad))
    error = upper * (lower * clock).conjugate() * (1 / (abs(tone.power) + tone.noise))
    turn = CLOCK_GAIN * min(max(error.imag, -8.0), 8.0)
    tone.clock_rad += turn
    tone.clock_hz += CLOCK_GAIN / 2 * turn * hz_a_radian
    tone.clock_fit += SLOW_GAIN * (min(max(error.real, -8.0), 8.0) - tone.clock_fit)
    if tone.clock_fit < 0.5:
        return upper, lower
    return (lower * clock, lower) if tone.slow_excess > 0 else (upper, upper * clock.conjugate())
