"""The gain to use: found by trying on a live radio, and worked out from the peaks otherwise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

from scatterfix.dsp import ExtractorState
from scatterfix.hw import Source, StreamInfo
from scatterfix.hw.radios.gain_search import (
    CLIPPED_STEP_DB,
    CLOSE_ENOUGH_DB,
    HEADROOM_DB,
    search_gain,
)
from scatterfix.pipeline.advice import CLIPPING_SHARE, UNSCALED_DB


@dataclass(frozen=True)
class Gain:
    change_db: float  # from the gain that was listened with
    gain_db: float | None = None  # the setting, if it was tried
    headroom_db: float | None = None  # at that setting


def recommend_gain(
    looks: Sequence[ExtractorState], info: StreamInfo, open_at: Callable[[float], Source] | None
) -> Gain | None:
    """None if there is nothing to set a gain by: no carrier, or samples with no full scale."""
    peaks_db = [look.peak_db for look in looks if look.peak_db is not None]
    if info.channel_estimates or not peaks_db or max(peaks_db) > UNSCALED_DB:
        return None
    clips = median(look.clipping for look in looks) > CLIPPING_SHARE
    if not (clips or any(look.carrier_found for look in looks)):
        return None
    if open_at and info.gain_db is not None and (best := search_gain(info, open_at)):
        return Gain(best.gain_db - info.gain_db, best.gain_db, -best.peak_db)
    change_db = -CLIPPED_STEP_DB if clips else -HEADROOM_DB - median(peaks_db)
    return Gain(round(change_db) if abs(change_db) > CLOSE_ENOUGH_DB else 0)
