"""Writes the reproduction as a Markdown page with its figures."""

from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from scatterfix.errors import InputError
from scatterfix.output import atomic_output, require_writable
from scatterfix.reports.figures import save_figure
from scatterfix.reproduce.campaign import RUNS
from scatterfix.reproduce.comparison import (
    controls,
    percentiles_m,
    pooled_median_m,
    span,
    summary,
)
from scatterfix.reproduce.experiments import Results
from scatterfix.reproduce.figures import drawings
from scatterfix.reproduce.study import CELLS_M, SWEEP, nominal, swept
from scatterfix.sim.paper import CORRIDOR

REPORT = "report.md"


def prepare_folder(folder: Path) -> None:
    """Find out before the long work that its result can be saved."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "that is a file" if folder.is_file() else error.strerror
        raise InputError(f"{folder}: {cause}. Name a folder that can be written to.") from None
    require_writable(folder / REPORT)


def write_report(folder: Path, results: Results) -> None:
    """The page is written last, so it never names a plot that is missing."""
    for name, draw in drawings(results).items():
        save_figure(folder / name, draw)
    with atomic_output(folder / REPORT, binary=True) as file:
        file.write(_page(results).encode())


def _page(results: Results) -> str:
    def errors(cell_m: float, benchmark: bool, shape: str, percent: int) -> str:
        return span(percentiles_m(results.outcomes, nominal(cell_m, benchmark, shape), percent), 2)

    fine_m, coarse_m = CELLS_M
    proposed_m = [float(np.median(each.errors_m)) for each in results.campaigns]
    baseline_m = [float(np.median(each.baseline_errors_m)) for each in results.campaigns]
    return f"""\
# The paper, reproduced

Ruttik, Yiğitler, Liao, Sheverdyaev and Jäntti, "Backscatter Assisted Indoor NLOS Positioning",
arXiv 2606.17325. Made by `scatterfix reproduce --seed {results.seed}\
{"" if results.swept else " --quick"}`. **All of our figures are simulated.**

{summary(results)}

A range runs over Cases 1 to 3 on the U walk, or over the sweep's {len(SWEEP)} settings. The
campaign pools its simulated buildings, here {len(results.campaigns)}. A difference is between the
ranges' middles.

## The L-shaped corridor

The paper gives its layout only as a figure, which we do not have. This one follows its text, and
is not fitted to its results. The walls reflect {abs(CORRIDOR.reflection):g} of the amplitude, and
the walks go at 1 m/s.

![The corridor](layout.png)

![True and estimated paths](paths.png)

The paths jitter because the tracker takes a step every 8 ms, as in the paper's simulation. At that
rate the move limit allows 50 m/s. The paper gives no figures for the S walk. Our medians there are
{errors(fine_m, False, "S", 50)} m, and {errors(fine_m, True, "S", 50)} m for the benchmark.

![Error distributions](errors.png)

At Δ = {coarse_m} m the paper calls the two methods' 90th percentiles comparable. Ours are
{errors(coarse_m, False, "U", 90)} m, and {errors(coarse_m, True, "U", 90)} m for the benchmark.

**Why the benchmark has no lead here, and the 90th percentiles are higher.** The likely reason is
fading. At 20 MHz a tap is 15 m of path, so a wall bounce shares a tap with the line of sight and
the two interfere. The fades are narrower than a cell, so a cell-averaged fingerprint cannot follow
them. The paper does not say how strongly its walls reflect or how fast its receiver moves. These
controls each leave less fading in the readings:

{controls(results.outcomes)}

**Why the exponents differ.** The channel follows no one exponent. The estimate is the best fit to
these walls and these walks, and the search knows it only to 0.1.

## The sweep over δ, λ and R

{sweep_section(results)}

## The corridor campaign

![The campaign's errors](campaign.png)

The paper measured {RUNS} walks in a real corridor. We simulate as many in each building, with its
anchors, sampling and parameters.

**Why it differs.** The likely reasons are these:

- A building's fades and the levels of its tags are drawn at random, and the real ones are unknown.
  By building, the median is {span(proposed_m, 2)} m, and the baseline's {span(baseline_m, 2)} m.
- The paper does not say how wide its tracking window is. Ours is three cells, so the proposed
  method is either on the centre line or 0.4 m beside it, and its errors crowd there.
- Nothing in a simulated building changes between runs, so our offsets should vary less.

The simulator's defaults were set to be about as hard as the paper's corridor. So agreement here
checks the procedure, and does not confirm the paper's measurements.
"""


def sweep_section(results: Results) -> str:
    if not results.swept:
        return "Left out by `--quick`."
    lines = ["The paper finds δ = 4 dB, λ = 3 and R = 0.4 m best on both grids, by little.", ""]
    for cell_m in CELLS_M:
        medians = {s: pooled_median_m(results.outcomes, swept(cell_m, s)) for s in SWEEP}
        best = min(medians, key=medians.__getitem__)
        lines.append(
            f"- Δ = {cell_m} m: our best is δ = {best[0]:g} dB, λ = {best[1]:g} and "
            f"R = {best[2]:g} m, at {medians[best]:.3f} m. The paper's choice gives "
            f"{pooled_median_m(results.outcomes, nominal(cell_m)):.3f} m."
        )
    lines += ["", "Differences this small depend on the noise, so the best set can change with it."]
    return "\n".join(lines)
