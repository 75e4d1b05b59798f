"""The offline commands as functions. `scatterfix` exports them."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from scatterfix.dsp import Frames
from scatterfix.files.calibration_files import write_radio_map
from scatterfix.files.power_log import LogFacts
from scatterfix.files.tracks import Track, read_track, track_of
from scatterfix.files.truth import load_truth
from scatterfix.output import atomic_output, refuse_overwriting
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.offline import RawFacts, open_recording, open_walk, recorded_frames
from scatterfix.pipeline.offline.file_tracker import FileTracker, Robot
from scatterfix.pipeline.offline.surveying import map_of, paired, surveyed
from scatterfix.reports.evaluate import Score, score
from scatterfix.site import Site, load_site
from scatterfix.site.save import save_site
from scatterfix.tracker import Odometry, RadioMap

__all__ = [
    "Score",
    "Site",
    "Track",
    "calibrate",
    "evaluate",
    "extract",
    "load_site",
    "save_site",
    "track",
]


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
    radio_map: RadioMap | str | Path | None = None,
    fingerprints: str | Path | None = None,
    calibration: str | Path | None = None,
    odometry: Odometry | str | Path | None = None,
    odometry_topic: str | None = None,
    odometry_start_s: float | None = None,
    antenna_m: tuple[float, float] | None = None,
    rate_hz: float | None = None,
    centre_hz: float | None = None,
    sample_format: str | None = None,
    time_unit: str | None = None,
    power_sign: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Track:
    """The track in a recording or a power log. `mode` is one of `tracker.Mode`.

    The keywords are the flags of `scatterfix track`. The last six say what a raw recording or a
    log leaves in doubt.
    """
    tracker = FileTracker(
        site,
        mode,
        radio_map=radio_map,
        fingerprints=fingerprints,
        calibration=calibration,
        robot=Robot(odometry, odometry_topic, odometry_start_s, antenna_m),
    )
    raw = RawFacts(rate_hz, centre_hz, sample_format)
    walk = open_walk(site, path, raw, LogFacts(time_unit, power_sign, columns))
    return track_of(tracker.fixes(walk), walk.start_time)


def evaluate(
    track: Track | str | Path,
    truth: str | Path,
    *,
    from_s: float | None = None,
    truth_topic: str | None = None,
) -> Score:
    """Score a track, or a track's file, against the truth's file, from t = `from_s` on."""
    if isinstance(track, Track):
        return score(track, load_truth(truth, truth_topic), from_s)
    return score(read_track(track), load_truth(truth, truth_topic), from_s, str(track))


def calibrate(
    site: Site,
    walks: str | Path | Sequence[str | Path],
    truth: str | Path | Sequence[str | Path | None] = (),
    *,
    output: str | Path | None = None,
    rate_hz: float | None = None,
    centre_hz: float | None = None,
    sample_format: str | None = None,
    time_unit: str | None = None,
    power_sign: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> RadioMap:
    """A radio map from recordings or power logs, for `track`. It is also saved as `output`.

    `truth` names each walk's whole path or a few marked places, in the order of the walks. The
    tracker places a walk that has none.
    """
    walks = [walks] if isinstance(walks, str | Path) else walks
    truth = [truth] if isinstance(truth, str | Path) else truth
    refuse_overwriting(output, *walks, *truth)
    raw = RawFacts(rate_hz, centre_hz, sample_format)
    layout, facts = layout_of(site), LogFacts(time_unit, power_sign, columns)
    surveys = [
        surveyed(layout, open_walk(site, name, raw, facts), name, truth_path)
        for name, truth_path in paired(walks, truth)
    ]
    radio_map = map_of(layout, surveys)
    if output is not None:
        with atomic_output(output) as file:
            write_radio_map(file, radio_map)
    return radio_map
