"""`viterbi` mode beside the centroid, from 10 s on.

python -m benchmarks.online_viterbi            simulated scenes that are kept for reporting
python -m benchmarks.online_viterbi fitting    those that its constants were chosen on
python -m benchmarks.online_viterbi buildings  floors, carriers and large sites
python -m benchmarks.online_viterbi FOLDER     recordings and logs, each with its site and truth
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.buildings import BUILDINGS
from benchmarks.measure import print_row, print_table
from benchmarks.scenes import FITTING_SEEDS, REPORTING_SEEDS, scene
from scatterfix.errors import InputError
from scatterfix.files.truth import read_truth
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.offline.walks import open_walk
from scatterfix.reports.evaluate import errors_m
from scatterfix.site import load_site
from scatterfix.tracker.paper.centroid import track_centroid
from scatterfix.tracker.paper.online import track_viterbi

ROOMS = {
    "empty": ("short", "hall", "long", "rooms"),
    "lived-in": ("short", "hall", "long"),
    "metal": ("ceiling",),
}


def of_scenes(scenes):
    return ((each.site, list(each.readings()), each.truth()) for each in scenes)


def of_files(paths):
    for path in paths:
        name = path.name.split(".")[0]
        own = path.with_name(f"{name}.toml")
        site = load_site(own if own.exists() else path.with_name("site.toml"))
        truth = read_truth(path.with_name(f"{name}.truth.csv"))
        yield site, list(open_walk(site, path).readings), truth


def groups(what: str):
    if what == "buildings":
        for name, make in BUILDINGS.items():
            yield name, of_scenes(make(seed) for seed in REPORTING_SEEDS[:2])
    elif what in ("fitting", "reporting"):
        seeds = (FITTING_SEEDS if what == "fitting" else REPORTING_SEEDS)[:4]
        for room, kinds in ROOMS.items():
            scenes = [scene(kind, seed, room) for kind in kinds for seed in seeds]
            yield room, of_scenes(replace(each, through_iq=False) for each in scenes)
    else:
        walks = {"simulated": "corridor-*.sigmf-meta", "lived-in": "*.sigmf-meta"}
        walks |= {"channels": "*.sigmf-meta"}
        walks |= dict.fromkeys(["measured/office", "measured/flat"], "*.powers.csv")
        for folder, pattern in walks.items():
            yield folder, of_files(sorted(Path(what, folder).glob(pattern)))


def scored(track, site, readings, truth) -> np.ndarray:
    """(N, 2): each fix's error and radius. The mode may refuse the site."""
    try:
        fixes = list(track(layout_of(site), readings))
    except InputError:
        return np.full((1, 2), np.nan)
    fixes = [fix for fix in fixes if fix.t >= fixes[0].t + 10 and fix.x is not None]
    rows = np.column_stack([errors_m(fixes, *truth), [fix.radius_95_m for fix in fixes]])
    return rows[np.isfinite(rows[:, 0])]


def main(what: str = "reporting") -> None:
    columns = "Input", "Median, m", "90th, m", "Radius, m", "Inside", "Centroid, m", "CPU"
    print_table(columns)
    for name, walks in groups(what):
        ours, baseline, cpu_s, seconds = [], [], 0.0, 0.0
        for site, readings, truth in walks:
            start_s = time.process_time()
            ours.append(scored(track_viterbi, site, readings, truth))
            cpu_s += time.process_time() - start_s
            seconds += readings[-1].t[-1] - readings[0].t[0]
            baseline.append(scored(track_centroid, site, readings, truth))
        error_m, radius_m = np.vstack(ours).T
        figures = *np.percentile(error_m, [50, 90]), np.median(radius_m)
        print_row(
            name,
            *(f"{figure:.2f}" for figure in figures),
            f"{np.mean(error_m <= radius_m):.0%}",
            f"{np.median(np.vstack(baseline)[:, 0]):.2f}",
            f"{cpu_s / seconds:.1%}",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
