"""One anchor's two sidebands, window after window: is the tag there, and how strong is it?

A tag's sidebands are equally strong, and `upper·conj(lower)` turns with the tag's clock alone. So
where a spur lies on one of them, the other gives the power, and with the clock it gives the phase.
"""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.jit import kernel

HEARD_AT_ONCE = 12.0  # over the noise, in both sidebands of one window
HEARD_ON_AVERAGE = 2.1  # the same for their running means, which a tag 1 dB over the noise reaches
STILL_HEARD = 1.55  # what keeps a tag heard; noise takes both means below it in 0.3 s
FAST_GAIN = 1 / 16  # a window
FAST_CAP = 5.0  # on each window's share, so that a strong tag is soon forgotten
SLOW_GAIN = 1 / 64  # a window; spans several beats of a spur against a sideband
TOLERANCE = 1e-3  # of the power: what a receiver's own filters add to the sidebands' mismatch
SPOILT = 4.0  # a lasting mismatch, over what noise and that tolerance explain
DISAGREE = 12.0  # the same in one window, and the most that one window counts for
CLOCK_GAIN = 0.07  # of phase a window: follows a tag that drifts, but hardly a spur's beat
CLOCK_RANGE = 0.25  # radians a window that the clock may be from the shift found; 2.5 Hz at 8 ms

# The columns of an anchor's memory. All but the last three are running means.
UPPER, LOWER, MISMATCH, EXCESS, SIDE, POWER, NOISE, HEARD_SHARE, FIT = range(9)
HEARD, CLOCK, CLOCK_HZ = range(9, COLUMNS := 12)


@kernel
def sideband_power(
    memory: Floats, upper: complex, lower: complex, noise: float, found: bool, windows: float
) -> float:
    """One sideband's power, or NaN if the tag is not heard. `windows` counts up from 1."""
    above, below = upper.real**2 + upper.imag**2, lower.real**2 + lower.imag**2
    weaker, slow = min(above, below), max(SLOW_GAIN, 1 / windows)
    mismatch = (np.sqrt(above) - np.sqrt(below)) ** 2 / (noise + TOLERANCE * weaker)
    memory[UPPER] += FAST_GAIN * (min(above / noise, FAST_CAP) - memory[UPPER])
    memory[LOWER] += FAST_GAIN * (min(below / noise, FAST_CAP) - memory[LOWER])
    memory[MISMATCH] += SLOW_GAIN * (min(mismatch, DISAGREE) - memory[MISMATCH])
    memory[EXCESS] += slow * (above - below - memory[EXCESS])
    memory[SIDE] += slow * (memory[EXCESS] - memory[SIDE])

    if memory[MISMATCH] > SPOILT:
        # A spur can also cancel its sideband, so take the one that is weaker in the long run.
        power = (below if memory[SIDE] > 0 else above) - noise
    else:
        power = (weaker if mismatch > DISAGREE else (above + below) / 2) - noise
    enough = STILL_HEARD if memory[HEARD] else HEARD_ON_AVERAGE
    heard = weaker > HEARD_AT_ONCE * noise or min(memory[UPPER], memory[LOWER]) > enough
    memory[HEARD] = heard and found
    memory[HEARD_SHARE] += slow * (memory[HEARD] - memory[HEARD_SHARE])
    memory[POWER] += slow * (power - memory[POWER])
    memory[NOISE] += slow * (noise - memory[NOISE])
    return max(power, noise / 4) if heard and found else np.nan


@kernel
def rebuild_sideband(
    memory: Floats, upper: complex, lower: complex, shift_hz: float, step_s: float, window_s: float
) -> tuple[complex, complex]:
    """The sidebands, with the spoilt one rebuilt once a phase-locked loop has the tag's clock."""
    hz_a_radian = 1 / (4 * np.pi * window_s)
    range_hz = CLOCK_RANGE * hz_a_radian
    memory[CLOCK_HZ] = min(max(memory[CLOCK_HZ], shift_hz - range_hz), shift_hz + range_hz)
    memory[CLOCK] = (memory[CLOCK] + 4 * np.pi * memory[CLOCK_HZ] * step_s) % (2 * np.pi)
    clock = complex(np.cos(memory[CLOCK]), np.sin(memory[CLOCK]))
    error = upper * (lower * clock).conjugate() / (abs(memory[POWER]) + memory[NOISE])
    turn = CLOCK_GAIN * min(max(error.imag, -8), 8)
    memory[CLOCK] += turn
    memory[CLOCK_HZ] += CLOCK_GAIN / 2 * turn * hz_a_radian
    memory[FIT] += SLOW_GAIN * (min(max(error.real, -8), 8) - memory[FIT])
    if memory[FIT] < 0.5:
        return upper, lower
    return (lower * clock, lower) if memory[SIDE] > 0 else (upper, upper * clock.conjugate())
