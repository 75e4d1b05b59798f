"""Simulated walks through the real extractor, shared by the live tracker's tests."""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.accuracy.walks import simulated
from benchmarks.scenes import Scene
from scatterfix.examples import example_path
from scatterfix.pipeline.simulation import Scenario
from scatterfix.site import load_site
from scatterfix.tracker import LiveTracker


@cache
def hall(*faults, seconds=40.0, seed=0, walk="normal"):
    scenario = Scenario(seed=seed, walk=walk, faults=faults)
    return simulated(Scene("hall", "hall", load_site(example_path("hall")), scenario, seconds))


def followed(walk, **options):
    """The tracker after the walk, and its fixes."""
    tracker = LiveTracker(walk.layout, **options)
    return tracker, [fix for part in walk.readings for fix in tracker.push(part)] + tracker.flush()


def median_m(walk, fixes, from_s=10.0):
    return np.median(walk.score([fix for fix in fixes if fix.t >= from_s])[1])


def rows(readings, which):
    arrays = {k: v[which] for k, v in vars(readings).items() if isinstance(v, np.ndarray)}
    return replace(readings, **arrays)


def joined(parts):
    names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
    return replace(parts[0], **{n: np.concatenate([getattr(p, n) for p in parts]) for n in names})
