"""The paper's simulation study: Algorithm 1 and its benchmark in the L-shaped corridor."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.sim.paper import CASES, WALKS, Case
from scatterfix.tracker import FingerprintTable, Layout
from scatterfix.tracker.geometry.grid import Grid
from scatterfix.tracker.paper.algorithm1 import PaperParameters, algorithm_1

CELLS_M = (0.2, 0.4)
SWEEP = tuple(product((3.0, 4.0, 5.0), (3.0, 5.0, 7.0), (0.4, 0.5, 0.6)))  # δ, λ and R


@dataclass(frozen=True)
class Control:
    """A change to the study that is ours and not the paper's, to show what causes a difference."""

    name: str
    bounce_share: float = 1.0  # of the walls' reflection
    windows: int = 1  # averaged into each of the tracker's steps


UNCHANGED = Control("Ours, as above")
CONTROLS = (
    Control("Walls that reflect half the amplitude", bounce_share=0.5),
    Control("No wall bounces", bounce_share=0.0),
    Control("Powers averaged over 0.2 s, a cell's length", windows=25),
)


@dataclass(frozen=True)
class Trial:
    """One walk, tracked one way."""

    case: Case
    parameters: PaperParameters
    shape: str = "U"
    benchmark: bool = False  # ray-traced fingerprints, in place of log-distance
    control: Control = UNCHANGED


@dataclass(frozen=True)
class Outcome:
    truth: Floats  # (T, 2)
    xy: Floats  # (T, 2)
    exponent: float

    @property
    def errors_m(self) -> Floats:
        return np.asarray(np.linalg.norm(self.xy - self.truth, axis=1))


Outcomes = dict[Trial, Outcome]


def nominal(
    cell_m: float, benchmark: bool = False, shape: str = "U", control: Control = UNCHANGED
) -> list[Trial]:
    """Cases 1 to 3, with the paper's best parameters."""
    return [Trial(case, PaperParameters(cell_m), shape, benchmark, control) for case in CASES]


def swept(cell_m: float, setting: tuple[float, float, float]) -> list[Trial]:
    """Cases 1 to 3, with one of `SWEEP`."""
    return [Trial(case, PaperParameters(cell_m, *setting)) for case in CASES]


def trials(sweep: bool) -> list[Trial]:
    """Everything that the report needs, once each."""
    groups = []
    for benchmark in False, True:
        groups += [nominal(cell_m, benchmark) for cell_m in CELLS_M]
        groups += [nominal(CELLS_M[0], benchmark, shape) for shape in WALKS]
        groups += [nominal(CELLS_M[0], benchmark, control=control) for control in CONTROLS]
    if sweep:
        groups += [swept(cell_m, setting) for cell_m, setting in product(CELLS_M, SWEEP)]
    return list(dict.fromkeys(trial for group in groups for trial in group))


def run_trial(trial: Trial, seed: int) -> Outcome:
    """Trials of one case and walk get the same noise, so that only the method differs."""
    case, channel = trial.case, trial.case.channel
    reflection = channel.plan.reflection * trial.control.bounce_share
    channel = replace(channel, plan=replace(channel.plan, reflection=reflection))
    truth = case.walk(trial.shape)
    rng = np.random.default_rng([seed, case.number, list(WALKS).index(trial.shape)])
    power = 10 ** (channel.measured_dbm(channel.reflected_dbm(truth), rng) / 10)
    power_db = 10 * np.log10(_means(power, trial.control.windows))

    ids = tuple(f"BD{k + 1}" for k in range(len(channel.anchors)))
    layout = Layout(case.area, ids, np.pad(channel.anchors, ((0, 0), (0, 1))))
    table = None
    if trial.benchmark:
        grid = Grid(layout, trial.parameters.cell_m)
        traced_db = channel.fingerprints_db(grid.centres, grid.cell_m)
        table = FingerprintTable.from_columns(grid.centres, ids, traced_db)
    estimate = algorithm_1(layout, power_db, trial.parameters, table)
    return Outcome(_means(truth, trial.control.windows), estimate.xy, estimate.exponent)


def _means(rows: Floats, count: int) -> Floats:
    """The mean of each whole run of `count` rows."""
    runs = len(rows) // count
    return np.asarray(rows[: runs * count].reshape(runs, count, -1).mean(axis=1))
