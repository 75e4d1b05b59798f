"""`live` when something goes wrong at the site, and at rest."""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy import inputs, walks
from benchmarks.accuracy.walks import in_parallel, median_m
from benchmarks.measure import print_table
from scatterfix.tracker import Calibration, Health, LiveTracker, track
from scatterfix.tracker.calibration.stored import AnchorOffset, Estimate

SECONDS = 120.0
START_S = 30.0
CARRIED_S = 5.0
REST_S = 120.0
FOUND_M = 1.0

# Each fault's spelling for the simulator, and the health that should come of it.
FAULTS = {
    "None": (None, None),
    "An anchor is dead from the start": ("dead:{}", Health.DEAD),
    "An anchor dies": (f"dead:{{}}@{START_S}", Health.DEAD),
    "An anchor is 3 m off from the start": ("moved:{}", Health.MOVED),
    "An anchor is moved 3 m": (f"moved:{{}}@{START_S}", Health.MOVED),
    "An anchor is blocked by 15 dB": (f"blocked:{{}}@{START_S}", Health.BLOCKED),
    "The gain falls by 10 dB": (f"gain@{START_S}", None),
    "The transmitter weakens by 10 dB": (f"power@{START_S}", None),
    "Carried off while unheard": (f"carried@{START_S}-{START_S + CARRIED_S}", None),
}
WRONG_START = "A stored calibration is wrong by 10 dB"


def _watched(walk, culprit, wanted, calibration=None):
    """The scores from START_S on; whether the fault was named; whether another one was."""
    tracker, fixes, said = LiveTracker(walk.layout, calibration=calibration), [], set()
    for part in walk.readings:
        fixes += tracker.push(part)
        said |= {(anchor.id, anchor.health) for anchor in tracker.diagnosis().anchors}
    said = {each for each in said if each[1] not in (Health.OK, Health.UNHEARD)}
    scores = walk.score([fix for fix in fixes if fix.t > START_S and fix.x is not None])
    return scores, (culprit, wanted) in said, any(not wanted or k != culprit for k, _ in said)


def _wrong(layout):
    signs = np.random.default_rng(0).choice([-1, 1], len(layout.anchor_ids))
    offsets = {
        name: AnchorOffset(x, y, Estimate(10.0 * sign, 0.5))
        for name, (x, y, _), sign in zip(layout.anchor_ids, layout.anchors, signs, strict=True)
    }
    return Calibration(layout.carrier_hz, {"exponent": Estimate(3.0, 0.05)}, offsets)


def _results(scene):
    anchors, results = scene.site.anchors, {}
    culprit = anchors[scene.scenario.seed % len(anchors)].id
    for name, (fault, wanted) in FAULTS.items():
        walk = walks.simulated(scene.but(SECONDS, faults=[fault.format(culprit)] if fault else []))
        results[name] = _watched(walk, culprit, wanted)
        if not fault:
            wrong = _watched(walk, culprit, None, _wrong(walk.layout))
    return {**results, WRONG_START: wrong}


def _wander_m(scene):
    """The distance from their own median that holds 95% of the fixes at rest."""
    walk = walks.quick(scene.but(REST_S, walk="still"))
    wander = []
    for readings in walk.readings, [replace(part, pair=None) for part in walk.readings]:
        xy = np.array([(f.x, f.y) for f in track(walk.layout, readings) if f.x is not None])
        wander.append(np.percentile(np.hypot(*(xy - np.median(xy, axis=0)).T), 95))
    return wander


def report(data, fitting):
    scenes = inputs.scenes(24, fitting)
    about_eight = [scene for scene in scenes if 7 <= len(scene.site.anchors) <= 10]
    results, rows = in_parallel(_results, about_eight), []
    healthy_m = median_m([result["None"][0] for result in results])
    for name in results[0]:
        scores, named, blamed = zip(*(result[name] for result in results), strict=True)
        growth = f"{median_m(scores) / healthy_m - 1:+.0%}"
        noticed = str(sum(named)) if FAULTS.get(name, (None, None))[1] else ""
        rows.append([name, walks.spread(scores), growth, noticed, str(sum(blamed))])
    named = f"Named, of {len(results)}"
    print_table(["Fault", "`live`", "Median grows", named, "A sound anchor blamed"], rows)

    back = [result["Carried off while unheard"][0] for result in results]
    after_m = np.array([np.interp(START_S + CARRIED_S + 5, t, errors) for t, errors, _ in back])
    print(
        f"\nCarried off: 5 s after the signal returns, {(after_m < FOUND_M).sum()} of {len(back)} "
        f"are within {FOUND_M:g} m, and the worst is {after_m.max():.2f} m off."
    )
    phase, power = np.max(in_parallel(_wander_m, scenes[::3]), axis=0)
    print(
        f"At rest for {REST_S:g} s in {len(scenes[::3])} scenes: in the worst, 95% of fixes lie "
        f"within {phase:.3f} m of their median, and within {power:.3f} m with powers only."
    )
