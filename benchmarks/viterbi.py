"""One Viterbi pass beside librosa and hmmlearn, and Algorithm 1 beside its plain numpy twin.

pip install -c constraints.txt -e '.[bench]'
python -m benchmarks.viterbi
"""

import sys

import numpy as np
from shapely import box

from benchmarks.measure import print_row, print_table, timed
from scatterfix.tracker.geometry.grid import Grid
from scatterfix.tracker.paper.algorithm1 import PaperParameters, algorithm_1, huber
from scatterfix.tracker.paper.snapshots import STEP_S
from scatterfix.tracker.paper.viterbi import Viterbi
from scatterfix.tracker.types import Layout
from tests.tracker.paper_twin import plain_algorithm_1
from tests.tracker.paper_walks import CORRIDOR, powers_db, walk

STEPS = round(60 / STEP_S)
PARAMETERS = PaperParameters()


def one_pass():
    try:
        from hmmlearn import _hmmc
        from librosa import sequence
    except ImportError as error:
        sys.exit(f"{error.name} is missing: pip install -c constraints.txt -e '.[bench]'")

    grid = Grid(Layout(box(0, 0, 8, 10), CORRIDOR.anchor_ids, CORRIDOR.anchors), PARAMETERS.cell_m)
    cells, moves = len(grid), grid.moves(PARAMETERS.move_radius_m)
    move_cost = PARAMETERS.move_weight * huber(moves.length_m, PARAMETERS.cell_m)
    emission = np.random.default_rng(0).uniform(0, 10, (STEPS, cells))

    # The peers want rows that sum to 1. What each row lacks goes to a state that no path uses.
    transition = np.zeros((cells + 1, cells + 1))
    source = np.repeat(np.arange(cells), np.diff(moves.start))
    transition[source, moves.cell] = np.exp(-move_cost) / (np.diff(moves.start).max() + 1)
    transition[:, -1] = 1 - transition.sum(axis=1)
    log_likelihood = np.column_stack([-emission, np.full(STEPS, -700.0)])
    likelihood = np.exp(log_likelihood).T
    start = np.full(cells + 1, 1 / (cells + 1))

    path, ours_s = timed(lambda: Viterbi(moves, move_cost).path(emission), 10)
    peers = {
        "librosa": lambda: sequence.viterbi(likelihood, transition),
        # The compiled routine behind `decode`, so that hmmlearn pays for no emission model.
        "hmmlearn": lambda: _hmmc.viterbi(start, transition, log_likelihood)[1],
    }
    for name, peer in peers.items():
        theirs, peer_s = timed(peer, 1)
        work = f"One Viterbi pass, {cells:,} cells, {STEPS} steps"
        yield work, name, peer_s, ours_s, np.array_equal(path, theirs)


def whole_algorithm():
    z = powers_db(walk(np.arange(STEPS) * STEP_S), noise_db=3.0)
    cells, anchors = Grid(CORRIDOR, PARAMETERS.cell_m).centres, CORRIDOR.anchors[:, :2]
    ours, ours_s = timed(lambda: algorithm_1(CORRIDOR, z, PARAMETERS), 10)
    twin, twin_s = timed(lambda: plain_algorithm_1(cells, anchors, z, PARAMETERS))
    work = f"Algorithm 1, 60 s in the paper's corridor, {len(cells)} cells"
    yield work, "plain numpy", twin_s, ours_s, np.array_equal(ours.xy, twin[0])


def main():
    rows = [*one_pass(), *whole_algorithm()]
    print_table(["Work", "Peer", "Peer, CPU ms", "scatterfix, CPU ms", "Times faster", "Same path"])
    for work, peer, peer_s, ours_s, same in rows:
        figures = f"{peer_s * 1e3:,.0f}", f"{ours_s * 1e3:.1f}", f"{peer_s / ours_s:.1f}"
        print_row(work, peer, *figures, "yes" if same else "NO")
    if not all(same for *_, same in rows):
        sys.exit("a peer found another path")


if __name__ == "__main__":
    main()
