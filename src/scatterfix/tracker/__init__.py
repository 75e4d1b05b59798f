"""Tone frames or power logs to positions."""

from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.live import LiveTracker
from scatterfix.tracker.modes import Mode, track
from scatterfix.tracker.pose import Pose
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.propagation.radio_map import RadioMap
from scatterfix.tracker.types import (
    AnchorState,
    Diagnosis,
    Fix,
    FloorPlan,
    Health,
    Layout,
    Notice,
    Odometry,
    Readings,
    Stairs,
    Status,
)

__all__ = [
    "AnchorState",
    "Calibration",
    "Diagnosis",
    "FingerprintTable",
    "Fix",
    "FloorPlan",
    "Health",
    "Layout",
    "LiveTracker",
    "Mode",
    "Notice",
    "Odometry",
    "Pose",
    "RadioMap",
    "Readings",
    "Stairs",
    "Status",
    "track",
]
