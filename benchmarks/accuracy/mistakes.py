"""Sites that were set up wrongly: is the mistake named, and is a sound site left alone?"""

from dataclasses import replace

import numpy as np

from benchmarks import buildings
from benchmarks.accuracy import inputs, walks
from benchmarks.accuracy.walks import in_parallel
from benchmarks.measure import print_row, print_table
from scatterfix.tracker import Health, LiveTracker

SITES = 24
NAMED_S = 30.0
SOUND_SITES, SOUND_S = 48, 300.0


def swapped_iq(walk: walks.Walk) -> walks.Walk:
    def swap(r):
        upper, lower, pair = r.lower.conj(), r.upper.conj(), r.pair.conj()
        return replace(r, upper=upper, lower=lower, pair=pair, mixer_hz=-r.mixer_hz)

    return walk.changed(swap)


def _outside(scene):
    away_m = (6, 10, 20, 60)[scene.scenario.seed // 2 % 4]
    return walks.quick(buildings.outside(scene.set(tag_loss_db=0), away_m))


def _in_feet(scene):
    walk = walks.quick(buildings.wrong_unit(scene))
    return replace(walk, truth=(walk.truth[0], walk.truth[1] / 0.3048))


# How to make each from a sound scene, and words of the notice that names it.
MISTAKES = {
    "6 to 60 m outside": (_outside, "outside"),
    "The site in feet": (_in_feet, "feet"),
    "Two tags swapped": (lambda scene: walks.quick(buildings.swapped(scene)), "each other's"),
    "I and Q swapped": (lambda scene: swapped_iq(walks.quick(scene)), "I and Q"),
}


def watched(walk):
    """The fixes, and the time at which each warning was first given."""
    tracker, fixes, said = LiveTracker(walk.layout), [], {}
    for part in walk.readings:
        for fix in (new := tracker.push(part)):
            for notice in fix.notices:
                if notice.code != "not_moved_yet":
                    said.setdefault(notice.text, fix.t)
        fixes += new
        for anchor in tracker.diagnosis().anchors:
            if anchor.health not in (Health.OK, Health.UNHEARD):
                said.setdefault(f"{anchor.id} is {anchor.health}", part.t[-1])
    return fixes, said


def _result(case):
    make, words = MISTAKES[case[0]]
    walk = make(case[1])
    fixes, said = watched(walk)
    _, errors, radii = walk.score(fixes)
    named_s = min((t for text, t in said.items() if words in text), default=np.inf)
    return named_s, np.mean(errors > radii), np.isfinite(radii).mean()


def _false_warnings(scene):
    return [
        f"{scene.name}, {t:.0f} s: {text}" for text, t in watched(walks.quick(scene))[1].items()
    ]


def report(data, fitting):
    scenes = inputs.scenes(SITES, fitting)
    named = f"Named in {NAMED_S:g} s", "In 60 s"
    print_table(["Mistake", *named, "Fixes with a position", "With the truth outside the radius"])
    for name in MISTAKES:
        named_s, wrong, placed = np.array(in_parallel(_result, [(name, s) for s in scenes])).T
        counts = [f"{(named_s <= limit).sum()} of {SITES}" for limit in (NAMED_S, 60)]
        print_row(name, *counts, f"{placed.mean():.0%}", f"{wrong.mean():.0%}")
    sound = [each.but(SOUND_S) for each in inputs.scenes(SOUND_SITES, fitting, walk=None)]
    warnings = [line for lines in in_parallel(_false_warnings, sound) for line in lines]
    hours = SOUND_SITES * SOUND_S / 3600
    print(
        f"\n{len(warnings)} false warnings in {hours:g} hours in sound rooms.", *warnings, sep="\n"
    )
