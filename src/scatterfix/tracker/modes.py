"""The ways to turn a whole input into a track."""

from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum

from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.live import LiveTracker
from scatterfix.tracker.measurement.observations import observe_all
from scatterfix.tracker.measurement.odometry import Path
from scatterfix.tracker.paper.centroid import track_centroid
from scatterfix.tracker.paper.online import track_viterbi
from scatterfix.tracker.paper.paper_mode import track_paper
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.propagation.radio_map import RadioMap, propagation_in
from scatterfix.tracker.smoother import smooth
from scatterfix.tracker.types import Fix, Layout, Odometry, Readings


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
    odometry: Odometry | None = None,
    antenna_m: tuple[float, float] = (0.0, 0.0),
    progress: Callable[[float], None] | None = None,
) -> Iterator[Fix]:
    """The fixes for one stream of readings. Only `live` and `smoothed` use a map or odometry.

    `smoothed` does its work after the last reading, and tells `progress` the share that is done.
    """
    match Mode(mode):
        case Mode.LIVE:
            tracker = LiveTracker(
                layout,
                calibration=calibration,
                radio_map=radio_map,
                fingerprints=fingerprints,
                antenna_m=antenna_m,
            )
            if odometry:
                tracker.push_odometry(odometry)
            for part in readings:
                yield from tracker.push(part)
            yield from tracker.flush()
        case Mode.SMOOTHED:
            propagation = propagation_in(layout, radio_map, fingerprints)
            observations, model = observe_all(layout, readings)
            path = Path(antenna_m)
            if odometry:
                path.push(odometry)
            if model:
                start = None if radio_map else calibration
                yield from smooth(propagation, model, observations, start, path, progress)
        case Mode.VITERBI:
            yield from track_viterbi(layout, readings, calibration)
        case Mode.PAPER:
            yield from track_paper(layout, readings, fingerprints)
        case Mode.CENTROID:
            yield from track_centroid(layout, readings)
