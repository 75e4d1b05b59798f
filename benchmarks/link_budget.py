"""The planner's link budget against the simulator, in lived-in rooms.

python -m benchmarks.link_budget [--worlds 12] [--fit]

A tag's simulated SNR is the median of the extractor's power over its noise within 10 m of the tag,
over a fast walk in each of several buildings on one plan. A frame that does not hear it counts as
lowest. `--fit` takes the scenes that the planner's constants were matched on.
"""

import argparse
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import print_table
from benchmarks.scenes import FITTING_SEEDS, scene
from scatterfix.examples import example_path
from scatterfix.pipeline.extraction import frames_of
from scatterfix.pipeline.simulated_source import SimulatedSource
from scatterfix.pipeline.simulation import Scenario, simulation_for
from scatterfix.planner import link_budget, place_transmitters
from scatterfix.planner.link_budget import NEARBY_M
from scatterfix.planner.propagation import RATE_HZ
from scatterfix.site import Site, load_site

WALK_S = 12
SETTLE_S = 2  # the extractor finds the tones first
SIMULATED_AS = {"pluto": {"receiver": "good"}, "rtl-sdr": {"receiver": "rough", "rate_hz": RATE_HZ}}


def simulated_snr_db(site: Site, receiver: str, worlds: int) -> np.ndarray:
    """(K,) for a site with one floor."""
    places, snr = np.array([(anchor.x, anchor.y) for anchor in site.anchors]), []
    for seed in range(worlds):
        scenario = Scenario(seed, seed, "fast", room="lived-in", **SIMULATED_AS[receiver])
        simulation = simulation_for(site, scenario)
        for frames in frames_of(site, SimulatedSource(simulation, WALK_S, block_s=2.0)):
            frames = frames[frames.valid & (frames.t > SETTLE_S)]
            apart_m = np.linalg.norm(simulation.position(frames.t)[:, None] - places, axis=2)
            snr.append(
                np.where(apart_m < NEARBY_M, np.nan_to_num(frames.power / frames.noise), np.nan)
            )
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.nanmedian(np.vstack(snr), axis=0))


def cases(fit: bool) -> Iterator[tuple[str, Site, str]]:
    if fit:
        sites = [scene(kind, FITTING_SEEDS[0]).site for kind in ("short", "hall", "rooms", "long")]
    else:
        sites = [load_site(example_path(name)) for name in ("corridor", "hall", "l-shape", "demo")]
    for site in sites:
        yield "out of sight", site, "pluto"
        yield "in the room", place_transmitters(site, 1), "pluto"
    weak = {"x": -5, "y": -5, "z": 2, "power_dbm": -5}
    yield "weak", Site.model_validate(sites[0].model_dump() | {"transmitter": weak}), "pluto"
    yield "out of sight", sites[0], "rtl-sdr"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", type=int, default=12)
    parser.add_argument("--fit", action="store_true")
    given = parser.parse_args()
    print_table(
        ("Plan", "Transmitter", "Receiver", "Simulated", "Budget less simulated", "Worst tag")
    )
    all_db = []
    for transmitter, site, receiver in cases(given.fit):
        simulated = simulated_snr_db(site, receiver, given.worlds)
        off_db = [tag.snr_db for tag in link_budget(site, receiver).tags] - simulated
        all_db += off_db.tolist()
        print(
            f"| {site.name} | {transmitter} | {receiver} | {np.median(simulated):.1f} dB "
            f"| {np.median(off_db):+.1f} dB | {max(off_db, key=abs):+.1f} dB |",
            flush=True,
        )
    print(f"\n{np.sum(np.abs(all_db) <= 3)} of {len(all_db)} tags are within 3 dB.")


if __name__ == "__main__":
    main()
