"""Tells from the tags' tones when the samples were not taken at the stated rate.

A wrong rate scales every shift by one factor, which can put each tag on its neighbour's filter.
The check is a Bayes factor: the likelihood of the tones heard, averaged over wrong rates, against
the same averaged over the clock errors that tags really have.
"""

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.dsp.acquisition.shift_table import CLOCK_ERROR, LONE_CLOCK_ERROR, ShiftTable
from scatterfix.dsp.state import Fault

MAX_FACTOR = 4.2  # between the stated rate and the true one
LEAST_TONES = 3
# Scales and errors are natural logarithms of a ratio of frequencies.
SCALES = np.arange(-np.log(MAX_FACTOR), np.log(MAX_FACTOR), 0.001)
SOUND_SCALE = 0.025  # tags of one make can all be off by this much
SPREADS = np.array([0.0015, 0.004, 0.012])  # of tags' own errors: crystals, resonators, RC clocks
STRAY_TONES = 0.2  # how many tones that are no anchor's to expect in a unit of log frequency
USUAL_RATES_HZ = 1e3 * np.array([
    32, 44.1, 48, 96, 192, 240, 250, 256, 500, 960, 1000, 1024, 1536, 1800, 1920, 2000, 2048,
    2400, 2500, 2560, 2880, 3000, 3200, 4000, 5000, 6000, 8000, 10_000,
])  # fmt: skip
USUAL_ERROR = 0.008  # a rate this near a usual one is taken to be that one
USUAL_WEIGHT = 10.0  # how much likelier it is than any other
ODDS = 100.0  # for a wrong rate, when some tone fits no anchor at the stated one
ODDS_ALL_FIT = 1e6  # when every tone fits some anchor as it is


def check_rate(
    heard_hz: Floats, shifts: ShiftTable, rate_hz: float, before: Fault | None
) -> Fault | None:
    """The verdict on these tones and those found earlier. If they say too little, it stays."""
    earlier_hz = shifts.hz[shifts.found]
    gone = (np.abs(earlier_hz[:, None] / heard_hz - 1) > SPREADS[1]).all(axis=1)
    tones_hz = np.concatenate((heard_hz, earlier_hz[gone]))
    if min(len(tones_hz), len(shifts.hz)) < LEAST_TONES:
        return before
    nominal, scaled = np.log(shifts.nominal_hz), np.log(tones_hz) + SCALES[:, None]
    anchor = np.searchsorted((nominal[1:] + nominal[:-1]) / 2, scaled)
    error, spread = scaled - nominal[anchor], SPREADS[:, None, None]
    density = np.exp(-0.5 * np.minimum((error / spread) ** 2, 50)) / (spread * np.sqrt(2 * np.pi))
    log_likelihood = np.log1p(density / STRAY_TONES).sum(axis=2)
    likelihood = np.exp(log_likelihood - log_likelihood.max()).mean(axis=0)

    from_usual = np.abs(np.log(USUAL_RATES_HZ / rate_hz) - SCALES[:, None])
    usual, sound = from_usual.min(axis=1) < USUAL_ERROR, np.abs(SCALES) < SOUND_SCALE
    prior = np.where(usual, USUAL_WEIGHT, 1.0) * ~sound
    posterior, as_stated = likelihood * prior / prior.sum(), likelihood[sound].mean()
    best, unscaled = posterior.argmax(), np.abs(SCALES).argmin()
    all_fit = shifts.candidates(tones_hz).any(axis=0).all()
    if posterior.sum() < as_stated or (all_fit and (anchor[best] == anchor[unscaled]).all()):
        return None
    explained = np.mean(np.abs(error[best]) < LONE_CLOCK_ERROR)
    if posterior.sum() < (ODDS_ALL_FIT if all_fit else ODDS) * as_stated or explained < 0.75:
        return before
    true_hz = float(f"{rate_hz * np.exp(SCALES[best]):.3g}")
    if from_usual[best].min() < CLOCK_ERROR:  # the rest may be the tags' own error
        true_hz = USUAL_RATES_HZ[from_usual[best].argmin()]
    return Fault(
        "rate",
        f"The tags' tones are {rate_hz / true_hz:.3g} times their shift_hz, so the sample rate is "
        f"likely {true_hz:.0f} S/s and not {rate_hz:.0f}. Give --rate {true_hz:.0f}, or correct "
        "the recording's header. If the rate is right, correct each shift_hz.",
    )
