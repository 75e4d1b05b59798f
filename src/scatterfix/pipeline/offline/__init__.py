"""Runs the pipeline on files. Start with `walks`, which opens a recording or a power log.

`file_tracker` makes a track from an opened walk, and `surveying` a radio map from several.
"""

from scatterfix.pipeline.offline.walks import (
    OpenedWalk,
    RawFacts,
    duration_of,
    is_log,
    open_log,
    open_recording,
    open_walk,
    readings_from,
    recorded_frames,
)

__all__ = [
    "OpenedWalk",
    "RawFacts",
    "duration_of",
    "is_log",
    "open_log",
    "open_recording",
    "open_walk",
    "readings_from",
    "recorded_frames",
]
