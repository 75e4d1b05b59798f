"""Loads or compiles numba's kernels as a stage starts, and not while samples pile up."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numba.core import event

from scatterfix.dsp import Extractor, Frames

if TYPE_CHECKING:
    from scatterfix.tracker import LiveTracker, ViterbiTracker

EXTRACTOR_WINDOWS = 64  # enough for the carrier to be found, after which every kernel has run
TRACKER_WINDOWS = 160
WINDOW_S = 0.008
WALK_HZ = 4.0  # about the Doppler shift of a walk; at rest, the tracker skips some kernels


def excuse_compiling(expect_wait: Callable[[], None]) -> None:
    """A kernel that only a rare case needs is compiled then, which must not pass for a hang."""

    class Excuse(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            expect_wait()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Excuse())


@cache
def warm_up_extractor() -> None:
    rate_hz, shift_hz = 128e3, 4e3  # fast enough to need the band filter
    t = np.arange(EXTRACTOR_WINDOWS * WINDOW_S * rate_hz) / rate_hz
    noise = np.random.default_rng(0).normal(scale=1e-4, size=len(t))
    samples = 0.1 + 0.01 * np.cos(2 * np.pi * shift_hz * t) + noise
    Extractor(rate_hz, [shift_hz]).push(samples.astype(np.complex64))


def warm_up_tracker(tracker: "LiveTracker | ViterbiTracker", anchors: int) -> None:
    from scatterfix.pipeline.tracking import readings_of  # a capture needs none of it
    from scatterfix.tracker import LiveTracker, Odometry

    t = (np.arange(TRACKER_WINDOWS) + 0.5) * WINDOW_S
    doppler_hz = np.linspace(-WALK_HZ, WALK_HZ, anchors)
    frames = Frames.blank(t, anchors)
    frames.upper[:] = frames.lower[:] = np.exp(2j * np.pi * np.outer(t, doppler_hz))
    frames.valid[:], frames.power[:], frames.noise[:] = True, 1, 1e-3
    if isinstance(tracker, LiveTracker):  # a robot may join at any time
        late_t = t[len(t) // 3 :]
        tracker.push_odometry(Odometry(late_t, np.outer(late_t, [1, 0]), 0 * late_t))
    tracker.push(readings_of(frames, WINDOW_S))
    tracker.diagnosis()
