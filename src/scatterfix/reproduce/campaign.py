"""The paper's measured campaign, simulated: 92 walks down one office corridor at 866 MHz."""

from dataclasses import dataclass

import numpy as np
from shapely import box

from scatterfix.arrays import Floats
from scatterfix.sim import Floor, Simulation, Waypoints, World
from scatterfix.tracker import Layout
from scatterfix.tracker.paper.algorithm1 import PaperParameters, algorithm_1
from scatterfix.tracker.paper.centroid import centroid

# As the paper states them
RUNS = 92
ANCHORS = np.array([(1, 5.0, 1.75), (-1, 4.75, 1.75), (-1, 7.2, 1.75), (1, 8.0, 1.75)])
SHIFTS_HZ = (6500, 7500, 8500, 9500)
TRANSMITTER = (1.5, 28.9)
WALK_M = 14.0
SAMPLE_M = 0.074
SAMPLES_A_STEP = 5
REGION_Y = (4.0, 8.0)
PARAMETERS = PaperParameters(cell_m=0.4, move_weight=5.0, move_radius_m=0.6)

# Where it is silent
TRANSMITTER_HEIGHT_M = 2.0
HALF_WINDOW_M = 0.6  # the corridor's five columns of cells, less the two at its walls
STRAY_M = 0.1  # how far a walker is from the reference position, along and across
STRAY_OVER_M = 2.0
SPEED_M_S = 1.0
WINDOW_S = 0.008


@dataclass(frozen=True)
class Campaign:
    """R runs, each of T steps in the tracking region."""

    y: Floats  # (T,) the reference positions, on the centre line
    errors_m: Floats  # (R, T) of Algorithm 1
    baseline_errors_m: Floats  # (R, T)
    exponents: Floats  # (R,)
    offsets_db: Floats  # (R, K)


def run_campaign(seed: int, runs: int = RUNS) -> Campaign:
    """`seed` picks the building. Its runs differ in their noise and in how the walker strays."""
    floor = Floor(
        area=box(-0.8, -0.5, 0.8, WALK_M + 0.5),
        anchors=ANCHORS,
        transmitter=(*TRANSMITTER, TRANSMITTER_HEIGHT_M),
    )
    world = World(floor, seed=seed)
    window = box(-HALF_WINDOW_M, REGION_Y[0], HALF_WINDOW_M, REGION_Y[1])
    layout = Layout(window, ("BD2", "BD3", "BD4", "BD5"), ANCHORS - (0, 0, floor.receiver_height_m))

    steps = int(WALK_M / SAMPLE_M) // SAMPLES_A_STEP
    sample_y = SAMPLE_M * np.arange(steps * SAMPLES_A_STEP).reshape(steps, SAMPLES_A_STEP)
    y = sample_y.mean(axis=1)
    tracked = (REGION_Y[0] <= y) & (y <= REGION_Y[1])
    reference = np.column_stack([np.zeros(steps), y])[tracked]

    rng = np.random.default_rng(seed)
    powers_db = [_walk(world, sample_y[tracked], rng) for _ in range(runs)]
    estimates = [algorithm_1(layout, power_db, PARAMETERS) for power_db in powers_db]
    baselines = np.array([centroid(ANCHORS, power_db) for power_db in powers_db])
    return Campaign(
        y=y[tracked],
        errors_m=np.linalg.norm(np.array([e.xy for e in estimates]) - reference, axis=2),
        baseline_errors_m=np.linalg.norm(baselines - reference, axis=2),
        exponents=np.array([e.exponent for e in estimates]),
        offsets_db=np.array([e.offsets_db for e in estimates]),
    )


def _walk(world: World, sample_y: Floats, rng: np.random.Generator) -> Floats:
    """One run's (T, K) powers, each the mean of a row of `sample_y`."""
    marks = np.arange(0, WALK_M + STRAY_OVER_M, STRAY_OVER_M)
    way = np.column_stack([np.zeros(len(marks)), marks]) + rng.normal(0, STRAY_M, (len(marks), 2))
    simulation = Simulation(world, Waypoints(marks / SPEED_M_S, way), SHIFTS_HZ)
    tones = simulation.sidebands(sample_y.ravel() / SPEED_M_S)
    noise = rng.normal(0, np.sqrt(simulation.noise_per_hz / WINDOW_S / 2), (2, *tones.shape))
    power = np.abs(tones + noise[0] + 1j * noise[1]) ** 2
    return np.asarray(10 * np.log10(power.reshape(*sample_y.shape, -1).mean(axis=1)))
