"""The planner against the simulator: is its placement good, and does it rank others rightly?

python -m benchmarks.planner [SITE...] [--anchors 6] [--placements 20] [--walks 8]

Each placement is walked in the same few buildings, and tracked live from a cold start. The planner
was fitted on the tuning scenes, never on these plans.
"""

import argparse
import time

import numpy as np
from scipy.stats import spearmanr

from benchmarks.scenes import Scene
from scatterfix.examples import example_names, example_path
from scatterfix.service.pipeline.simulation import Scenario
from scatterfix.service.planner import error_map, place_anchors
from scatterfix.service.planner.information import Plan
from scatterfix.service.planner.placement import wall_spots
from scatterfix.service.site import Site, load_site

WALK_S = 40
FROM_S = 10  # the tracker learns the anchors' offsets first


def random_placements(site: Site, count: int) -> list[Site]:
    """The site's anchors on spots drawn from those that the planner chooses among."""
    spots, rng = wall_spots(Plan(site)), np.random.default_rng(0)

    def drawn():
        for anchor, (x, y) in zip(site.anchors, rng.permutation(spots).tolist(), strict=False):
            yield anchor.model_copy(update={"x": x, "y": y})

    return [site.model_copy(update={"anchors": list(drawn())}) for _ in range(count)]


def simulated_m(site: Site, walks: int) -> float:
    """The median error over some walks, each in a building of its own."""
    scenes = (Scene(site.name, "", site, Scenario(seed, seed), WALK_S) for seed in range(walks))
    return np.median(np.concatenate([s.errors_m("live", from_s=FROM_S)[0] for s in scenes]))


def row(site: Site, anchors: int, placements: int, walks: int) -> str:
    error_map(site)  # may compile
    start = time.process_time()
    planned = place_anchors(site, anchors)
    error_map(planned)
    answer_s = time.process_time() - start

    others = random_placements(planned, placements)
    predicted = np.array([error_map(other).median_m for other in others])
    planned_m, *simulated = (simulated_m(each, walks) for each in [planned, *others])
    middle_m, beaten = np.median(simulated), np.sum(planned_m < np.array(simulated))
    return (
        f"| {site.name} | {planned_m:.2f} m | {middle_m:.2f} m | {planned_m / middle_m:.2f} "
        f"| {beaten} of {placements} | {spearmanr(predicted, simulated)[0]:.2f} "
        f"| {np.median(predicted / simulated):.2f} | {answer_s:.1f} s |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=["hall", "l-shape", "demo"], metavar="SITE")
    parser.add_argument("--anchors", type=int, default=6)
    parser.add_argument("--placements", type=int, default=20, help="random ones, on each plan")
    parser.add_argument("--walks", type=int, default=8, help="for each placement")
    given = parser.parse_args()
    print(
        "| Plan | Planned | Median random | Ratio | Random ones beaten | Rank correlation "
        "| Predicted / simulated | CPU to answer |\n|---|---|---|---|---|---|---|---|"
    )
    for name in given.sites:
        site = load_site(example_path(name) if name in example_names() else name)
        print(row(site, given.anchors, given.placements, given.walks), flush=True)
    print(
        f"\nSimulated median errors of `live`: {given.anchors} anchors, {given.walks} walks each."
    )


if __name__ == "__main__":
    main()
