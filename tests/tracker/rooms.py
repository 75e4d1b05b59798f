"""Simulated walks, shared by the live tracker's tests."""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.accuracy import walks
from benchmarks.scenes import Scene, scene
from scatterfix.examples import example_path
from scatterfix.pipeline.simulation import Scenario
from scatterfix.site import load_site
from scatterfix.tracker import LiveTracker


@cache
def hall(*faults, seconds=30.0, seed=0, walk="normal"):
    """The empty example hall. The plain walk and the receiver's faults go through real IQ."""
    scenario = Scenario(seed=seed, walk=walk, faults=faults)
    is_plain = not (faults or seed or walk != "normal")
    needs_iq = any(fault.startswith(("gain", "carried")) for fault in faults)
    made = walks.simulated if is_plain or needs_iq else walks.quick
    return made(Scene("hall", "hall", load_site(example_path("hall")), scenario, seconds))


@cache
def lived_in(kind="hall", seed=150, walk="normal", seconds=30.0):
    return walks.quick(scene(kind, seed, "lived-in", walk).but(seconds))


def followed(walk, **options):
    """The tracker after the walk, and its fixes."""
    tracker = LiveTracker(walk.layout, **options)
    return tracker, [fix for part in walk.readings for fix in tracker.push(part)] + tracker.flush()


def median_m(walk, fixes, from_s=10.0):
    return np.median(walk.score([fix for fix in fixes if fix.t >= from_s])[1])


def codes(fixes):
    return {notice.code for fix in fixes for notice in fix.notices}


def rows(readings, which):
    arrays = {k: v[which] for k, v in vars(readings).items() if isinstance(v, np.ndarray)}
    return replace(readings, **arrays)


def joined(parts):
    names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
    return replace(parts[0], **{n: np.concatenate([getattr(p, n) for p in parts]) for n in names})
