"""A simulation's files: a given walk to follow, and the SigMF recording with its truth."""

import csv
import json
import logging
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.trajectory import floor_key
from scatterfix.files.truth import load_truth
from scatterfix.hw import Block, SigmfWriter
from scatterfix.hw.formats import format_named
from scatterfix.output import require_writable
from scatterfix.sim import Simulation, Waypoints
from scatterfix.site import Site

Columns = dict[str, Floats | list[str]]

log = logging.getLogger(__name__)

MAX_SECONDS = 7 * 86_400
TRUTH_RATE_HZ = 25
# The metadata comes last, since it is what makes the rest a recording.
ENDINGS = (".sigmf-data", ".truth.csv", ".odometry.csv", ".sigmf-meta")
DESCRIPTION = "Simulated by scatterfix"
OUTSIDE_M = 0.5  # a surveyed walk may stray this far over the outline


def read_walk(path: Path, site: Site) -> Waypoints:
    """A table of t, x, y and in a building floor. One with dates starts at its first row."""
    walk = load_truth(path)
    t, xy = walk.t, walk.xy
    names = {floor_key(floor.name): floor.name for floor in site.floors}
    given = walk.floor if walk.floor and names else [None] * len(t)
    numbers = {name: site.floor_number(names.get(floor_key(name), name)) for name in set(given)}
    floors = np.array([numbers[name] for name in given])
    areas = np.array([floor.polygon() for floor in site.all_floors])
    outside_m = np.asarray(shapely.distance(areas[floors], shapely.points(xy)))
    if outside_m[worst := outside_m.argmax()] > OUTSIDE_M:
        log.warning(
            "%s: at t = %g s the walk is %.3g m outside the area, where no tracker will follow it",
            path,
            t[worst],
            outside_m[worst],
        )
    return Waypoints(t, xy, floors.astype(float))


def write_simulation(
    base: Path,
    simulation: Simulation,
    seconds: float,
    *,
    floor_names: Sequence[str] = (),
    sample_format: str = "cf32",
    overwrite: bool = False,
    show: Callable[[float], None] = lambda done_s: None,
) -> None:
    """Writes all the files or none. Only `overwrite` replaces what the simulator did not make."""
    if not (0 < seconds <= MAX_SECONDS and simulation.samples_in(seconds)):
        raise InputError(f"cannot simulate {seconds:g} seconds. Give more than 0, up to a week.")
    size = simulation.samples_in(seconds) * format_named(sample_format).size
    _check_destination(base, size, overwrite)
    with TemporaryDirectory(prefix=".simulate-", dir=base.parent) as folder:
        draft = Path(folder, "draft")
        with SigmfWriter(
            draft,
            simulation.rate_hz,
            simulation.centre_hz,
            sample_format=sample_format,
            description=DESCRIPTION,
        ) as writer:
            for samples in simulation.blocks(seconds):
                try:
                    writer.write(Block(samples, writer.samples_written))
                except InputError as error:  # its message speaks of the draft
                    raise InputError(f"{base}: {error.__cause__}. Nothing was written.") from None
                show(writer.samples_written / simulation.rate_hz)
        _write_table(Path(f"{draft}.truth.csv"), seconds, partial(_truth, simulation, floor_names))
        if simulation.wheels:
            _write_table(Path(f"{draft}.odometry.csv"), seconds, partial(_odometry, simulation))
        elif _is_simulated(base):  # an earlier simulation's would pass for this one's
            Path(f"{base}.odometry.csv").unlink(missing_ok=True)
        for ending in ENDINGS:
            if Path(f"{draft}{ending}").exists():
                Path(f"{draft}{ending}").replace(f"{base}{ending}")


def _write_table(path: Path, seconds: float, columns: Callable[[Floats], Columns]) -> None:
    """A row at every 1/25 s. `columns` gives all but the time, for any (N,) times."""
    rows, at_once = int(np.ceil(seconds * TRUTH_RATE_HZ)) + 1, 4096
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for first in range(0, rows, at_once):
            t = np.arange(first, min(first + at_once, rows)) / TRUTH_RATE_HZ
            table: Columns = {"t": t, **columns(t)}
            if not first:
                writer.writerow(table)
            for row in zip(*table.values(), strict=True):
                writer.writerow(cell if isinstance(cell, str) else f"{cell:.3f}" for cell in row)


def _truth(simulation: Simulation, floor_names: Sequence[str], t: Floats) -> Columns:
    columns: Columns = dict(zip("xy", simulation.position(t).T, strict=True))
    if floor_names:
        columns["floor"] = [floor_names[number] for number in simulation.floor(t)]
    if simulation.wheels:
        columns["yaw_deg"] = simulation.yaw_deg(t)
    return columns


def _odometry(simulation: Simulation, t: Floats) -> Columns:
    return dict(zip(("x", "y", "yaw_deg"), np.asarray(simulation.odometry(t)).T, strict=True))


def _check_destination(base: Path, size: int, overwrite: bool) -> None:
    if str(base) == "-" or base.is_dir():
        raise InputError(f"{base}: a simulation is several files. Give their name, as in -o walk.")
    if not base.parent.is_dir():
        raise InputError(f"{base}: there is no folder {base.parent}. Create it first.")
    for path in (Path(f"{base}{ending}") for ending in ENDINGS):
        require_writable(path)
        if path.is_dir():
            raise InputError(f"{path}: that is a folder. Choose another name.")
        if path.exists() and not (overwrite or _is_simulated(base)):
            raise InputError(
                f"{path}: exists, and is not a simulation. Choose another name, or add --force."
            )
    if size > (free := shutil.disk_usage(base.parent).free):
        raise InputError(
            f"{base}: needs {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. "
            "Lower --seconds or --rate."
        )


def _is_simulated(base: Path) -> bool:
    try:
        meta = json.loads(Path(f"{base}.sigmf-meta").read_bytes())
        return bool(meta["global"]["core:description"] == DESCRIPTION)
    except (OSError, ValueError, LookupError, TypeError):
        return False
