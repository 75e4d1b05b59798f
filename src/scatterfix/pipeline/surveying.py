"""Opens the walks that a radio map is learnt from, each with what is known of its path."""

import logging
from pathlib import Path

import numpy as np
import shapely

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.truth import on_clock_of, read_truth
from scatterfix.pipeline.offline import Walk
from scatterfix.tracker import Layout
from scatterfix.tracker.calibration.survey import Survey, survey_of

log = logging.getLogger(__name__)

_OUTSIDE_M = 1.0  # a mark further than this from the area is a mistake


def surveyed(layout: Layout, walk: Walk, name: str, truth_path: Path | None) -> Survey:
    marks = _marks(layout, walk, name, truth_path) if truth_path else None
    survey = survey_of(layout, walk.readings, marks)
    if survey is None:
        raise InputError(f"{name}: too few anchors were heard to learn from. Leave this walk out.")
    if marks and all(seen.mark is None for seen in survey.steps):
        raise InputError(
            f"{truth_path}: its times run from {marks[0][0]:g} to {marks[0][-1]:g} s, and none "
            f"falls where {name} has signal, from {survey.steps[0].t:g} to {survey.steps[-1].t:g} "
            "s. Give each --truth in the order of the walks."
        )
    return survey


def _marks(layout: Layout, walk: Walk, name: str, path: Path) -> tuple[Floats, Floats]:
    t, xy = read_truth(path)
    inside = np.asarray(shapely.dwithin(layout.area, shapely.points(xy), _OUTSIDE_M))
    if inside.mean() < 0.5:
        raise InputError(
            f"{path}: most of its positions lie outside the site's area. "
            "Check that they are in metres, and on the site's axes."
        )
    if not inside.all():
        log.warning("%s: skipped positions outside the site's area: %d", path, (~inside).sum())
    return on_clock_of(walk.start_time, t, name)[inside], xy[inside]
