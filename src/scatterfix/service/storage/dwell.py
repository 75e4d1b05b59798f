"""Where a receiver spent its time."""

from typing import Any

import numpy as np
import shapely

from scatterfix.arrays import Bools
from scatterfix.service.storage.history_reader import Reader, Span
from scatterfix.site.model import Site, Zone

MAX_FIXES = 20_000  # exact for about an hour; an even sample of a longer range is as good to see


def dwell(
    reader: Reader, span: Span, site: Site, cell_m: float, floor: str | None = None
) -> dict[str, Any]:
    """Seconds on each of today's floors, in each of its zones, and in each square of the plan.

    The squares are those of `floor`, or else of all floors together.
    """
    found, total = reader.sample(span, MAX_FIXES, ("x", "y", "step_ms", "floor"))
    placed = [row for row in found if row[0] is not None]
    x, y, step_ms = np.array([row[:3] for row in placed], dtype=np.float64).reshape(-1, 3).T
    seconds = step_ms / 1000 * total / max(len(found), 1)
    first = site.all_floors[0].name  # holds whatever names no floor
    floors = np.array([row[3] or first for row in placed], dtype=object)

    def total_s(chosen: Bools) -> float:
        return round(float(seconds[chosen].sum()), 1)

    def in_zone(zone: Zone) -> Bools:
        inside: Bools = shapely.contains_xy(shapely.Polygon(zone.outline), x, y)
        on_its_floor: Bools = floors == (zone.floor or first)
        return inside & on_its_floor

    shown = floors == floor if floor else np.full(len(x), True)
    corners = np.floor(np.column_stack([x, y])[shown] / cell_m)
    squares, square_of = np.unique(corners, axis=0, return_inverse=True)
    in_square = np.bincount(square_of.ravel(), seconds[shown], len(squares))
    return {
        "receiver": span.receiver,
        "tracked_s": round(float(seconds.sum()), 1),
        "cell_m": cell_m,
        "cells": np.column_stack([(squares + 0.5) * cell_m, in_square]).round(3).tolist(),
        "zones": [{"zone": zone.name, "seconds": total_s(in_zone(zone))} for zone in site.zones],
        "floors": [{"floor": f.name, "seconds": total_s(floors == f.name)} for f in site.floors],
    }
