"""Tone frames or power logs to positions. Start at live.py; docs/method.md has the equations.

`measurement` reduces readings to steps, `filter` follows them over `geometry` by what `propagation`
expects, and `calibration` learns and checks. `paper` holds the published methods.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from scatterfix.tracker.pose import Pose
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

if TYPE_CHECKING:
    from scatterfix.tracker.calibration.stored import Calibration
    from scatterfix.tracker.live import LiveTracker
    from scatterfix.tracker.modes import Mode, track
    from scatterfix.tracker.paper.online import ViterbiTracker
    from scatterfix.tracker.propagation.fingerprints import FingerprintTable
    from scatterfix.tracker.propagation.radio_map import RadioMap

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
    "ViterbiTracker",
    "track",
]

# These are imported on first use, so that the API's process can use `Pose` without numba.
_MODULES = {
    "Calibration": "calibration.stored",
    "LiveTracker": "live",
    "ViterbiTracker": "paper.online",
    "Mode": "modes",
    "track": "modes",
    "FingerprintTable": "propagation.fingerprints",
    "RadioMap": "propagation.radio_map",
}


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
