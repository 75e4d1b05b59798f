"""Writes the reproduction as a Markdown page with its figures."""

from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from scatterfix.errors import InputError
from scatterfix.service.files.output import atomic_output, require_writable
from scatterfix.service.reproduce.campaign import RUNS
from scatterfix.service.reproduce.comparison import (
    pooled_median_m,
    span,
    study_rows,
    summary,
    table,
)
from scatterfix.service.reproduce.experiments import Results
from scatterfix.service.reproduce.figures import pictures
from scatterfix.service.reproduce.study import CELLS_M, SWEEP, nominal, swept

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
    """Everything is drawn before anything is written, and the page is written last."""
    for name, content in {**pictures(results), REPORT: _page(results).encode()}.items():
        with atomic_output(folder / name, binary=True) as file:
            file.write(content)


def _page(results: Results) -> str:
    def medians(benchmark: bool, bounces: bool, shape: str = "U") -> str:
        trials = nominal(CELLS_M[0], benchmark, shape, bounces)
        return span([pooled_median_m(results.outcomes, [trial]) for trial in trials], 2)

    buildings = len(results.campaigns)
    baseline_m = [float(np.median(each.baseline_errors_m)) for each in results.campaigns]
    return f"""\
# The paper, reproduced

Ruttik, Yiğitler, Liao, Sheverdyaev and Jäntti, "Backscatter Assisted Indoor NLOS Positioning",
arXiv 2606.17325. Made by `scatterfix reproduce --seed {results.seed}\
{"" if results.swept else " --quick"}`. **All of our figures are simulated.**

{summary(results)}

A range runs over Cases 1 to 3 on the U walk, over the sweep's {len(SWEEP)} settings, or over the
campaign's simulated buildings, here {buildings}. A difference is between the ranges' middles.

## The L-shaped corridor

The paper gives its layout only as a figure, which we do not have. We chose this one from its text
before running the tracker, and have not adjusted it.

![The corridor](layout.png)

![True and estimated paths](paths.png)

The paths jitter because the tracker takes a step every 8 ms, as in the paper's simulation. At that
rate the move limit allows 50 m/s. The paper gives no figures for the S walk. Our medians there are
{medians(False, True, "S")} m, and {medians(True, True, "S")} m for the benchmark.

![Error distributions](errors.png)

**Why the benchmark and the 90th percentiles differ.** The likely reason is fading. At 20 MHz a tap
is 15 m of path, so a wall bounce shares a tap with the line of sight and the two interfere. The
fades are narrower than a cell, so a cell-averaged fingerprint cannot follow them. The paper does
not say how strongly its walls reflect. As a control we ran the same cases with no wall bounces:
at Δ = 0.2 m the benchmark's median goes from {medians(True, True)} m to {medians(True, False)} m,
and the proposed method's from {medians(False, True)} m to {medians(False, False)} m.

{table(study_rows(results.outcomes, bounces=False))}

The exponent also moves with the bounces, and is known only to the 0.1 of its search.

## The sweep over δ, λ and R

{sweep_section(results)}

## The corridor campaign

![The campaign's errors](campaign.png)

The paper measured {RUNS} walks in a real corridor. We simulate as many in each building, with its
anchors, sampling and parameters.

**Why it differs.** The likely reasons are these:

- A building's fades and the levels of its tags are drawn at random, and the real ones are unknown.
  The baseline takes those levels at face value, and its median here is {span(baseline_m, 2)} m.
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
