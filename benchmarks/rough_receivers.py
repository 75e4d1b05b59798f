"""How well the tones are measured on rough receivers, and how weak a tag can be. All simulated.

    python -m benchmarks.rough_receivers [DATA]

DATA is a folder with `simulated/rough.*`, a recording from another simulator. A row gives its worst
anchor, after the first 2 s and wherever the true power is above −60 dBFS.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.measure import print_row, print_table
from scatterfix.dsp import Frames
from scatterfix.files.power_log import read_power_log
from scatterfix.pipeline.extraction import frames_of
from scatterfix.pipeline.sources import source_for
from scatterfix.site import load_site
from tests.dsp.signals import SHIFTS_HZ, Scene, Tag, extract, power_errors, rough

RATES_HZ = {24e3: 20, 44.1e3: 20, 250e3: 6, 1.024e6: 2, 2.4e6: 1, 10e6: 1}  # and seeds of each
SETTLE_S = 2


def shared_recording(folder):
    site = load_site(folder / "rough.toml")
    frames = Frames.join(list(frames_of(site, source_for(site, str(folder / "rough.sigmf-meta")))))
    truth = read_power_log(folder / "rough.true-powers.csv", [a.id for a in site.anchors]).readings
    true_db = np.array([np.interp(frames.t, truth.t, column) for column in truth.power_db.T]).T
    row("`simulated/rough`", [power_errors(frames, true_db, SETTLE_S)])


def made_up(rate_hz, seeds):
    seconds, results = 8 if rate_hz < 2e6 else 4, []
    for scene in (rough(rate_hz, side, seconds, seed) for side in (-1, 1) for seed in range(seeds)):
        _, frames = extract(scene)
        results.append(power_errors(frames, scene.power_db(frames.t), SETTLE_S))
    row(f"{rate_hz / 1e3:,g} kS/s, carrier on each side", results)


def row(name, results):
    p90_db, missed = (
        np.array([each.max() for each in part]) for part in zip(*results, strict=True)
    )
    passed = ((p90_db <= 2) & (missed <= 0.15)).sum()
    cells = f"{np.median(p90_db):.2f}", f"{p90_db.max():.2f}", f"{missed.max():.1%}"
    print_row(name, f"{passed} of {len(results)}", *cells)


def weak_tags(snr_db, seeds=8):
    heard = []
    for seed in range(seeds):
        errors = np.random.default_rng(seed).uniform(0.98, 1.02, len(SHIFTS_HZ))
        tags = tuple(Tag(hz, Scene.noise_db + snr_db) for hz in SHIFTS_HZ * errors)
        _, frames = extract(Scene(seconds=8, tags=tags, seed=seed))
        heard.append(np.isfinite(frames.power[frames.t > SETTLE_S]).mean())
    print_row(f"{snr_db} dB" if snr_db > -np.inf else "no tags", f"{np.mean(heard):.1%}")


def main():
    print_table(
        ["Receivers", "Within 2 dB and 15%", "Median p90 (dB)", "Worst p90 (dB)", "Most missed"]
    )
    for folder in sys.argv[1:]:
        shared_recording(Path(folder, "simulated"))
    for rate_hz, seeds in RATES_HZ.items():
        made_up(rate_hz, seeds)
    print()
    print_table(["A sideband over one window's noise", "Frames heard"])
    for snr_db in (-np.inf, 0, 2, 4, 6, 10):
        weak_tags(snr_db)


if __name__ == "__main__":
    main()
