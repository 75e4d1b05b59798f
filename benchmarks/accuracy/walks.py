"""Walks with their truth, and how a track of one is scored."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.scenes import Scene
from scatterfix.files.tracks import track_of
from scatterfix.files.truth import read_truth
from scatterfix.pipeline.layout import layout_of
from scatterfix.pipeline.offline import readings_from
from scatterfix.reports.evaluate import errors_m
from scatterfix.site import load_site
from scatterfix.tracker import Layout, Readings, track

SETTLE_S = 10.0  # simulated walks are scored from here on, and measured ones whole
RECORDINGS = "corridor-1", "corridor-2", "long", "hall"
MEASURED = "office", "flat"


@dataclass(frozen=True)
class Walk:
    layout: Layout
    readings: list[Readings]
    truth: tuple[np.ndarray, np.ndarray]
    from_s: float

    def powers_only(self) -> "Walk":
        return replace(self, readings=[replace(part, pair=None) for part in self.readings])

    def scored(self, mode: str = "live", **aids) -> np.ndarray:
        """(3, N) each fix's time, error and radius, from a cold start."""
        fixes = track(self.layout, self.readings, mode, **aids)
        return self.score([fix for fix in fixes if fix.t >= self.from_s])

    def score(self, fixes) -> np.ndarray:
        """A fix with no position is infinitely far off."""
        errors, rows = np.nan_to_num(errors_m(fixes, *self.truth), nan=np.inf), track_of(fixes)
        return np.array([rows.t, errors, rows.radius_95_m])[:, rows.t <= self.truth[0][-1]]


def simulated(scene: Scene) -> Walk:
    return Walk(layout_of(scene.site), list(scene.readings()), scene.truth(), SETTLE_S)


def recorded(data: Path, name: str) -> Walk:
    base = data / "simulated" / name
    return _opened(f"{base}.toml", f"{base}.sigmf-meta", f"{base}.truth.csv", SETTLE_S)


def measured(data: Path, name: str) -> list[Walk]:
    folder = data / "measured" / name
    return [
        _opened(folder / "site.toml", log, str(log).replace(".powers.", ".truth."), 0.0)
        for log in sorted(folder.glob("*.powers.csv"))
    ]


def _opened(site_path, walk_path, truth_path, from_s) -> Walk:
    site = load_site(site_path)
    readings = list(readings_from(site, walk_path))
    return Walk(layout_of(site), readings, read_truth(truth_path), from_s)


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
