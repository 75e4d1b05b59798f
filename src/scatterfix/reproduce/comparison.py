"""The figures that the paper prints, each beside ours."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from scatterfix.reports.text_tables import markdown
from scatterfix.reproduce.campaign import Campaign
from scatterfix.reproduce.experiments import Results
from scatterfix.reproduce.study import (
    CELLS_M,
    CONTROLS,
    SWEEP,
    UNCHANGED,
    Outcomes,
    Trial,
    nominal,
    swept,
)

# By cell size and whether it is the benchmark: the least and greatest of the three cases.
PUBLISHED_M = {
    (0.2, False): {50: "0.228–0.265", 90: "0.385–0.430"},
    (0.2, True): {50: "0.123–0.136", 90: "0.214–0.288"},
    (0.4, False): {50: "0.238–0.279", 90: "0.43–0.45"},
    (0.4, True): {50: "0.218–0.225"},
}
PUBLISHED_EXPONENT = {0.2: "2.6", 0.4: "2.1–2.3"}
PUBLISHED_SWEEP_M = {0.2: "0.253–0.272", 0.4: "0.254–0.288"}
PUBLISHED_CAMPAIGN_M = {
    "proposed": {50: "0.505", 90: "0.933"},
    "baseline": {50: "0.818", 90: "1.33"},
}
_PERCENTILES = {50: "median", 90: "90th percentile"}


@dataclass(frozen=True)
class Row:
    name: str
    published: str  # a figure or a range, with the digits that the paper gives
    ours: Sequence[float]  # shown as its range
    digits: int = 3

    @property
    def difference(self) -> str:
        """From the middle of the paper's range to the middle of ours."""
        theirs = np.mean(ends(self.published))
        change = (min(self.ours) + max(self.ours)) / 2 - theirs
        return f"{change:+.{self.digits}f} ({change / theirs:+.0%})".replace("-", "−")


def ends(published: str) -> list[float]:
    return [float(end) for end in published.split("–")]


def span(values: Sequence[float], digits: int = 3) -> str:
    """`0.25–0.31`, or one figure when both ends read the same."""
    return "–".join(dict.fromkeys(f"{end:.{digits}f}" for end in (min(values), max(values))))


def percentiles_m(outcomes: Outcomes, trials: Iterable[Trial], percent: int = 50) -> list[float]:
    return [float(np.percentile(outcomes[trial].errors_m, percent)) for trial in trials]


def study_rows(outcomes: Outcomes) -> Iterator[Row]:
    for (cell_m, benchmark), published in PUBLISHED_M.items():
        cases = nominal(cell_m, benchmark)
        name = f"Δ = {cell_m} m, {'benchmark' if benchmark else 'proposed'}"
        for percent, figure in published.items():
            ours = percentiles_m(outcomes, cases, percent)
            yield Row(f"{name}: {_PERCENTILES[percent]}, m", figure, ours)
        if not benchmark:
            exponents = [outcomes[case].exponent for case in cases]
            yield Row(f"{name}: exponent", PUBLISHED_EXPONENT[cell_m], exponents, 1)


def pooled_median_m(outcomes: Outcomes, trials: Iterable[Trial]) -> float:
    return float(np.median(np.concatenate([outcomes[trial].errors_m for trial in trials])))


def sweep_rows(results: Results) -> Iterator[Row]:
    for cell_m in CELLS_M if results.swept else ():
        medians = [pooled_median_m(results.outcomes, swept(cell_m, each)) for each in SWEEP]
        yield Row(f"Δ = {cell_m} m, sweep: pooled median, m", PUBLISHED_SWEEP_M[cell_m], medians)


def campaign_rows(campaigns: Sequence[Campaign]) -> Iterator[Row]:
    proposed = [campaign.errors_m for campaign in campaigns]
    baseline = [campaign.baseline_errors_m for campaign in campaigns]
    for method, errors in ("proposed", proposed), ("baseline", baseline):
        for percent, figure in PUBLISHED_CAMPAIGN_M[method].items():
            ours = [float(np.percentile(errors, percent))]
            yield Row(f"Campaign, {method}: {_PERCENTILES[percent]}, m", figure, ours)
    exponents = [p for campaign in campaigns for p in campaign.exponents]
    yield Row("Campaign: exponent of a run", "2.5–4.0", exponents, 1)
    spreads_db = [s for campaign in campaigns for s in campaign.offsets_db.std(axis=0, ddof=1)]
    yield Row("Campaign: an offset's deviation, dB", "2.0–4.2", spreads_db, 1)


def summary(results: Results) -> str:
    """Every figure in one table."""
    rows = *study_rows(results.outcomes), *sweep_rows(results), *campaign_rows(results.campaigns)
    return markdown(
        ["Figure", "Paper", "Ours, simulated", "Difference"],
        *([row.name, row.published, span(row.ours, row.digits), row.difference] for row in rows),
    )


def controls(outcomes: Outcomes) -> str:
    """The fine grid's errors under each control, as a table."""
    cell_m, columns = CELLS_M[0], list(product((False, True), _PERCENTILES))
    lines = [
        ["Paper", *(PUBLISHED_M[cell_m, benchmark][percent] for benchmark, percent in columns)]
    ]
    for control in UNCHANGED, *CONTROLS:
        figures = (
            percentiles_m(outcomes, nominal(cell_m, benchmark, control=control), percent)
            for benchmark, percent in columns
        )
        lines.append([control.name, *map(span, figures)])
    heading = [f"Δ = {cell_m} m", "Proposed: median, m", "90%, m", "Benchmark: median, m", "90%, m"]
    return markdown(heading, *lines)
