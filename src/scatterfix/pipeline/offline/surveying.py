"""Learns a radio map from recorded walks, each with what is known of its path."""

import logging
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np
import shapely

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.truth import load_truth
from scatterfix.pipeline.offline.walks import OpenedWalk
from scatterfix.tracker import Layout, RadioMap
from scatterfix.tracker.calibration.mapping import learn_map
from scatterfix.tracker.calibration.survey import Survey, survey_of

log = logging.getLogger(__name__)

_OUTSIDE_M = 1.0  # a mark further than this from the area is a mistake


def paired(
    walks: Sequence[str | Path], truths: Sequence[str | Path | None]
) -> list[tuple[str, str | Path | None]]:
    """Each walk's name with its truth. Walks left over have none."""
    if not walks:
        raise InputError("a radio map needs at least one walk. Give a recording or a power log.")
    if len(truths) > len(walks):
        raise InputError(
            f"there are {len(truths)} --truth files for {len(walks)} walks. "
            "Give at most one a walk, in the order of the walks."
        )
    return [(str(walk), truth) for walk, truth in zip_longest(walks, truths)]


def map_of(layout: Layout, surveys: list[Survey]) -> RadioMap:
    radio_map = learn_map(layout, surveys)
    if not radio_map.patches:
        raise InputError("no anchor was heard clearly enough to map. Walk nearer to them.")
    return radio_map


def surveyed(layout: Layout, walk: OpenedWalk, name: str, truth_path: str | Path | None) -> Survey:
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


def _marks(layout: Layout, walk: OpenedWalk, name: str, path: str | Path) -> tuple[Floats, Floats]:
    truth = load_truth(path).on_clock(walk.start_time, name)
    area = shapely.union_all([plan.area for plan in layout.plans])
    inside = np.asarray(shapely.dwithin(area, shapely.points(truth.xy), _OUTSIDE_M))
    if inside.mean() < 0.5:
        raise InputError(
            f"{path}: most of its positions lie outside the site's area. "
            "Check that they are in metres, and on the site's axes."
        )
    if not inside.all():
        log.warning("%s: skipped positions outside the site's area: %d", path, (~inside).sum())
    return truth.t[inside], truth.xy[inside]
