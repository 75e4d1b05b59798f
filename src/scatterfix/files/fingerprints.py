"""Reads a table of each anchor's expected power by place, as a ray tracer or a survey gives it."""

import logging
from pathlib import Path

import numpy as np
import shapely

from scatterfix.arrays import Bools, Floats, Ints
from scatterfix.errors import InputError
from scatterfix.files.power_columns import powers_in
from scatterfix.files.tables.reader import Table, read_table
from scatterfix.files.trajectory import floor_key, floors_of, positions_of
from scatterfix.site import Site
from scatterfix.text import listed, quoted
from scatterfix.tracker.propagation.fingerprints import CORNERS, FingerprintTable, log_distance_db

log = logging.getLogger(__name__)

VERSION = 1  # what a file with no `version` column is
PROBES = 100  # points a side at which the area is checked for cover
THIN_COVER = 0.5  # of the area; less than this is more likely a mistake than a choice
UPSIDE_DOWN = -1.0  # a fitted path-loss exponent below this, where rooms give 1.5 to 4


def load_fingerprints(path: str | Path, site: Site) -> FingerprintTable:
    """A table with columns x, y, anchor and power_db, or x, y and a column for each anchor.

    In a building, an anchor's fingerprints are those of its own floor. A column `floor` tells them
    from the rest, and without one they all are.
    """
    anchor_ids = [anchor.id for anchor in site.anchors]
    table = read_table(path, ("x", "y"), ("anchor", "power_db", *anchor_ids))
    keys = ["x", "y", "floor"]
    if "version" in table:
        keys.append("version")
        version = table["version"].numbers()
        table["version"].refuse(
            (version != VERSION) & ~np.isnan(version),
            f"but this scatterfix reads version {VERSION} only. Upgrade it, or correct the file",
        )
    row, anchor, power_db = powers_in(table, anchor_ids, keys)
    xy, given = positions_of(table), np.isfinite(power_db)
    placeless = np.isin(np.arange(len(table)), row[given]) & np.isnan(xy[:, 0])
    table["x"].refuse(placeless, "but a power needs both x and y. Fill them in, or delete the row")
    if not given.any():
        raise InputError(f"{table.file}: no row has a power. Fill them in, in dB.")
    given &= _on_own_floor(table, row, anchor, site)

    rows, anchor = np.column_stack([xy[row], power_db])[given], anchor[given]
    samples = {anchor_ids[k]: rows[anchor == k] for k in np.unique(anchor)}
    try:
        fingerprints = FingerprintTable(samples)
    except InputError as error:
        raise InputError(f"{table.file}: {error}") from None
    _check_cover(table, fingerprints, site)
    _check_sign(table, samples, site)
    return fingerprints


def _on_own_floor(table: Table, row: Ints, anchor: Ints, site: Site) -> Bools:
    """Whether each reading was taken on its anchor's floor."""
    if not site.floors or (names := floors_of(table)) is None:
        return np.ones(len(row), bool)
    numbers = {floor_key(floor.name): number for number, floor in enumerate(site.floors)}
    floors = np.array([numbers.get(floor_key(name), -1) for name in names])
    known = listed([str(floor.name) for floor in site.floors])
    table["floor"].refuse(floors < 0, f"which is no floor of the site. Use one of {known}")
    own = np.array([site.floor_number(each.floor) for each in site.anchors])
    return np.asarray(floors[row] == own[anchor])


def _check_sign(table: Table, samples: dict[str, Floats], site: Site) -> None:
    """Ray tracers also export path loss, which would turn the table upside down."""
    together = alone = 0.0
    for anchor in site.anchors:
        if (rows := samples.get(anchor.id)) is not None:
            law_db = log_distance_db(rows[:, :2], np.array([[anchor.x, anchor.y]]), 1.0)[:, 0]
            law_db -= law_db.mean()
            together += float(law_db @ rows[:, 2])
            alone += float(law_db @ law_db)
    if together < UPSIDE_DOWN * alone - 1e-6:
        raise InputError(
            f"{table.file}: its values rise with the distance from their anchors. If they are path "
            "losses, change their sign. If not, check its ids and axes against the site's."
        )


def _check_cover(table: Table, fingerprints: FingerprintTable, site: Site) -> None:
    """A table in another unit or frame would otherwise be passed over in silence."""
    areas = [floor.polygon() for floor in site.all_floors]
    probes = [_probes_in(area) for area in areas]
    values = (fingerprints.at(probes[site.floor_number(a.floor)], [a.id]) for a in site.anchors)
    cover = np.array([np.isfinite(each).mean() for each in values])

    left, bottom, right, top = shapely.total_bounds(areas)
    xy = positions_of(table)
    in_bounds = (xy >= (left, bottom)) & (xy <= (right, top))
    if not cover.any() or in_bounds.all(axis=1).sum() < CORNERS:
        (x0, y0), (x1, y1) = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
        raise InputError(
            f"{table.file}: too few of its points lie in the site. They span x {x0:g} to {x1:g} "
            f"and y {y0:g} to {y1:g}, and the site x {left:g} to {right:g} and y {bottom:g} to "
            f"{top:g}. Give them in metres, from the site's origin."
        )
    if thin := [quoted(site.anchors[k].id) for k in np.flatnonzero(cover < THIN_COVER)]:
        log.warning(
            "%s: anchors with fingerprints over less than half of the area: %d, the first %s. "
            "The log-distance law fills in the rest",
            *(table.file, len(thin), thin[0]),
        )


def _probes_in(area: shapely.Polygon) -> Floats:
    left, bottom, right, top = area.bounds
    x, y = np.meshgrid(np.linspace(left, right, PROBES), np.linspace(bottom, top, PROBES))
    inside = shapely.contains_xy(area, x, y)
    return np.vstack([np.column_stack([x[inside], y[inside]]), area.point_on_surface().coords])
