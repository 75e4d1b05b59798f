"""The ways to turn a whole input into a track."""

from collections.abc import Iterable, Iterator
from enum import StrEnum

from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.filter.smoother import smooth
from scatterfix.tracker.live import LiveTracker
from scatterfix.tracker.measurement.observations import observe_all
from scatterfix.tracker.paper.centroid import track_centroid
from scatterfix.tracker.paper.online import track_viterbi
from scatterfix.tracker.paper.paper_mode import track_paper
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.propagation.radio_map import RadioMap, propagation_in
from scatterfix.tracker.types import Fix, Layout, Readings


class Mode(StrEnum):
    LIVE = "live"
    SMOOTHED = "smoothed"
    PAPER = "paper"
    CENTROID = "centroid"
    VITERBI = "viterbi"


def track(
    layout: Layout,
    readings: Iterable[Readings],
    mode: Mode | str = Mode.LIVE,
    *,
    radio_map: RadioMap | None = None,
    calibration: Calibration | None = None,
    fingerprints: FingerprintTable | None = None,
) -> Iterator[Fix]:
    """The fixes for one stream of readings. Only `live` and `smoothed` use a map."""
    match Mode(mode):
        case Mode.LIVE:
            tracker = LiveTracker(
                layout, calibration=calibration, radio_map=radio_map, fingerprints=fingerprints
            )
            for part in readings:
                yield from tracker.push(part)
            yield from tracker.flush()
        case Mode.SMOOTHED:
            propagation = propagation_in(layout, radio_map, fingerprints)
            observations, model = observe_all(layout, readings)
            if model:
                yield from smooth(
                    propagation, model, observations, None if radio_map else calibration
                )
        case Mode.VITERBI:
            yield from track_viterbi(layout, readings, calibration)
        case Mode.PAPER:
            yield from track_paper(layout, readings, fingerprints)
        case Mode.CENTROID:
            yield from track_centroid(layout, readings)
        case Mode.VITERBI:
            yield from track_viterbi(layout, readings, calibration)
