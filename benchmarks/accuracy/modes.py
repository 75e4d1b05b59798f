"""Median and 90th-percentile error of each mode, and how often the radius holds the truth."""

from benchmarks.accuracy import inputs, walks
from benchmarks.accuracy.walks import coverage, in_parallel, spread
from benchmarks.measure import print_row, print_table
from scatterfix.tracker import LiveTracker

LAG_S = 2.0
POOLS = "channels/", "lived-in/corridor-", "simulated/"
SCENES = {
    "16 lived-in scenes": (16, "lived-in", "normal"),
    "8 at a slow pace": (8, "lived-in", "slow"),
    "8 at a fast pace": (8, "lived-in", "fast"),
    "8 rooms full of metal": (8, "metal", "normal"),
    "8 empty rooms": (8, "empty", "normal"),
}


def _scores(walk):
    tracker = LiveTracker(walk.layout, lag_s=LAG_S)
    for part in walk.readings:
        tracker.push(part)
    late = walk.score([fix for fix in tracker.lagged() if fix.t >= walks.SETTLE_S])
    modes = "centroid", "viterbi", "live", "smoothed"
    return {"late": late, **{mode: walk.scored(mode) for mode in modes}}


def _print(name, results):
    of = {key: [result[key] for result in results] for key in results[0]}
    errors = [spread(of[key]) for key in ("centroid", "viterbi", "live", "late", "smoothed")]
    print_row(name, *errors, " / ".join(coverage(of[key]) for key in ("live", "late", "smoothed")))


def report(data, fitting):
    modes = ["`centroid`", "`viterbi`", "`live`", f"{LAG_S:g} s late", "`smoothed`"]
    print_table(["Input", *modes, "In the radius"])
    if data:
        recordings = inputs.recordings(data, fitting)
        results = dict(zip(recordings, in_parallel(_scores, recordings.values()), strict=True))
        for name, result in results.items():
            _print(f"`{name}`", [result])
        for pool in POOLS:
            _print(f"`{pool}*`", [each for name, each in results.items() if name.startswith(pool)])
        others = walks.subsets(recordings["channels/ceiling-12"], 8, 0 if fitting else 1000)
        _print("8 other choices of its antennas", in_parallel(_scores, others))
        for name in walks.MEASURED:
            _print(f"`measured/{name}`", in_parallel(_scores, walks.measured(data, name)))
    for name, (count, room, walk) in SCENES.items():
        group = in_parallel(walks.simulated, inputs.scenes(count, fitting, room, walk))
        _print(name, in_parallel(_scores, group))
        if count > 8:
            _print("The same, powers only", in_parallel(_scores, [w.powers_only() for w in group]))
