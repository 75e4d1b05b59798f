"""`live` in whole buildings: floors, several carriers and large halls."""

import numpy as np

from benchmarks import buildings
from benchmarks.accuracy import walks
from benchmarks.accuracy.walks import coverage, in_parallel, spread
from benchmarks.measure import print_row, print_table
from benchmarks.scenes import FITTING_SEEDS, REPORTING_SEEDS

AFTER_STAIRS_S = 3.0
FOUND_S, FOUND_M = 15.0, 2.0
CASES = {
    "One floor": (4, lambda seed, room: buildings.floors(seed, room, 1)),
    "Two floors": (4, buildings.floors),
    "Four channels, a hop every 0.4 s": (4, buildings.hopping),
    "Two transmitters": (4, buildings.two_transmitters),
    "– the first alone": (4, lambda seed, room: buildings.two_transmitters(seed, room, (0,))),
    "– the second alone": (4, lambda seed, room: buildings.two_transmitters(seed, room, (1,))),
    "100 × 100 m, 64 tags": (10, buildings.large_hall),
    "– its transmitter not listed": (
        10,
        lambda *a: buildings.unlisted_transmitters(buildings.large_hall(*a)),
    ),
    "200 × 100 m, racks, 200 tags": (10, buildings.warehouse),
}


def _result(case):
    name, seed, room = case
    scene = CASES[name][1](seed, room)
    walk, floors = walks.quick(scene), np.array(scene.floors())
    fixes, t = walk.fixes(), walk.truth[0]
    changes_s = t[1:][floors[1:] != floors[:-1]]
    wrong = [
        fix.floor != floors[min(np.searchsorted(t, fix.t), len(t) - 1)]
        for fix in fixes
        if fix.x is not None and not (np.abs(fix.t - changes_s) < AFTER_STAIRS_S).any()
    ]
    return walk.score(fixes), wrong


def report(data, fitting):
    seeds = FITTING_SEEDS if fitting else REPORTING_SEEDS
    found = f"Within {FOUND_M:g} m at {FOUND_S:g} s"
    print_table(
        ["Site", "Room", "`live`", "In the radius, from the first fix", found, "Wrong floor"]
    )
    for name, (count, _) in CASES.items():
        for room in "empty", "lived-in":
            results = in_parallel(_result, [(name, seed, room) for seed in seeds[:count]])
            scores, wrong = zip(*results, strict=True)
            near = sum(errors[np.searchsorted(t, FOUND_S)] < FOUND_M for t, errors, _ in scores)
            settled = [each[:, each[0] >= walks.SETTLE_S] for each in scores]
            cells = spread(settled), coverage(scores), f"{near} of {count}"
            print_row(name, room, *cells, f"{np.concatenate(wrong).mean():.1%}")
