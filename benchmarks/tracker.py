"""The cost of a step of live tracking, on small and large sites.

python -m benchmarks.tracker [--data FOLDER]
"""

import argparse
import time
from pathlib import Path

import numpy as np

from benchmarks.accuracy import walks
from benchmarks.measure import print_table
from benchmarks.scenes import SCENES, Scene
from scatterfix.pipeline.simulation import Scenario
from scatterfix.site import Site
from scatterfix.tracker import LiveTracker
from scatterfix.tracker.measurement.steps import Splitter

PIECE_S = 0.04  # of frames in one push, as the service hands them on
ROUNDS = 3


def square(side_m: float, seconds: float = 120.0) -> Scene:
    """An open floor with 64 anchors on a grid."""
    places = (np.indices((8, 8)).reshape(2, -1).T + 0.5) * side_m / 8
    site = {
        "name": f"{side_m:.0f} × {side_m:.0f} m",
        "radio": {"carrier_hz": 866e6},
        "area": {"outline": [[0, 0], [side_m, 0], [side_m, side_m], [0, side_m]]},
        "anchors": [
            {"id": f"A{k}", "x": x, "y": y, "shift_hz": 20_000 + 550 * k}
            for k, (x, y) in enumerate(places.tolist())
        ],
    }
    return Scene(site["name"], "open", Site.model_validate(site), Scenario(), seconds)


def cost(walk):
    """CPU seconds a step, steps a second, and the median error. The best of some rounds."""
    pieces, best = list(Splitter(PIECE_S).split(walk.readings)), np.inf
    for _ in range(ROUNDS):
        tracker = LiveTracker(walk.layout)
        start = time.process_time()
        fixes = [fix for piece in pieces for fix in tracker.push(piece)]
        best = min(best, time.process_time() - start)
    placed = [fix for fix in fixes if fix.x is not None]
    return best / len(placed), len(fixes) / fixes[-1].t, walks.median_m([walk.score(placed)])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="a folder with simulated/long.*")
    data = parser.parse_args().data
    inputs = {"`long`": walks.recorded(data, "simulated/long")} if data else {}
    for scene in SCENES["corridor-5"], square(100 / np.sqrt(10)), square(100):
        inputs[scene.name] = walks.simulated(scene)
    costs = {name: cost(walk) for name, walk in inputs.items()}
    first_s, rows = next(iter(costs.values()))[0], []
    for name, (step_s, rate, error_m) in costs.items():
        layout, share = inputs[name].layout, step_s * rate
        size = [str(len(layout.anchor_ids)), f"{layout.area.area:.0f} m²"]
        cpu = [f"{1e3 * step_s:.2f} ms", f"{step_s / first_s:.2f}", f"{share:.2%}"]
        rows.append([name, *size, *cpu, f"{1 / share:.0f}", f"{error_m:.2f} m"])
    cpu = ["CPU a step", "Against the first", "Of a core", "Receivers a core"]
    print_table(["Site", "Anchors", "Area", *cpu, "Median error"], rows)


if __name__ == "__main__":
    main()
