"""The figure of `evaluate`: the paths, the error's distribution, and the error over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scatterfix.reports.drawing import COLOURS, INK, draw_site
from scatterfix.reports.evaluate import Score
from scatterfix.site import Site


def evaluation_figure(names: Sequence[str], scores: Sequence[Score], site: Site | None) -> Figure:
    longest = max(scores, key=lambda score: score.rows)
    width, depth = np.ptp(site.area.outline if site else longest.truth_xy, axis=0) + 1
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    if width > 2 * depth:
        axes = figure.subplot_mosaic("pp;dt")
    else:
        axes = figure.subplot_mosaic("pd;pt", width_ratios=[np.clip(width / depth, 0.6, 1.3), 1])
    plan, spread, history = axes["p"], axes["d"], axes["t"]

    if site:
        draw_site(plan, site)
    lines = plan.plot(*longest.truth_xy.T, color=INK, linewidth=1.6, linestyle="--", zorder=3)
    labels = ["truth"]
    for i, (name, score) in enumerate(zip(names, scores, strict=True)):
        colour = COLOURS[i % len(COLOURS)]
        lines += plan.plot(*score.xy.T, color=colour, linewidth=1, alpha=0.8)
        history.plot(score.t, score.errors_m, color=colour, linewidth=0.9)
        errors = np.sort(score.errors_m[~np.isnan(score.errors_m)])
        spread.step(np.r_[0, errors], np.linspace(0, 1, len(errors) + 1), colour, where="post")
        figures = f"median {score.median_m:.2f} m, 90% {score.p90_m:.2f} m"
        labels.append(f"{name}: {figures if len(errors) else 'no position'}")

    plan.set(title=site.name if site else "Paths", xlabel="x (m)", ylabel="y (m)")
    plan.set_aspect("equal", adjustable="datalim")
    spread.set(title="Positions within an error", xlabel="error (m)", xlim=0, ylim=(0, 1.01))
    spread.set_yticks([0, 0.25, 0.5, 0.75, 0.9, 1])
    spread.yaxis.set_major_formatter(PercentFormatter(1))
    history.set(title="Error over time", xlabel="t (s)", ylabel="error (m)", ylim=0)
    for each in spread, history:
        each.grid(True)
    legend = figure.legend(
        lines, ["?"] * len(lines), loc="outside lower center", ncols=2, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given directly, a name that begins with _ would be left out
    return figure
