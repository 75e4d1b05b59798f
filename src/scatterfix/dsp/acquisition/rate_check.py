"""Tells from the tags' tones when the samples were not taken at the stated rate.

A wrong rate scales every shift by one factor, which can put each tag on its neighbour's filter.
The check is a Bayes factor: the likelihood of the tones heard, averaged over wrong rates, against
the same averaged over the clock errors that tags really have. With each of K anchors heard with
probability p, and stray tones at a density λ, that likelihood is

    (1 − p)^K · Π over tones of [1 + p / (1 − p) · N(error from the nearest shift; spread) / λ]
"""

from collections import deque

import numpy as np

from scatterfix.arrays import Floats, Ints
from scatterfix.dsp.acquisition.shift_table import CLOCK_ERROR, LONE_CLOCK_ERROR, ShiftTable
from scatterfix.dsp.state import Fault

MAX_FACTOR = 4.2  # between the stated rate and the true one
LEAST_TONES = 3
SPECTRA = 12  # the latest, whose tones are pooled, since a tag may be in a fade in any one
# Scales and errors are natural logarithms of a ratio of frequencies.
SCALES = np.arange(-np.log(MAX_FACTOR), np.log(MAX_FACTOR), 0.002)
SOUND_SCALE = 0.025  # tags of one make can all be off by this much
SAME_TONE = 0.004
SPREADS = np.array([0.0015, 0.004, 0.012])  # of tags' own errors: crystals, resonators, RC clocks
HEARD_SHARES = np.array([0.2, 0.7, 0.97])  # of the anchors: in a building, a hall, a room
STRAY_TONES = 0.2  # how many tones that are no anchor's to expect in a unit of log frequency
USUAL_RATES_HZ = 1e3 * np.array([
    32, 44.1, 48, 96, 192, 240, 250, 256, 500, 960, 1000, 1024, 1536, 1800, 1920, 2000, 2048,
    2400, 2500, 2560, 2880, 3000, 3200, 4000, 5000, 6000, 8000, 10_000,
])  # fmt: skip
USUAL_ERROR = 0.008  # a rate this near a usual one is taken to be that one
USUAL_WEIGHT = 10.0  # how much likelier it is than any other
ODDS = 10.0  # for a wrong rate, when some tone fits no anchor at the stated one
ODDS_ALL_FIT = 1e4  # when every tone fits some anchor as it is
EXPLAINED_SHARE = 0.75  # of the tones, at least, must fit anchors at the other rate


class RateCheck:
    """`fault` is its verdict, which stays as it is while the tones say too little."""

    def __init__(self, rate_hz: float, shifts: ShiftTable) -> None:
        self.fault: Fault | None = None
        self._rate_hz, self._shifts = rate_hz, shifts
        self.is_in_doubt = False  # some tone fits no anchor, and a wrong rate is not ruled out
        self._heard_hz = deque[Floats](maxlen=SPECTRA)

    def update(self, heard_hz: Floats) -> None:
        """Take in the shifts of the tags that are clear in one spectrum."""
        shifts = self._shifts
        self._heard_hz.append(
            heard_hz[heard_hz > shifts.nominal_hz.min(initial=np.inf) / MAX_FACTOR]
        )
        tones = np.sort(np.log(np.concatenate([*self._heard_hz, shifts.hz[shifts.found]])))
        tones = tones[np.diff(tones, prepend=-np.inf) > SAME_TONE]
        all_fit = shifts.candidates(np.exp(tones)).any(axis=0).all()
        self.is_in_doubt = not all_fit and len(shifts.hz) >= LEAST_TONES
        if min(len(tones), len(shifts.hz)) < LEAST_TONES:
            return
        anchor, error = _nearest(tones + SCALES[:, None], np.log(shifts.nominal_hz))
        likelihood = _likelihood(anchor, error, len(shifts.hz))

        from_usual = np.abs(np.log(USUAL_RATES_HZ / self._rate_hz) - SCALES[:, None])
        usual, sound = from_usual.min(axis=1) < USUAL_ERROR, np.abs(SCALES) < SOUND_SCALE
        prior = np.where(usual, USUAL_WEIGHT, 1.0) * ~sound
        posterior, as_stated = likelihood * prior / prior.sum(), likelihood[sound].mean()
        best, unscaled = posterior.argmax(), np.abs(SCALES).argmin()
        if posterior.sum() < as_stated or (all_fit and (anchor[best] == anchor[unscaled]).all()):
            self.fault = None
            self.is_in_doubt &= bool(ODDS * posterior.sum() > as_stated)
        elif (
            posterior.sum() > (ODDS_ALL_FIT if all_fit else ODDS) * as_stated
            and np.mean(np.abs(error[best]) < LONE_CLOCK_ERROR) >= EXPLAINED_SHARE
        ):
            true_hz = float(f"{self._rate_hz * np.exp(SCALES[best]):.3g}")
            if from_usual[best].min() < CLOCK_ERROR:  # the rest may be the tags' own error
                true_hz = USUAL_RATES_HZ[from_usual[best].argmin()]
            self.fault = _fault(self._rate_hz, true_hz)


def _nearest(tones: Floats, nominal: Floats) -> tuple[Ints, Floats]:
    anchor = np.searchsorted((nominal[1:] + nominal[:-1]) / 2, tones)
    return anchor, tones - nominal[anchor]


def _likelihood(anchor: Ints, error: Floats, anchors: int) -> Floats:
    """(S,) up to a factor, from (S, T) for rising tones. Of two on one anchor, one is a stray."""
    size, rivals = np.abs(error).astype(np.float32), anchor[:, 1:] == anchor[:, :-1]
    later_is_worse = size[:, 1:] > size[:, :-1]
    size[:, 1:][rivals & later_is_worse] = size[:, :-1][rivals & ~later_is_worse] = 1
    spread, share = SPREADS[:, None, None].astype(np.float32), HEARD_SHARES.astype(np.float32)
    density = np.exp(-0.5 * np.minimum((size / spread) ** 2, 50)) / (spread * (2 * np.pi) ** 0.5)
    logs = np.array(
        [
            anchors * np.log(1 - p) + np.log1p(p / (1 - p) / STRAY_TONES * density).sum(axis=2)
            for p in share
        ],
        np.float64,
    )
    return np.asarray(np.exp(logs - logs.max()).sum(axis=(0, 1)))


def _fault(stated_hz: float, true_hz: float) -> Fault:
    return Fault(
        "rate",
        f"The tags' tones are {stated_hz / true_hz:.3g} times their shift_hz, so the sample rate "
        f"is likely {true_hz:.0f} S/s and not {stated_hz:.0f}. Give --rate {true_hz:.0f}, or "
        "correct the recording's header. If the rate is right, correct each shift_hz.",
    )
