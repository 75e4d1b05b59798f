"""Median and 90th-percentile error of each mode, and how often the radius holds the truth."""

import numpy as np

from benchmarks.accuracy import walks
from benchmarks.accuracy.walks import coverage, in_parallel, spread
from benchmarks.measure import print_table
from scatterfix.tracker import LiveTracker

MODES = "centroid", "paper", "live", "smoothed"
LAG_S = 2.0


def _scores(walk):
    tracker = LiveTracker(walk.layout, lag_s=LAG_S)
    for part in walk.readings:
        tracker.push(part)
    late = walk.score([fix for fix in tracker.lagged() if fix.t >= walk.from_s])
    return {"late": late, **{mode: walk.scored(mode) for mode in MODES}}


def _row(name, results):
    of = {key: [result[key] for result in results] for key in results[0]}
    errors = [spread(of[key]) for key in ("centroid", "paper", "live", "late", "smoothed")]
    return [name, *errors, f"{coverage(of['live'])} / {coverage(of['smoothed'])}"]


def report(scenes, data):
    rows = []
    if data:
        results = in_parallel(_scores, [walks.recorded(data, name) for name in walks.RECORDINGS])
        rows += [_row(f"`{n}`", [r]) for n, r in zip(walks.RECORDINGS, results, strict=True)]
    simulated = in_parallel(walks.simulated, scenes)
    results = in_parallel(_scores, simulated)
    groups = {}
    for label in (lambda scene: scene.kind), (lambda scene: f"{scene.scenario.walk} walks"):
        for scene, result in zip(scenes, results, strict=True):
            groups.setdefault(label(scene), []).append(result)
    rows.append(_row(f"**All {len(scenes)} scenes**", results))
    rows += [_row(f"– {name}", group) for name, group in groups.items()]
    powers = in_parallel(_scores, [walk.powers_only() for walk in simulated])
    rows.append(_row("The same, powers only", powers))
    each_walk = []
    for name in walks.MEASURED if data else ():
        real = in_parallel(_scores, walks.measured(data, name))
        rows.append(_row(f"`measured/{name}`", real))
        each_walk += [(f"`measured/{name}`", real)]
    header = ["Input", "`centroid`", "`paper`", "`live`", f"`live`, {LAG_S:g} s late", "`smoothed`"]
    print_table([*header, "Within radius"], rows)
    print()
    for name, group in [("Scenes", results), *each_walk]:
        for mode in ("live", "smoothed"):
            medians = [np.median(result[mode][1]) for result in group]
            print(f"{name}, `{mode}`, walk by walk: {', '.join(f'{m:.2f}' for m in medians)}")
