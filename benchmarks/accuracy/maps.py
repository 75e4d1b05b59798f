"""What a radio map from other walks is worth."""

import numpy as np

from benchmarks.accuracy import inputs, walks
from benchmarks.accuracy.walks import coverage, in_parallel, spread
from benchmarks.measure import print_table
from scatterfix.tracker.calibration.mapping import learn_map
from scatterfix.tracker.calibration.survey import survey_of

SURVEY_S = 180.0
WAYPOINT_S = 30.0


def _waypoints(walk):
    t, xy = walk.truth
    rows = np.searchsorted(t, np.arange(t[0] + 1, t[-1], WAYPOINT_S))
    return t[rows], xy[rows]


MARKS = {
    "Truth": lambda walk: walk.truth,
    f"A waypoint every {WAYPOINT_S:g} s": _waypoints,
    "Neither": lambda walk: None,
}


def _scores(walk_and_others):
    walk, others = walk_and_others
    maps = {"No map": None}
    for name, marks in MARKS.items():
        surveys = [survey_of(other.layout, other.readings, marks(other)) for other in others]
        maps[name] = learn_map(walk.layout, surveys)
    return {
        name: [walk.scored(mode, radio_map=radio_map) for mode in ("live", "smoothed")]
        for name, radio_map in maps.items()
    }


def _scene_scores(scene):
    survey = scene.but(seconds=SURVEY_S, seed=scene.scenario.seed + 1000, walk="normal")
    return _scores((walks.quick(scene), [walks.quick(survey)]))


def report(data, fitting):
    scenes = inputs.scenes(8, fitting)
    results = {f"{len(scenes)} scenes": in_parallel(_scene_scores, scenes)}
    for name in walks.MEASURED if data else ():
        every = walks.measured(data, name)
        splits = [(walk, [other for other in every if other is not walk]) for walk in every]
        results[f"`measured/{name}`"] = in_parallel(_scores, splits)
    rows = []
    for name, group in results.items():
        for kind in group[0]:
            live, smoothed = zip(*(result[kind] for result in group), strict=True)
            rows.append([name, kind, spread(live), spread(smoothed), coverage(live)])
    print_table(["Input", "Map from", "`live`", "`smoothed`", "Within radius"], rows)
