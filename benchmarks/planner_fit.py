"""Fits the constants of `planner/information.py` to the live tracker's errors.

python -m benchmarks.planner_fit [WALKS]

Each walk is in a lived-in scene of its own from the fitting seeds, with anchors at random places.
"""

import sys
from dataclasses import astuple, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import spearmanr

from benchmarks.scenes import FITTING_SEEDS, Scene, scene
from scatterfix.pipeline.layout import layout_of
from scatterfix.planner.floors import FloorGrid
from scatterfix.planner.information import WEIGHTS, Information, Weights, nearness
from scatterfix.planner.propagation import Propagation
from scatterfix.reports.evaluate import errors_m
from scatterfix.site import Site
from scatterfix.tracker import track

KINDS = "rooms", "hall", "l-shape", "rooms", "corridor", "furnished", "ring", "rooms", "short"
WALK_S = 40
FROM_S = 10  # the tracker learns the anchors' offsets first
SIMULATED_RECEIVER = "pluto"  # the planner's name for the simulator's default
EVERY = 3  # fixes; neighbours say the same
PRIOR = 3.0  # in fixes, for a weight that changes by a factor of e


def scattered(number: int) -> Scene:
    """A scene with some of its anchors, each moved to a place that the planner could choose."""
    rng = np.random.default_rng(number)
    own = scene(KINDS[number % len(KINDS)], FITTING_SEEDS[number], "lived-in", "normal")
    spots = rng.permutation(FloorGrid(own.site, 0).spots(300))[: rng.integers(4, 10)].tolist()
    pairs = zip(own.site.anchors, spots, strict=False)
    anchors = [anchor.model_copy(update={"x": x, "y": y}) for anchor, (x, y) in pairs]
    site = own.site.model_copy(update={"anchors": anchors})
    return replace(own.but(WALK_S, settings={}), site=site, through_iq=False)


def walked(each: Scene) -> tuple[np.ndarray, np.ndarray]:
    """The true places (N, 2) of the fixes, and their errors (N,)."""
    fixes = [fix for fix in track(layout_of(each.site), each.readings()) if fix.t >= FROM_S]
    places = each.simulation().position(np.array([fix.t for fix in fixes]))
    return places, np.nan_to_num(errors_m(fixes, *each.truth()), nan=np.inf)


def fit(walks: list[tuple[Site, np.ndarray, np.ndarray]]) -> tuple[Weights, np.ndarray]:
    """The weights with the least error in log(forecast / error), and the forecasts that they give.

    A weak prior keeps a weight near its present value where the walks say little of it.
    """
    inputs = []
    for site, places, _ in walks:
        model = Propagation(site, SIMULATED_RECEIVER)
        information = Information(model, model.floors[0], places[::EVERY])
        signals = information.signals(model.floors[0].anchors)
        inputs.append((signals, information.shape, places[::EVERY]))
    logs = np.log(np.concatenate([errors[::EVERY] for *_, errors in walks]).clip(0.03, 5))
    start = np.log(astuple(WEIGHTS))

    def forecasts(x: np.ndarray) -> list[np.ndarray]:
        weights = Weights(*np.exp(x))
        return [
            nearness(places, places, weights.carry_m)
            @ weights.errors_m(weights.terms(*signals).sum(axis=2, keepdims=True), shape)[:, 0]
            for signals, shape, places in inputs
        ]

    def residuals(x: np.ndarray) -> np.ndarray:
        return np.append(np.log(np.concatenate(forecasts(x))) - logs, x - start)

    def loss(squares: np.ndarray) -> np.ndarray:
        """Nearly the absolute value for fixes, to fit their median; the square for the prior."""
        root = np.sqrt(1 + squares / 0.1)
        rho = np.array([0.2 * (root - 1), 1 / root, -5 / root**3])
        rho[:, len(logs) :] = PRIOR * np.array([squares, squares**0, 0 * squares])[:, len(logs) :]
        return rho

    best = least_squares(residuals, start, loss=loss, ftol=1e-5).x
    return Weights(*np.exp(best).round(1).tolist()), np.array(list(map(np.median, forecasts(best))))


def report(walks: list[tuple[Site, np.ndarray, np.ndarray]]) -> None:
    weights, forecast_m = fit(walks)
    simulated_m = [np.median(errors) for *_, errors in walks]
    print(weights)
    print(f"Rank correlation over single walks: {spearmanr(forecast_m, simulated_m)[0]:.2f}")
    print(f"Forecast over simulated: {np.median(forecast_m / simulated_m):.2f}")


if __name__ == "__main__":
    scenes = map(scattered, range(int(sys.argv[1]) if sys.argv[1:] else 94))
    report([(each.site, *walked(each)) for each in scenes])
