"""The figure of `evaluate`: each floor's paths, and the error's distribution and history."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from scatterfix.arrays import Floats
from scatterfix.files.trajectory import floor_key
from scatterfix.reports.drawing import COLOURS, INK, draw_site
from scatterfix.reports.evaluate import Score
from scatterfix.site import Site

MAX_PLANS = 6  # the floors on which the most time was spent


def evaluation_figure(names: Sequence[str], scores: Sequence[Score], site: Site | None) -> Figure:
    longest = max(scores, key=lambda score: score.rows)
    visits = Counter(longest.truth_floor)
    floors = [floor for floor in visits if floor in dict(visits.most_common(MAX_PLANS))]
    width, depth = np.ptp(site.area.outline if site else longest.truth_xy, axis=0) + 1
    if width > 2 * depth:
        figure = Figure(figsize=(11, 4.5 + 2 * len(floors)), layout="constrained")
        grid = figure.add_gridspec(len(floors) + 1, 2, height_ratios=[*[2] * len(floors), 3])
        plans = [figure.add_subplot(grid[row, :]) for row in range(len(floors))]
        spread, history = (figure.add_subplot(grid[-1, column]) for column in (0, 1))
    else:
        figure = Figure(figsize=(7 + 4 * len(floors), 6.5), layout="constrained")
        ratios = [*[np.clip(width / depth, 0.6, 1.3)] * len(floors), 1]
        grid = figure.add_gridspec(2, len(floors) + 1, width_ratios=ratios)
        plans = [figure.add_subplot(grid[:, column]) for column in range(len(floors))]
        spread, history = (figure.add_subplot(grid[row, -1]) for row in (0, 1))

    colours = [COLOURS[i % len(COLOURS)] for i in range(len(scores))]
    for plan, floor in zip(plans, floors, strict=True):
        _draw_floor(plan, floor, site)
        plan.plot(*_on(floor, longest, longest.truth_xy), "--", color=INK, linewidth=1.6, zorder=3)
        for score, colour in zip(scores, colours, strict=True):
            x, y = _on(floor, score, score.xy)
            plan.plot(x, y, color=colour, linewidth=1, alpha=0.8)
            plan.plot(x[score.on_wrong_floor], y[score.on_wrong_floor], "x", color=colour)
    for score, colour in zip(scores, colours, strict=True):
        history.plot(score.t, score.errors_m, color=colour, linewidth=0.9)
        wrong = score.on_wrong_floor
        history.plot(score.t[wrong], score.errors_m[wrong], "x", color=colour)
        errors = np.sort(score.errors_m[~np.isnan(score.errors_m)])
        spread.step(np.r_[0, errors], np.linspace(0, 1, len(errors) + 1), colour, where="post")

    spread.set(title="Positions within an error", xlabel="error (m)", xlim=0, ylim=(0, 1.01))
    spread.set_yticks([0, 0.25, 0.5, 0.75, 0.9, 1])
    spread.yaxis.set_major_formatter(PercentFormatter(1))
    history.set(title="Error over time", xlabel="t (s)", ylabel="error (m)", ylim=0)
    for each in spread, history:
        each.grid(True)
    lines = [Line2D([], [], color=INK, linestyle="--"), *(Line2D([], [], color=c) for c in colours)]
    labels = ["truth", *map(_label, names, scores)]
    legend = figure.legend(
        lines, ["?"] * len(lines), loc="outside lower center", ncols=2, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given directly, a name that begins with _ would be left out
    return figure


def _draw_floor(plan: Axes, floor: str | None, site: Site | None) -> None:
    if site:
        names = {floor_key(each.name): each.name for each in site.floors}
        draw_site(plan, site, names.get(floor_key(floor)))
    title = ", ".join(filter(None, [site.name if site else None, floor])) or "Paths"
    plan.set(title=title, xlabel="x (m)", ylabel="y (m)")
    plan.set_aspect("equal", adjustable="datalim")


def _on(floor: str | None, score: Score, xy: Floats) -> Floats:
    """(2, rows) x and y while the receiver really was on this floor, and NaN at other times."""
    return np.where([each == floor for each in score.truth_floor], xy.T, np.nan)


def _label(name: str, score: Score) -> str:
    if np.isnan(score.median_m):
        return f"{name}: no position"
    parts = [f"median {score.median_m:.2f} m", f"90% {score.p90_m:.2f} m"]
    if score.wrong_floor > 0:
        parts.append(f"wrong floor (×) {score.wrong_floor:.1%}")
    if not np.isnan(score.yaw_median_deg):
        parts.append(f"yaw {score.yaw_median_deg:.1f}°")
    return f"{name}: {', '.join(parts)}"
