"""Tracks an opened walk, with what can help: a map, fingerprints, a calibration, odometry."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from scatterfix import tracker
from scatterfix.errors import InputError
from scatterfix.files.calibration_files import load_calibration, load_radio_map
from scatterfix.files.fingerprints import load_fingerprints
from scatterfix.files.odometry import odometry_for, read_odometry
from scatterfix.files.trajectory import Trajectory
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.offline.fix_warnings import with_warnings
from scatterfix.pipeline.offline.walks import OpenedWalk
from scatterfix.site import Site
from scatterfix.tracker import Calibration, Fix, LiveTracker, Mode, Odometry, RadioMap, Readings

_FULL_MODES = (Mode.LIVE, Mode.SMOOTHED)
_READING_SHARE = 0.1  # of the progress, in modes that do most of their work after the last reading
MAX_ANTENNA_M = 10.0  # from the robot's origin; more is likely to be centimetres


@dataclass(frozen=True)
class Robot:
    """What is known of the robot that carried the receiver."""

    odometry: Odometry | str | Path | None = None  # or a table or a bag that holds it
    topic: str | None = None  # in a bag
    start_s: float | None = None  # the walk's t at the first pose, where the clocks do not tell
    antenna_m: tuple[float, float] | None = None  # forward and left of the robot's origin

    def __post_init__(self) -> None:
        details = self.topic, self.start_s, self.antenna_m
        if not self.odometry and any(each is not None for each in details):
            raise InputError("the antenna's place, a topic and a start need --odometry FILE.")
        antenna_m = (0, 0) if self.antenna_m is None else self.antenna_m
        if len(antenna_m) != 2 or not math.hypot(*antenna_m) <= MAX_ANTENNA_M:
            raise InputError(
                f"the antenna cannot be at {antenna_m}. Give two lengths in metres, forward and "
                f"left of the robot's origin, within {MAX_ANTENNA_M:g} m of it."
            )

    def poses(self) -> Trajectory | None:
        if isinstance(self.odometry, Odometry):
            return Trajectory(self.odometry.t, self.odometry.xy, self.odometry.yaw_deg)
        return read_odometry(self.odometry, self.topic) if self.odometry else None


class FileTracker:
    """One run of a tracker over a walk. With `learn`, it also leaves a calibration."""

    def __init__(
        self,
        site: Site,
        mode: str = Mode.LIVE,
        *,
        radio_map: RadioMap | str | Path | None = None,
        fingerprints: str | Path | None = None,
        calibration: str | Path | None = None,
        robot: Robot | None = None,
        learn: bool = False,
    ) -> None:
        self._mode = _mode_named(mode)
        self._robot = robot = robot or Robot()
        for aid, is_given, modes in (
            ("radio map", radio_map, _FULL_MODES),
            ("fingerprints", fingerprints, (*_FULL_MODES, Mode.PAPER)),
            ("calibration", calibration or learn, (*_FULL_MODES, Mode.VITERBI)),
            ("odometry", robot.odometry, _FULL_MODES),
        ):
            if is_given and self._mode not in modes:
                raise InputError(
                    f"mode {mode} uses no {aid}. Leave that out, or use one of {', '.join(modes)}."
                )
        self._poses = robot.poses()
        self._layout = layout_of(site)
        if radio_map and not isinstance(radio_map, RadioMap):
            radio_map = load_radio_map(radio_map, self._layout)
        self._map = radio_map if isinstance(radio_map, RadioMap) else None
        self._fingerprints = load_fingerprints(fingerprints, site) if fingerprints else None
        self._calibration = load_calibration(calibration) if calibration else None
        self._learner = self._live_tracker() if learn else None

    def fixes(
        self, walk: OpenedWalk, show: Callable[[float], None] = lambda share: None
    ) -> Iterator[Fix]:
        """The walk's fixes. Notices are logged as warnings, and `show` gets the share done."""
        odometry = None
        if self._poses is not None:
            span_s = walk.first_s, walk.first_s + (walk.duration_s or math.inf)
            given, first_s = self._robot.odometry, self._robot.start_s
            name = "odometry" if isinstance(given, Odometry) else str(given)
            odometry = odometry_for(self._poses, name, walk.start_time, span_s, first_s)
        reading_share = _READING_SHARE if self._mode in (Mode.SMOOTHED, Mode.PAPER) else 1.0

        def readings() -> Iterator[Readings]:
            for part in walk.readings:
                if self._learner is not None:
                    self._learner.push(part)
                yield part
                show(reading_share * (part.t[-1] - walk.first_s) / (walk.duration_s or math.inf))

        return with_warnings(
            tracker.track(
                self._layout,
                readings(),
                self._mode,
                radio_map=self._map,
                calibration=self._calibration,
                fingerprints=self._fingerprints,
                odometry=odometry,
                antenna_m=self._robot.antenna_m or (0.0, 0.0),
                progress=lambda share: show(reading_share + (1 - reading_share) * share),
            )
        )

    def learnt(self) -> Calibration:
        """What the service would have learnt from the walk."""
        assert self._learner is not None, "needs learn=True"
        self._learner.flush()
        return self._learner.calibration()

    def _live_tracker(self) -> LiveTracker | tracker.ViterbiTracker:
        if self._mode is Mode.VITERBI:
            return tracker.ViterbiTracker(self._layout, calibration=self._calibration)
        return LiveTracker(
            self._layout,
            radio_map=self._map,
            calibration=self._calibration,
            fingerprints=self._fingerprints,
        )


def _mode_named(name: str) -> Mode:
    try:
        return Mode(name.lower())
    except ValueError:
        raise InputError(f"there is no mode {name!r}. Use one of {', '.join(Mode)}.") from None
