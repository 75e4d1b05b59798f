"""The planner against the simulator: is its placement good, and does it rank others rightly?

python -m benchmarks.planner [SITE...] [--anchors 6] [--placements 20] [--walks 24]

Each placement is walked in the same few buildings, and tracked live from a cold start. The planner
was fitted on other scenes, never on these plans.
"""

import argparse
import time

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import spearmanr

from benchmarks.measure import print_table
from benchmarks.planner_fit import FROM_S, SIMULATED_RECEIVER, WALK_S
from benchmarks.scenes import Scene
from scatterfix.examples import example_names, example_path
from scatterfix.pipeline.simulation import Scenario
from scatterfix.planner import error_map, place_anchors
from scatterfix.planner.floors import FloorGrid
from scatterfix.site import Site, load_site

COLUMNS = (
    "Plan",
    "Planned",
    "Median random",
    "Ratio",
    "Random ones beaten",
    "Rank correlation, along the walks",
    "Rank correlation, whole area",
    "Half the walks with the other half",
    "Predicted / simulated",
    "CPU to answer",
)


def random_placements(site: Site, count: int) -> list[Site]:
    """The site's anchors on spots drawn from those that the planner chooses among."""
    spots, rng = FloorGrid(site, 0).spots(300), np.random.default_rng(0)

    def drawn():
        for anchor, (x, y) in zip(site.anchors, rng.permutation(spots).tolist(), strict=False):
            yield anchor.model_copy(update={"x": x, "y": y})

    return [site.model_copy(update={"anchors": list(drawn())}) for _ in range(count)]


def scenes_of(site: Site, walks: int) -> list[Scene]:
    """Each walk is in a building of its own. Neither depends on where the anchors are."""
    return [
        Scene(site.name, "", site, Scenario(seed, seed, room="lived-in"), WALK_S, through_iq=False)
        for seed in range(walks)
    ]


def simulated_errors_m(site: Site, walks: int) -> list[np.ndarray]:
    return [scene.errors_m("live", from_s=FROM_S)[0] for scene in scenes_of(site, walks)]


def median_of(walks: list[np.ndarray]) -> float:
    return np.median(np.concatenate(walks))


def row(site: Site, anchors: int, placements: int, walks: int) -> str:
    error_map(site)  # may compile
    start = time.process_time()
    planned = place_anchors(site, anchors, receiver=SIMULATED_RECEIVER)
    error_map(planned)
    answer_s = time.process_time() - start

    others = random_placements(planned, placements)
    planned_m = median_of(simulated_errors_m(planned, walks))
    errors_m = [simulated_errors_m(other, walks) for other in others]
    simulated, *halves = (
        np.array([median_of(each[part]) for each in errors_m])
        for part in (slice(None), slice(0, None, 2), slice(1, None, 2))
    )
    # Walkers pass doors more often than corners, so a map is also read just where they went.
    t = np.arange(FROM_S, WALK_S, 0.2)
    walked = np.vstack([scene.simulation().position(t) for scene in scenes_of(planned, walks)])
    maps = [error_map(other, receiver=SIMULATED_RECEIVER) for other in others]
    on_walks = [np.median(m.error_m[KDTree(m.cells).query(walked)[1]]) for m in maps]
    pairs = (on_walks, simulated), ([m.median_m for m in maps], simulated), halves
    ranks = " | ".join(f"{spearmanr(*pair)[0]:.2f}" for pair in pairs)
    middle_m = np.median(simulated)
    return (
        f"| {site.name} | {planned_m:.2f} m | {middle_m:.2f} m | {planned_m / middle_m:.2f} "
        f"| {np.sum(planned_m < simulated)} of {placements} | {ranks} "
        f"| {np.median(on_walks / simulated):.2f} | {answer_s:.1f} s |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=["hall", "l-shape", "demo"], metavar="SITE")
    parser.add_argument("--anchors", type=int, default=6)
    parser.add_argument("--placements", type=int, default=20, help="random ones, on each plan")
    parser.add_argument("--walks", type=int, default=24, help="for each placement")
    given = parser.parse_args()
    print_table(COLUMNS)
    for name in given.sites:
        site = load_site(example_path(name) if name in example_names() else name)
        print(row(site, given.anchors, given.placements, given.walks), flush=True)
    print(
        f"\nSimulated median errors of `live`: {given.anchors} anchors, {given.walks} walks each."
    )


if __name__ == "__main__":
    main()
