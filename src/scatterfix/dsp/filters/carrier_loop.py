"""A frequency-locked loop for each carrier, stepped once a window.

A loop slows down in a fade. While its carrier is off, it moves as the loops of the other carriers
do, because their drift is mostly the receiver's. So a transmitter that hops back to a channel is
found where the loop already is.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatterfix.jit import subroutine

CARRIER_HEARD = 12.0  # over the noise, which gets there in a few windows of 10,000
LOOP_GAIN = 0.15  # a window; lags a drift of 100 Hz/s by 5 Hz
LEVEL_GAIN = 1 / 128  # a window; the carrier's mean level must outlast a fade
SETTLED_WINDOWS = 32  # until then, a loop's moves correct its own first guess and are not drift
SHARED_DRIFT = 0.9  # under 1, so that the distances between carriers can still be corrected
JUMP_CYCLES = 0.25  # a window. A carrier that returns further off has lost 0.8 dB in the filters
JUMP_LEVEL = 0.05  # of the mean level; a carrier that is coming out of a fade is weaker
BALANCED = 0.9  # of the power: the product of two halves whose amplitudes are within a factor of 2
IMAGE = 100.0  # a receiver's mirror image of a carrier is at least this much weaker
IMAGE_CYCLES = 3.0  # a window. An image this near a carrier passes the carrier's filter

LOOP = np.dtype(
    [
        ("hz", float),  # NaN until the carrier is found
        ("level", float),  # the carrier's mean power over the last second in which it was heard
        ("windows", int),  # in which it was followed
        ("cycles", float),  # the mixer's phase at `window`
        ("window", int),
        ("mixer_hz", float),  # that the mixer's table was made for
        ("last", complex),  # the carrier in the window before; 0 if it was not heard
        ("was_off", bool),  # the carrier has been away since it was last heard
        # What the filters measured in this window:
        ("line", complex),
        ("power", float),
        ("noise", float),  # NaN if the window must not be used
        ("halves", complex),  # the carrier in the later half, times its conjugate in the earlier
    ],
    align=True,
)
Loops = NDArray[Any]  # (C,) of LOOP


@subroutine
def follow(loops: Loops, window_s: float, halves_apart_s: float, reach_hz: float) -> None:
    """Step every loop. A window that the filters were not on the carrier for gets NaN noise."""
    drift_hz, drifting = 0.0, 0
    for c in range(len(loops)):
        loop = loops[c]
        heard = CARRIER_HEARD * loop.noise < loop.power < math.inf
        for d in range(len(loops)):
            # A receiver mirrors each carrier, with its tags, in the centre of the IQ.
            near_hz = IMAGE_CYCLES / window_s if heard else reach_hz
            if abs(loop.hz + loops[d].hz) < near_hz and loops[d].power > IMAGE * loop.power:
                loop.noise, heard = math.nan, False
        last, loop.last = loop.last, loop.line if heard else 0j
        returned = heard and loop.was_off
        if not heard:
            loop.was_off |= loop.power < JUMP_LEVEL * loop.level
            continue
        if returned and abs(loop.halves) < BALANCED * loop.power:
            # The carrier came on within this window, so the earlier half's phase is only noise.
            loop.last = 0j
            continue
        loop.was_off = False
        # The turn from window to window is precise. That between its halves has the wider range.
        turn = loop.line * last.conjugate() if last else loop.halves
        cycles = math.atan2(np.float32(turn.imag), np.float32(turn.real)) / (2 * math.pi)
        if last:
            trust = min(1.0, 10 * math.sqrt(turn.real**2 + turn.imag**2) / loop.level)
            step_hz = LOOP_GAIN * trust * cycles / window_s
            loop.hz += step_hz
            loop.windows += 1
            if loop.windows > SETTLED_WINDOWS:
                drift_hz, drifting = drift_hz + step_hz, drifting + 1
        elif (
            returned
            and abs(cycles) * window_s > JUMP_CYCLES * halves_apart_s
            and loop.power > max(JUMP_LEVEL * loop.level, 10 * CARRIER_HEARD * loop.noise)
        ):
            loop.hz += cycles / halves_apart_s
            loop.noise, loop.last = math.nan, 0j
        loop.level += LEVEL_GAIN * (min(loop.power, 100 * loop.level) - loop.level)
    for c in range(len(loops) if drifting else 0):
        if not loops[c].last:
            loops[c].hz += SHARED_DRIFT * drift_hz / drifting
