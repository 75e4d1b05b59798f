"""`live` with one part of its model taken out at a time."""

from contextlib import ExitStack
from unittest.mock import patch

from benchmarks.accuracy import walks
from benchmarks.accuracy.walks import in_parallel, spread
from benchmarks.measure import print_table
from scatterfix.tracker.measurement import observations as observe

NONE = 1e-3  # a spread of nothing, which can still be divided by
WITHOUT = {
    "Nothing": {},
    "Phase": None,
    "Rival survivors": {"max_survivors": 1},
    "Lasting velocity": {"turn_s": NONE},
    "Learnt offsets": {"offset_db": NONE},
    "Shadowing in the state": {"shadow_m": NONE},
    "Wall, hole and side losses": dict.fromkeys(
        ["wall_loss_db", "hole_loss_db", "side_loss_db", "loss_spread_db"], NONE
    ),
    "Phase ripple": {"ripple_m": NONE},
    "Phase shrinkage": {"shrink_range": 0.0, "shrink_jitter": 0.0},
    "Detours of hidden anchors": {"detour_m": NONE},
    "Anchors astray": {"astray_m": NONE},
}


def _scores(walk):
    scores = {}
    for name, changes in WITHOUT.items():
        with ExitStack() as stack:
            for model in "WITH_PHASE", "POWER_ONLY", "BEACONS":
                changed = getattr(observe, model)._replace(**changes or {})
                stack.enter_context(patch.object(observe, model, changed))
            scores[name] = (walk.powers_only() if changes is None else walk).scored()
    return scores


def report(scenes, data):
    inputs = {f"{len(scenes)} scenes": in_parallel(walks.simulated, scenes)}
    if data:
        inputs["Recordings"] = [walks.recorded(data, name) for name in walks.RECORDINGS]
        inputs |= {f"`measured/{name}`": walks.measured(data, name) for name in walks.MEASURED}
    results = [in_parallel(_scores, group) for group in inputs.values()]
    rows = [
        [name, *(spread([scores[name] for scores in group]) for group in results)]
        for name in WITHOUT
    ]
    print_table(["Without", *inputs], rows)
