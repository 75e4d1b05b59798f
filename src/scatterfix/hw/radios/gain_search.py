"""Finds a live radio's gain by trying: the highest that leaves the converter its headroom."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from scatterfix.arrays import CLIPPED
from scatterfix.errors import InputError
from scatterfix.hw.source import Source, StreamInfo

# The carrier rises by about this much on a walk towards the transmitter, or out of a fade.
HEADROOM_DB = 12.0
CLOSE_ENOUGH_DB = 3.0  # an RTL-SDR's steps are up to 4 dB apart
CLIPPED_STEP_DB = 20.0  # samples that clip do not tell by how much
MAX_TRIALS = 5
LISTEN_S = 0.5  # outlasts a reader's pause, and holds a whole hop
PATIENCE_S = 5.0
_BURSTS = 0.01  # the share of samples that may be louder: others' bursts cost only themselves


@dataclass(frozen=True)
class GainTrial:
    gain_db: float
    peak_db: float  # of I or Q; 0 is the converter's limit


def with_gain(uri: str, gain_db: float) -> str:
    """A radio's URI with this gain, whatever gain it had."""
    return f"{uri}{'&' if '?' in uri else '?'}gain={gain_db:g}"


def search_gain(info: StreamInfo, open_at: Callable[[float], Source]) -> GainTrial | None:
    """The best gain tried, from `info`'s on. None if the gain is not ours to set, or nothing came.

    `open_at(gain_db)` opens the radio, which must be closed meanwhile.
    """
    if info.gain_db is None or info.gains_db is None:
        return None
    (least_db, most_db), gain_db = info.gains_db, info.gain_db
    trials: dict[float, GainTrial] = {}
    while gain_db not in trials and len(trials) < MAX_TRIALS:
        if (peak_db := _peak_db(open_at, gain_db)) is None:
            break
        trials[gain_db] = GainTrial(gain_db, peak_db)
        if abs(peak_db + HEADROOM_DB) <= CLOSE_ENOUGH_DB:
            break
        clips = peak_db >= 20 * np.log10(CLIPPED)
        step_db = -CLIPPED_STEP_DB if clips else -HEADROOM_DB - peak_db
        gain_db = float(min(max(round(gain_db + step_db), least_db, 0), most_db))
    return min(trials.values(), key=_rank, default=None)


def _rank(trial: GainTrial) -> tuple[float, float]:
    """Of gains that all clip, the lowest is the best."""
    return round(abs(min(trial.peak_db, -1) + HEADROOM_DB)), trial.gain_db


def _peak_db(open_at: Callable[[float], Source], gain_db: float) -> float | None:
    levels, count, began_s = [], 0, time.monotonic()
    try:
        with closing(open_at(gain_db)) as source:
            for block in source.blocks():
                if (
                    block.problem
                    and not block.connecting
                    and time.monotonic() - began_s > PATIENCE_S
                ):
                    return None
                some = block.samples[::7]  # prime, so that it meets a carrier at every phase
                levels.append(np.maximum(abs(some.real), abs(some.imag)))
                if (count := count + len(block.samples)) >= LISTEN_S * source.info.rate_hz:
                    break
    except InputError:  # this model's range is narrower than its family's
        return None
    return float(20 * np.log10(max(np.quantile(np.concatenate(levels), 1 - _BURSTS), 1e-6)))
