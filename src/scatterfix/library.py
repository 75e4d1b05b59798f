"""The offline commands as functions. `scatterfix` exports them."""

from collections.abc import Iterator
from pathlib import Path

from scatterfix.dsp import Frames
from scatterfix.files.tracks import Track, read_track, track_of
from scatterfix.files.truth import read_truth
from scatterfix.pipeline.file_tracker import FileTracker
from scatterfix.pipeline.offline import RawFacts, open_recording, open_walk, recorded_frames
from scatterfix.reports.evaluate import Score, score
from scatterfix.site import Site, load_site

__all__ = ["Score", "Site", "Track", "evaluate", "extract", "load_site", "track"]


def extract(
    site: Site,
    recording: str | Path,
    *,
    rate_hz: float | None = None,
    centre_hz: float | None = None,
    sample_format: str | None = None,
) -> Iterator[Frames]:
    """A recording's tone frames, some seconds at a time, with anchors in the site's order.

    The keywords describe a raw recording whose name does not.
    """
    source = open_recording(site, recording, RawFacts(rate_hz, centre_hz, sample_format))
    return recorded_frames(site, source, str(recording))


def track(
    site: Site,
    path: str | Path,
    mode: str = "live",
    *,
    radio_map: str | Path | None = None,
    fingerprints: str | Path | None = None,
    calibration: str | Path | None = None,
    rate_hz: float | None = None,
    centre_hz: float | None = None,
    sample_format: str | None = None,
) -> Track:
    """The track in a recording or a power log. `mode` is live, smoothed, paper or centroid.

    The first three keywords name files. The others describe a raw recording whose name does not.
    """
    tracker = FileTracker(
        site, mode, radio_map=radio_map, fingerprints=fingerprints, calibration=calibration
    )
    walk = open_walk(site, path, RawFacts(rate_hz, centre_hz, sample_format))
    return track_of(tracker.fixes(walk), walk.start_time)


def evaluate(track: Track | str | Path, truth: str | Path, *, from_s: float | None = None) -> Score:
    """Score a track, or a track's file, against a table of t, x and y, from t = `from_s` on."""
    if isinstance(track, Track):
        return score(track, *read_truth(truth), from_s)
    return score(read_track(track), *read_truth(truth), from_s, str(track))
