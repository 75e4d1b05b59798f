"""`live` with one part of its model taken out at a time, on the inputs that may be fitted on."""

from functools import partial

from benchmarks.accuracy import inputs
from benchmarks.accuracy.constants import changed
from benchmarks.accuracy.walks import coverage, in_parallel, spread
from benchmarks.measure import print_row, print_table

NONE = 1e-3  # a spread of nothing, which can still be divided by
WITHOUT = {
    "Nothing": {},
    "Phase": None,
    "The direct ray": {"direct_m": NONE},
    "The echoes' band": {"echo_share": 0.0},
    "Learnt losses, and the body": {"body_loss_db": 0.0, "loss_spread_db": NONE},
    "A steady clock": {"clock_wander_hz": 5.0},
    "Power": {"fading_db": 1e3},
    "Learnt offsets": {"offset_db": NONE},
    "Shadowing": {"shadow_db": NONE},
    "Manoeuvres": {"manoeuvre_m_s": 0.55, "cruise_m_s": 0.55},
    "Flattening and jumps": {"LEAST_EFFECTIVE": 0.0, "JUMPS": 1e-9, "SEARCH_JUMPS": 1e-9},
}


def _scored(changes, walk):
    with changed("WITH_PHASE", changes or {}):
        return (walk.powers_only() if changes is None else walk).scored()


def report(data, fitting):
    groups = inputs.for_fitting(data, 12)
    print_table(["Without", *groups])
    for name, changes in WITHOUT.items():
        results = [in_parallel(partial(_scored, changes), group) for group in groups.values()]
        print_row(name, *(f"{spread(scores)}, {coverage(scores)}" for scores in results))
