"""The paper's plots, drawn from our results."""

from collections.abc import Callable
from itertools import product

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scatterfix.arrays import Floats
from scatterfix.reports.drawing import BLUE, FLOOR, GREEN, INK, ORANGE
from scatterfix.reproduce.campaign import ANCHORS, REGION_Y, RUNS, Campaign
from scatterfix.reproduce.comparison import PUBLISHED_CAMPAIGN_M, PUBLISHED_M, ends
from scatterfix.reproduce.experiments import Results
from scatterfix.reproduce.study import CELLS_M, Outcomes, nominal
from scatterfix.sim.paper import CASES, CORRIDOR, TRANSMITTER, WALKS

_METHODS = ("proposed", BLUE, "-"), ("benchmark", ORANGE, "--")


def drawings(results: Results) -> dict[str, Callable[[], Figure]]:
    """What draws each plot, by its file's name."""
    return {
        "layout.png": _layout,
        "paths.png": lambda: _paths(results.outcomes),
        "errors.png": lambda: _errors(results.outcomes),
        "campaign.png": lambda: _campaign(results.campaigns),
    }


def _layout() -> Figure:
    figure = Figure(figsize=(3.4, 4.8), layout="constrained")
    plan = figure.subplots()
    plan.fill(*shapely.get_coordinates(CORRIDOR.inside).T, facecolor=FLOOR, edgecolor=INK)
    for case in CASES:
        plan.fill(*shapely.get_coordinates(case.area).T, color=BLUE, alpha=0.15, linewidth=0)
        (walk,) = plan.plot(*case.walk("U").T, color=BLUE, linewidth=1)
        (anchors,) = plan.plot(*case.channel.anchors.T, "o", color=INK, markersize=4)
        plan.text(1.6, case.area.centroid.y, f"Case {case.number}", va="center")
    (transmitter,) = plan.plot(*TRANSMITTER, "*", color=ORANGE, markersize=12)
    plan.legend([transmitter, anchors, walk], ["transmitter", "anchor", "U walk"], frameon=False)
    plan.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", yticks=range(0, 21, 2))
    return figure


def _paths(outcomes: Outcomes) -> Figure:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    plans = figure.subplots(1, 4, sharey=True)
    for plan, (shape, benchmark) in zip(plans, product(WALKS, (False, True)), strict=True):
        trial = nominal(CELLS_M[0], benchmark, shape)[1]
        outcome, (method, colour, _) = outcomes[trial], _METHODS[benchmark]
        plan.plot(*outcome.xy.T, color=colour, linewidth=0.8, alpha=0.8)
        plan.plot(*outcome.truth.T, color="black")
        for end, marker in (0, "^"), (-1, "v"):
            plan.plot(*outcome.truth[end], marker, color="black", markerfacecolor="white")
        plan.plot(*trial.case.channel.anchors.T, "o", color=INK, clip_on=False)
        plan.set(title=f"{shape} walk, {method}", xlabel="x (m)", xlim=(-1, 1), aspect="equal")
    plans[0].set(ylabel="y (m)", ylim=trial.case.area.bounds[1::2])
    figure.suptitle(f"Case {trial.case.number}, Δ = {CELLS_M[0]} m, simulated. The truth is black.")
    return figure


def _errors(outcomes: Outcomes) -> Figure:
    figure = Figure(figsize=(9, 5.4), layout="constrained")
    grid = figure.subplots(len(CELLS_M), len(CASES), sharex=True, sharey=True)
    for (row, cell_m), benchmark in product(zip(grid, CELLS_M, strict=True), (False, True)):
        for axes, trial in zip(row, nominal(cell_m, benchmark), strict=True):
            published = PUBLISHED_M[cell_m, benchmark]
            _distribution(axes, outcomes[trial].errors_m, published, *_METHODS[benchmark])
            axes.set(title=f"Case {trial.case.number}, Δ = {cell_m} m", xlim=(0, 1))
            axes.label_outer()
    grid[0, 0].legend(loc="lower right", fontsize="small", frameon=False)
    figure.suptitle("U walk, simulated. The marks span the paper's three cases.")
    return figure


def _campaign(campaigns: list[Campaign]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    along, spread = figure.subplots(1, 2)
    errors_m = np.concatenate([campaign.errors_m for campaign in campaigns])
    low, median, high = np.percentile(errors_m, [10, 50, 90], axis=0)
    y = campaigns[0].y
    along.plot(y, median, color=GREEN, label="median")
    along.fill_between(y, low, high, color=GREEN, alpha=0.2, linewidth=0, label="10% to 90%")
    along.vlines(ANCHORS[:, 1], 0, 1.3 * high.max(), INK, ":", linewidth=1, label="anchors")
    along.set(xlabel="reference y (m)", ylabel="error (m)", ylim=(0, 1.3 * high.max()))
    along.set_xlim(REGION_Y[0] - 0.1, REGION_Y[1] + 0.1)
    along.legend(loc="upper center", fontsize="small", frameon=False)

    baseline_m = np.concatenate([campaign.baseline_errors_m for campaign in campaigns])
    _distribution(spread, errors_m, PUBLISHED_CAMPAIGN_M["proposed"], "proposed", BLUE, "-")
    _distribution(spread, baseline_m, PUBLISHED_CAMPAIGN_M["baseline"], "baseline", ORANGE, "--")
    spread.set_xlim(0, 2.5)
    spread.legend(loc="lower right", fontsize="small", frameon=False)
    figure.suptitle(f"The campaign, simulated: {len(campaigns)} × {RUNS} runs")
    return figure


def _distribution(
    axes: Axes, errors_m: Floats, published: dict[int, str], name: str, colour: str, style: str
) -> None:
    axes.ecdf(errors_m.ravel(), color=colour, linestyle=style, label=name)
    for percent, figure in published.items():
        x, label = ends(figure), f"{name}, paper" if percent == 50 else None
        axes.plot(x, [percent / 100] * len(x), "d-", color=colour, markersize=5, label=label)
    axes.set(xlabel="error (m)", ylabel="share of positions", yticks=[0, 0.25, 0.5, 0.75, 0.9, 1])
    axes.grid(True)
