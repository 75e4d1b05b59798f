"""Fits the tracker's constants, starting from their present values, and prints the new ones.

python -m benchmarks.accuracy.fit {phase,powers,robot,office,flat} [--data FOLDER] [--minutes N]

`office` and `flat` fit the beacons' model on simulated logs and that site, and score the other.
The method is SPSA: each round tracks one walk twice, with the constants nudged both ways at random.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from benchmarks.accuracy import inputs, walks
from benchmarks.accuracy.constants import changed, value_of
from scatterfix.tracker import Readings

RATE, MOST_CHANGE = 0.4, 0.3
# Each constant's nudge, in its logarithm.
MOTION = dict.fromkeys(
    ["cruise_m_s", "manoeuvre_m_s", "manoeuvres_hz", "manoeuvre_s", "stray_m"], 0.35
)
POWER = {"exponent": 0.08, "fading_db": 0.25} | dict.fromkeys(
    ["exponent_spread", "offset_db", "side_loss_db", "loss_spread_db", "shadow_db", "shadow_m"],
    0.35,
)
CHANNEL = {"echo_share": 0.15, "doppler_share": 0.03, "tempering": 0.2} | dict.fromkeys(
    ["direct_m", "direct_memory_m", "scatter", "tails", "clock_wander_hz", "body_loss_db"], 0.4
)
LOG = {"top_speed_m_s": 0.25, "wall_loss_db": 0.3, "fading_m": 0.5, "radius_scale": 0.1}
WHEELS = {"WHEELS_DOPPLER_SHARE": 0.015} | dict.fromkeys(
    ["WHEELS_TEMPERING", "WHEELS_STRAY", "YAW_RAD", "SLIP_M_S", "SLIPS_HZ", "GRIPS_HZ"], 0.4
)


def loss(scores: np.ndarray) -> float:
    """Half for the error, and half for the radius as the scale of a Student's t of 4 degrees."""
    _, error, radius = scores[:, np.isfinite(scores[1])]
    likelihood = np.log(radius) + 1.5 * np.log1p(3.47 * (error / radius) ** 2)
    return float(np.log(error + 0.05).mean() + likelihood.mean()) / 2


def fitted(which, nudges, groups, minutes, with_odometry=False) -> dict[str, float]:
    """Each group of walks counts alike."""
    rng, start = np.random.default_rng(0), {name: value_of(which, name) for name in nudges}

    def values(steps):
        return {n: start[n] * np.exp(nudges[n] * x) for n, x in zip(nudges, steps, strict=True)}

    path, end = [np.zeros(len(nudges))], time.monotonic() + 60 * minutes
    while time.monotonic() < end:
        group, signs = groups[len(path) % len(groups)], rng.choice([-1, 1], len(nudges))
        walk, losses = group[rng.integers(len(group))], []
        for steps in path[-1] + signs, path[-1] - signs:
            with changed(which, values(steps) | {"SEED": len(path)}):
                losses.append(loss(walk.scored(odometry=walk.odometry if with_odometry else None)))
        slope = np.clip((losses[0] - losses[1]) / 2, -MOST_CHANGE, MOST_CHANGE)
        path.append(path[-1] - RATE * slope * signs)
    print(f"{len(path)} rounds")
    return values(np.mean(path[len(path) // 2 :], axis=0))


def _cut(walk, seconds=150.0):
    """A long log in pieces, so that a round stays short."""
    t = np.concatenate([part.t for part in walk.readings])
    power_db = np.vstack([part.power_db for part in walk.readings])
    rows = np.array_split(np.arange(len(t)), int(np.ceil((t[-1] - t[0]) / seconds)))
    return [
        walks.Walk(walk.layout, [Readings(t[each], power_db[each])], walk.truth) for each in rows
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["phase", "powers", "robot", *walks.MEASURED])
    parser.add_argument("--data", type=Path, help="a folder with channels/, lived-in/ and so on")
    parser.add_argument("--minutes", type=float, default=15)
    what, data, minutes = vars(parser.parse_args()).values()
    if what in walks.MEASURED:
        if not data:
            parser.error(f"{what} needs --data")
        logs = [walks.beacons(each.but(100)) for each in inputs.scenes(24, True, walk=None)]
        own = [piece for walk in walks.measured(data, what) for piece in _cut(walk)]
        values = fitted("BEACONS", MOTION | POWER | LOG, [logs, own], minutes)
        with changed("BEACONS", values):
            other = walks.measured(data, next(n for n in walks.MEASURED if n != what))
            for mode in "live", "smoothed":
                scores = [walk.scored(mode) for walk in other]
                print(f"The other site, {mode}: {walks.spread(scores)}, {walks.coverage(scores)}")
    elif what == "robot":
        groups = [[walks.quick(each) for each in inputs.scenes(16, True, walk="robot")]]
        groups += [inputs.for_fitting(data, 24)["`channels/`"]] if data else []
        values = fitted("WITH_PHASE", WHEELS, groups, minutes, with_odometry=True)
    elif what == "powers":
        groups = [[w.powers_only() for w in g] for g in inputs.for_fitting(data, 24).values()]
        values = fitted("POWER_ONLY", MOTION | POWER | LOG, groups, minutes)
    else:
        groups = list(inputs.for_fitting(data, 40).values())
        values = fitted("WITH_PHASE", MOTION | POWER | CHANNEL, groups, minutes)
    print(*(f"{name}={value:.3g}," for name, value in values.items()), sep="\n")


if __name__ == "__main__":
    main()
