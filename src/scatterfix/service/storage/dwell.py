"""Where a receiver spent its time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from scatterfix.service.storage.history_reader import Reader, Span
from scatterfix.site.model import Zone

MOST_FIXES = 20_000  # exact for about an hour; an even sample of a longer range is as good to see


def dwell(reader: Reader, span: Span, zones: Sequence[Zone], cell_m: float) -> dict[str, Any]:
    """Seconds in each square of the plan and in each of today's zones."""
    found, total = reader.sample(span, MOST_FIXES, ("x", "y", "step_ms"))
    fixes = np.array(found, dtype=np.float64).reshape(-1, 3)
    fixes = fixes[np.isfinite(fixes).all(axis=1)]
    xy, seconds = fixes[:, :2], fixes[:, 2] / 1000 * total / max(len(found), 1)
    squares, square_of = np.unique(np.floor(xy / cell_m), axis=0, return_inverse=True)
    in_square = np.bincount(square_of.ravel(), seconds, len(squares))
    in_zone = [shapely.contains_xy(shapely.Polygon(zone.outline), *xy.T) for zone in zones]
    return {
        "receiver": span.receiver,
        "tracked_s": round(float(seconds.sum()), 1),
        "cell_m": cell_m,
        "cells": np.column_stack([(squares + 0.5) * cell_m, in_square]).round(3).tolist(),
        "zones": [
            {"zone": zone.name, "seconds": round(float(seconds[inside].sum()), 1)}
            for zone, inside in zip(zones, in_zone, strict=True)
        ],
    }
