"""Walks with their truth, and how a track of one is scored."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.scenes import Scene
from scatterfix.files.odometry import read_odometry
from scatterfix.files.tracks import track_of
from scatterfix.files.truth import read_truth
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.offline import readings_from
from scatterfix.reports.evaluate import errors_m
from scatterfix.site import load_site
from scatterfix.tracker import Layout, Odometry, Readings, track

SETTLE_S = 10.0  # walks are scored from here on
HELD_OUT = "channels/ceiling-6", "lived-in/corridor-2"  # of every fit and ablation
MEASURED = "office", "flat"


@dataclass(frozen=True)
class Walk:
    layout: Layout
    readings: list[Readings]
    truth: tuple[np.ndarray, np.ndarray]
    odometry: Odometry | None = None

    def changed(self, change) -> "Walk":
        """With each part of the readings put through `change`."""
        return replace(self, readings=[change(part) for part in self.readings])

    def powers_only(self) -> "Walk":
        return self.changed(lambda part: replace(part, pair=None))

    def with_anchors(self, kept) -> "Walk":
        def narrowed(part):
            tables = {k: v for k, v in vars(part).items() if np.ndim(v) == 2}
            return replace(part, **{k: v[:, kept] for k, v in tables.items()})

        ids, anchors = tuple(np.array(self.layout.anchor_ids)[kept]), self.layout.anchors[kept]
        layout = replace(
            self.layout, anchor_ids=ids, anchors=anchors, shifts_hz=None, anchor_floors=None
        )
        return replace(self.changed(narrowed), layout=layout)

    def fixes(self, mode: str = "live", **aids) -> list:
        return list(track(self.layout, self.readings, mode, **aids))

    def scored(self, mode: str = "live", **aids) -> np.ndarray:
        """(3, N) each fix's time, error and radius, from a cold start."""
        return self.score([fix for fix in self.fixes(mode, **aids) if fix.t >= SETTLE_S])

    def score(self, fixes) -> np.ndarray:
        """A fix with no position is infinitely far off."""
        errors, rows = np.nan_to_num(errors_m(fixes, *self.truth), nan=np.inf), track_of(fixes)
        return np.array([rows.t, errors, rows.radius_95_m])[:, rows.t <= self.truth[0][-1]]


def simulated(scene: Scene) -> Walk:
    return Walk(layout_of(scene.site), list(scene.readings()), scene.truth(), scene.odometry())


def quick(scene: Scene) -> Walk:
    """Frames straight from the simulated channels, with no IQ between."""
    return simulated(replace(scene, through_iq=False))


def beacons(scene: Scene) -> Walk:
    """A log of one noisy reading at a time, from beacons that light themselves."""
    walk, rng = quick(scene.set(tag_loss_db=0)), np.random.default_rng(scene.scenario.seed)
    t = np.concatenate([part.t for part in walk.readings])
    power_db, anchors = np.vstack([part.power_db for part in walk.readings]), walk.layout.anchors
    away = scene.simulation().position(t)[:, None] - anchors[:, :2]
    range_m = np.sqrt((away**2).sum(axis=2) + anchors[:, 2] ** 2 + 0.1)
    power_db -= np.nanmean(power_db + 18 * np.log10(range_m), axis=0)
    power_db += rng.normal(-50, rng.uniform(2, 5), len(anchors))
    rows = np.unique(rng.choice(len(t), int(t[-1] * len(anchors) * rng.uniform(1, 4))))
    heard = np.eye(len(anchors), dtype=bool)[rng.integers(len(anchors), size=len(rows))]
    log = np.where(heard, np.round(power_db[rows] + rng.normal(0, 2, heard.shape)), np.nan)
    return Walk(replace(walk.layout, carrier_hz=None), [Readings(t[rows], log)], walk.truth)


def recorded(data: Path, name: str) -> Walk:
    """`name` is such as "lived-in/hall"."""
    base = data / name
    walk = _opened(f"{base}.toml", f"{base}.sigmf-meta", f"{base}.truth.csv")
    if not (path := Path(f"{base}.odometry.csv")).exists():
        return walk
    poses = read_odometry(path)
    return replace(walk, odometry=Odometry(poses.t, poses.xy, poses.yaw_deg))


def subsets(walk: Walk, count: int, seed: int) -> list[Walk]:
    """The walk under random choices of four to eight of its anchors."""
    rng, anchors = np.random.default_rng(seed), len(walk.layout.anchor_ids)
    sizes = np.resize([4, 6, 5, 8], count)
    return [walk.with_anchors(np.sort(rng.choice(anchors, n, replace=False))) for n in sizes]


def measured(data: Path, name: str) -> list[Walk]:
    folder = data / "measured" / name
    return [
        _opened(folder / "site.toml", log, str(log).replace(".powers.", ".truth."))
        for log in sorted(folder.glob("*.powers.csv"))
    ]


def _opened(site_path, walk_path, truth_path) -> Walk:
    site = load_site(site_path)
    return Walk(layout_of(site), list(readings_from(site, walk_path)), read_truth(truth_path))


def in_parallel(function, items) -> list:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, items))


def median_m(scores) -> float:
    return float(np.median(np.hstack(scores)[1]))


def spread(scores) -> str:
    """The pooled median and 90th percentile."""
    median, p90 = np.percentile(np.hstack(scores)[1], [50, 90], method="nearest")
    return f"{median:.2f} / {p90:.2f}"


def coverage(scores) -> str:
    _, errors, radii = np.hstack(scores)
    return f"{np.mean((errors <= radii)[np.isfinite(radii)]):.0%}"
