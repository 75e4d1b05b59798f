"""The simulator's speed and memory at 1 MS/s, and how hard its default world is.

python -m benchmarks.simulator [--seconds 60] [--seeds 10]
"""

import argparse
import time

import numpy as np
import psutil

from benchmarks.measure import print_row, print_table
from benchmarks.scenes import Scene
from scatterfix.examples import example_path
from scatterfix.pipeline.simulation import Scenario, simulation_for
from scatterfix.site import load_site

RATE_HZ = 1e6
MEASURED_M = {"centroid": 0.818, "paper": 0.505}  # the medians in the paper's real corridor


def noise_s(samples: int) -> float:
    """CPU-seconds for numpy to draw that much complex noise, which no simulator can do without."""
    rng, start = np.random.default_rng(0), time.process_time()
    for _ in range(samples // 50_000):
        rng.standard_normal(100_000, np.float32)
    return time.process_time() - start


def speed(seconds: float) -> None:
    print_table(["Site", "Anchors", "Receiver", "Times real time", "Against noise alone", "Memory"])
    process, peer_s = psutil.Process(), noise_s(round(seconds * RATE_HZ))
    for name, receiver in ("corridor", "good"), ("corridor", "rough"), ("demo", "rough"):
        site = load_site(example_path(name))
        simulation = simulation_for(site, Scenario(receiver=receiver, rate_hz=RATE_HZ))
        simulation.samples(0.1)  # may compile
        start = time.process_time()
        megabytes = [process.memory_info().rss / 1e6 for _ in simulation.blocks(seconds)]
        cpu_s = time.process_time() - start
        early = max(megabytes[: len(megabytes) // 10 + 1])
        print_row(
            name,
            len(site.anchors),
            receiver,
            f"{seconds / cpu_s:.1f}",
            f"{cpu_s / peer_s:.1f} times as long",
            f"{early:.0f} MB by {seconds / 10:g} s, {max(megabytes):.0f} MB by {seconds:g} s",
        )


def hardness(seeds: int) -> None:
    corridor = Scene("corridor", "corridor", load_site(example_path("corridor")), Scenario())
    sets = {
        "the default world": [corridor.but(seed=seed) for seed in range(seeds)],
        "a new world each": [corridor.but(seed=seed, world=seed) for seed in range(seeds)],
    }
    print_table(
        [f"{seeds} walks in", "Mode", "Median", "Best and worst walk", "Against the real corridor"]
    )
    for name, scenes in sets.items():
        by_mode = zip(*(scene.errors_m(*MEASURED_M) for scene in scenes), strict=True)
        for (mode, measured_m), walks in zip(MEASURED_M.items(), by_mode, strict=True):
            median_m, each_m = np.median(np.concatenate(walks)), [np.median(w) for w in walks]
            print_row(
                name,
                f"`{mode}`",
                f"{median_m:.2f} m",
                f"{min(each_m):.2f}–{max(each_m):.2f} m",
                f"{median_m / measured_m:.2f} times {measured_m} m",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of IQ, for each speed")
    parser.add_argument("--seeds", type=int, default=10, help="walks of 60 s, for the hardness")
    arguments = parser.parse_args()
    speed(arguments.seconds)
    print()
    hardness(arguments.seeds)


if __name__ == "__main__":
    main()
