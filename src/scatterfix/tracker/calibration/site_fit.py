"""Does the signal fit the site at all? Rival hypotheses are weighed against the site as listed.

Each rival is a mistake that people make. Its score is its log-likelihood over that of the site,
summed over the walk's legs. A mistake in the set-up lasts, so once it is ruled out its rival rests
for a while. The receiver can leave the site at any time, so that rival always runs.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely

from scatterfix.tracker.calibration.hypothesis import Changes, Hypothesis
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.types import Notice

FOOT_M = 0.3048
MAX_SWAPPED = 5  # anchors in a site; with more, the others hold the track and show the two up
MOST_GAIN = 3.3  # of one leg, in either direction
NAMED, CLEARED, MOST, RULED_OUT = 7.0, 3.0, 20.0, -15.0  # scores of a mistake in the set-up
SCEPTICISM = 0.08  # a leg; a rival that fits just as well would else win by chance in the end
RESTING_LEGS = 200

NEAR_M, FAR_M = 1.5, 65.0  # outside the outline, where the rival begins and where it ends
FAR_CLOCK_M = 0.8  # far off, a move changes all ranges alike, as the clock does
OUTSIDE, DOUBTED = 13.0, 5.0  # its scores, which never fall below 0
# In a site some anchor is always near, and so is loud. Each leg adds what its best tone suggests.
SNR_DB, SNR_GAIN = (16.0, 26.0), (0.3, -1.2)

SWAPPED_IQ = Notice(
    "swapped_iq",
    "Every phase runs backwards, so I and Q seem to be swapped. That is undone here. "
    "Check the radio's or the recording's format.",
)
_IN_FEET = Notice(
    "site_mismatch",
    "The signal fits a site of about a third the size. Are its lengths in feet? Use metres.",
)
_OUTSIDE = Notice(
    "site_mismatch",
    "The signal fits no place in the site, and the receiver seems to be outside it. Check the "
    "outline, and that this is the right site.",
)


@dataclass
class _Rival:
    hypothesis: Hypothesis
    notice: Notice
    named: float = NAMED
    score: float = 0.0
    resting: int = 0  # legs

    def weigh(self, changes: Changes, place: complex, listed: float) -> None:
        self.resting = max(self.resting - 1, 0)
        if not self.resting:
            gain = _bounded(self.hypothesis.weigh(changes, place) - listed)
            self.score = min(self.score + gain - SCEPTICISM, MOST)
        if self.score < RULED_OUT:
            self.score, self.resting = RULED_OUT / 3, RESTING_LEGS


class SiteFit:
    """`mistake` withholds positions. With `swapped_iq`, the caller must conjugate what follows."""

    def __init__(self, building: Building) -> None:
        self._building, self._floor = building, -1
        self._outside, self._rivals = 0.0, list[_Rival]()
        self.mistake: Notice | None = None
        self.swapped_iq = False

    def start(self, snr_db: float) -> None:
        """A receiver that starts with faint tones has yet to show that it is in the site."""
        self._outside = max(self._outside, (DOUBTED + 2) * (snr_db < SNR_DB[0]))

    def least_radius_m(self) -> float:
        """Until a likely mistake is named or ruled out, the receiver could be anywhere."""
        across_m = float(np.hypot(*self._building.size_m))
        if self._outside > DOUBTED:
            return FAR_M + across_m
        is_doubtful = any(rival.score > rival.named - CLEARED - 1 for rival in self._rivals)
        return is_doubtful * across_m

    def update(self, changes: Changes, floor: int, place: complex, snr_db: float) -> bool:
        """Take in a leg, with the filter's place. Whether the filter should start again."""
        if floor != self._floor:
            self._begin(floor)
        was, listed = self.mistake, self._listed.weigh(changes, place)
        if not math.isfinite(listed):
            return False
        if math.isfinite(near := self._near.weigh(changes, place)):
            near = max(near, changes.unchanged(FAR_CLOCK_M))
        gain = _bounded(near - listed) + float(np.interp(snr_db, SNR_DB, SNR_GAIN))
        self._outside = min(max(self._outside + gain, 0), MOST)
        # While the receiver may be outside, a rival must beat that explanation too.
        listed = max(listed, near) if self._outside > CLEARED else listed
        for rival in self._rivals:
            rival.weigh(changes, place, listed)

        best = max(self._rivals, key=lambda rival: rival.score + CLEARED * (rival.notice is was))
        if best.score > (CLEARED if was else best.named):
            self.mistake = best.notice
        else:
            self.mistake = _OUTSIDE if self._outside > (DOUBTED if was else OUTSIDE) else None
        if self.mistake is SWAPPED_IQ:
            self.swapped_iq, self.mistake, self._outside, self._floor = (
                not self.swapped_iq,
                None,
                0,
                -1,
            )
            return True
        return bool(was) and not self.mistake

    def _begin(self, floor: int) -> None:
        building, self._floor = self._building, floor
        area, anchors = (
            building.plans[floor].area,
            building.anchors - [0, 0, building.elevation_m[floor]],
        )
        wide = area.buffer(0.4)  # so that a narrow corridor has cells
        self._listed = Hypothesis(wide, anchors)
        whole = shapely.Polygon(area.exterior)
        self._near = Hypothesis(
            whole.envelope.buffer(FAR_M).difference(whole.buffer(NEAR_M)), anchors
        )
        self._rivals = [
            _Rival(Hypothesis(area.buffer(0.4 / FOOT_M), anchors, scale=FOOT_M), _IN_FEET),
            _Rival(Hypothesis(wide, anchors, sign=-1), SWAPPED_IQ, NAMED + 2),
        ]
        for pair in combinations(range(len(anchors) * (len(anchors) <= MAX_SWAPPED)), 2):
            swapped = anchors.copy()
            swapped[list(pair)] = anchors[list(pair[::-1])]
            names = [building.layout.anchor_ids[k] for k in pair]
            self._rivals.append(
                _Rival(Hypothesis(wide, swapped), swapped_tags("site_mismatch", *names), NAMED + 2)
            )


def swapped_tags(code: str, one: str, other: str) -> Notice:
    text = (
        f"{one} and {other} seem to hang in each other's places. Check every tag's place and shift."
    )
    return Notice(code, text)


def _bounded(gain: float) -> float:
    return min(max(gain, -MOST_GAIN), MOST_GAIN)
