"""Tracks an opened walk, with the files that can help: a map, fingerprints, a calibration."""

import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from scatterfix import tracker
from scatterfix.errors import InputError
from scatterfix.files.calibration_files import load_calibration, load_radio_map
from scatterfix.files.fingerprints import load_fingerprints
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.offline import Walk
from scatterfix.site import Site
from scatterfix.tracker import Calibration, Fix, LiveTracker, Mode, Readings, Status

log = logging.getLogger(__name__)

_LEARNING_MODES = (Mode.LIVE, Mode.SMOOTHED)
_WHY_NO_POSITION = {
    Status.NO_CARRIER: "there was no carrier to measure by",
    Status.TOO_FEW_ANCHORS: "too few anchors were heard at one time",
    Status.SOURCE_LOST: "the input has no samples for that time",
}


class FileTracker:
    """One run of a tracker over a walk. With `learn`, it also leaves a calibration."""

    def __init__(
        self,
        site: Site,
        mode: str = Mode.LIVE,
        *,
        radio_map: str | Path | None = None,
        fingerprints: str | Path | None = None,
        calibration: str | Path | None = None,
        learn: bool = False,
    ) -> None:
        self._mode = _mode_named(mode)
        if self._mode not in _LEARNING_MODES and (radio_map or calibration or learn):
            raise InputError(
                f"mode {mode} uses neither a radio map nor a calibration. "
                "Leave them out, or use mode live or smoothed."
            )
        if self._mode is Mode.CENTROID and fingerprints:
            raise InputError("mode centroid uses no fingerprints. Leave them out.")
        self._layout = layout_of(site)
        self._map = load_radio_map(radio_map, self._layout) if radio_map else None
        self._fingerprints = load_fingerprints(fingerprints, site) if fingerprints else None
        self._calibration = load_calibration(calibration) if calibration else None
        self._learner = self._live_tracker() if learn else None

    def fixes(self, walk: Walk) -> Iterator[Fix]:
        """The walk's fixes, and then a warning with the cause if none had a position."""
        statuses: Counter[Status] = Counter()
        for fix in tracker.track(
            self._layout,
            map(self._overhear, walk.readings),
            self._mode,
            radio_map=self._map,
            calibration=self._calibration,
            fingerprints=self._fingerprints,
        ):
            statuses[fix.status] += 1
            yield fix
        if not statuses:
            log.warning("no position: the input is shorter than one step of the tracker")
        elif not statuses[Status.TRACKING]:
            log.warning("no position: %s", _WHY_NO_POSITION[statuses.most_common(1)[0][0]])

    def learnt(self) -> Calibration:
        """What the service would have learnt from the walk."""
        assert self._learner is not None, "needs learn=True"
        self._learner.flush()
        return self._learner.calibration()

    def _live_tracker(self) -> LiveTracker:
        return LiveTracker(
            self._layout,
            radio_map=self._map,
            calibration=self._calibration,
            fingerprints=self._fingerprints,
        )

    def _overhear(self, readings: Readings) -> Readings:
        if self._learner is not None:
            self._learner.push(readings)
        return readings


def _mode_named(name: str) -> Mode:
    try:
        return Mode(name.lower())
    except ValueError:
        raise InputError(f"there is no mode {name!r}. Use one of {', '.join(Mode)}.") from None
