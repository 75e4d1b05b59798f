"""The cost of a step of live tracking, on small and large sites.

python -m benchmarks.tracker [--data FOLDER]
"""

import argparse
import time
from pathlib import Path

import numpy as np

from benchmarks import buildings
from benchmarks.accuracy import walks
from benchmarks.measure import print_table
from scatterfix.tracker import LiveTracker
from scatterfix.tracker.measurement.steps import Splitter

PIECE_S = 0.2  # of frames in one push, as the service hands them on
ROUNDS = 2


def cost(walk, odometry=None):
    """CPU seconds a step, steps a second, and the median error. The best of some rounds."""
    pieces, best = list(Splitter(PIECE_S).split(walk.readings)), np.inf
    for _ in range(ROUNDS):
        tracker = LiveTracker(walk.layout)
        start = time.process_time()
        if odometry:
            tracker.push_odometry(odometry)
        fixes = [fix for piece in pieces for fix in tracker.push(piece)]
        best = min(best, time.process_time() - start)
    placed = [fix for fix in fixes if fix.x is not None]
    return best / len(placed), len(fixes) / fixes[-1].t, walks.median_m([walk.score(placed)])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="a folder with simulated/long.*")
    data = parser.parse_args().data
    inputs = {"`long`": walks.recorded(data, "simulated/long")} if data else {}
    for scene in buildings.large_hall(100), buildings.tower(100, count=1), buildings.tower(100):
        inputs[f"{scene.kind}, {len(scene.site.anchors)} tags"] = walks.quick(scene)
    costs = {name: cost(walk) for name, walk in inputs.items()}
    first_s, rows = next(iter(costs.values()))[0], []
    for name, (step_s, rate, error_m) in costs.items():
        layout, share = inputs[name].layout, step_s * rate
        size = [str(len(layout.anchor_ids)), f"{layout.area.area:.0f} m²"]
        cpu = [f"{1e3 * step_s:.2f} ms", f"{step_s / first_s:.2f}", f"{share:.2%}"]
        rows.append([name, *size, *cpu, f"{1 / share:.0f}", f"{error_m:.2f} m"])
    cpu = ["CPU a step", "Against the first", "Of a core", "Receivers a core"]
    print_table(["Site", "Anchors", "A floor", *cpu, "Median error"], rows)
    if data:
        robot = walks.recorded(data, "lived-in/corridor-robot")
        ratio = cost(robot, robot.odometry)[0] / cost(robot)[0]
        print(f"\nWith odometry, a step costs {ratio:.2f} times as much.")


if __name__ == "__main__":
    main()
