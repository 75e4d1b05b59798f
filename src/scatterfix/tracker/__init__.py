"""Tone frames or power logs to positions."""

from scatterfix.tracker.calibration.stored import Calibration
from scatterfix.tracker.live import LiveTracker
from scatterfix.tracker.modes import Mode, track
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.propagation.radio_map import RadioMap
from scatterfix.tracker.types import (
    AnchorState,
    Diagnosis,
    Fix,
    Health,
    Layout,
    Readings,
    Status,
)

__all__ = [
    "AnchorState",
    "Calibration",
    "Diagnosis",
    "FingerprintTable",
    "Fix",
    "Health",
    "Layout",
    "LiveTracker",
    "Mode",
    "RadioMap",
    "Readings",
    "Status",
    "track",
]
