"""A radio map: how each anchor's power departs from the model, place by place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.tracker.calibration.memory import Memory
from scatterfix.tracker.calibration.stored import Calibration, check_version, finite
from scatterfix.tracker.filter.model import WITH_PHASE
from scatterfix.tracker.geometry.floor import Floor
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.propagation.path_loss import NO_FIELD, Field, expected_db
from scatterfix.tracker.types import Layout

VERSION = 1
CELL_M = 0.25  # of the raster, whose points lie on multiples of it
MAX_ENTRIES = 50_000_000  # anchors times raster points: 400 MB
TABLE_EXPLAINS = 0.7  # the share of shadowing that a user's table is trusted to explain


@dataclass(frozen=True)
class Patch:
    """One anchor's part of the map."""

    column: int  # of its first entry, in cells from x = 0
    row: int
    correction_db: Floats  # (columns, rows)
    explained: Floats  # (columns, rows) the share of the shadowing's variance, 0 where unwalked


@dataclass(frozen=True)
class RadioMap:
    """A calibration, and a patch for each of its anchors."""

    calibration: Calibration
    patches: Mapping[str, Patch]

    def to_dict(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "calibration": self.calibration.to_dict(),
            "patches": {
                name: {
                    "column": patch.column,
                    "row": patch.row,
                    "correction_db": patch.correction_db.round(1).tolist(),
                    "explained": patch.explained.round(2).tolist(),
                }
                for name, patch in self.patches.items()
            },
        }

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        check_version(data, "radio map", VERSION)
        try:
            patches = {name: _patch(entry) for name, entry in data["patches"].items()}
            calibration = data["calibration"]
        except KeyError as error:
            raise InputError(f"the radio map has no {error}. `calibrate` makes one.") from None
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"the radio map is damaged ({error}). Make it again.") from None
        return cls(Calibration.from_dict(calibration), patches)

    def anchors_in(self, layout: Layout) -> list[int]:
        """The layout's anchors for which the map still holds."""
        return [
            k
            for k, name in enumerate(layout.anchor_ids)
            if name in self.patches
            and self.calibration.carrier_hz == layout.carrier_hz
            and self.calibration.offset_of(name, *layout.anchors[k, :2])
        ]


def _patch(entry: Mapping[str, Any]) -> Patch:
    correction_db, explained = (
        np.array(entry[key], float) for key in ("correction_db", "explained")
    )
    if correction_db.ndim != 2 or correction_db.shape != explained.shape:
        raise ValueError("a patch's tables are not two of one shape")
    if not ((np.abs(correction_db) < 200) & (explained >= 0) & (explained <= 1)).all():
        raise ValueError("a patch holds a value out of range")
    return Patch(int(finite(entry["column"])), int(finite(entry["row"])), correction_db, explained)


def floor_of(
    layout: Layout, radio_map: RadioMap | None, fingerprints: FingerprintTable | None
) -> Floor:
    """The floor with a map or a table laid over it. Elsewhere the log-distance model stands."""
    floor = Floor(layout)
    if radio_map is not None and fingerprints is not None:
        raise InputError("give a radio map or a fingerprint table, not both.")
    if radio_map is not None:
        floor.field, floor.surveyed = _from_map(layout, radio_map), radio_map.calibration
    elif fingerprints is not None:
        floor.field = _from_table(floor, fingerprints)
    return floor


def _blank(layout: Layout) -> Field:
    low, high = np.reshape(layout.area.bounds, (2, 2)) / CELL_M
    columns, rows = (np.ceil(high) - np.floor(low) + 1).astype(int)
    if len(layout.anchor_ids) * columns * rows > MAX_ENTRIES:
        raise InputError("the site is too large for a radio map or a table. Split the site.")
    values = np.zeros((len(layout.anchor_ids), columns, rows, 2), dtype=np.float32)
    return Field(np.floor(low) * CELL_M, CELL_M, values)


def _from_map(layout: Layout, radio_map: RadioMap) -> Field:
    if not (anchors := radio_map.anchors_in(layout)):
        return NO_FIELD
    field = _blank(layout)
    for k in anchors:
        patch = radio_map.patches[layout.anchor_ids[k]]
        first = np.array([patch.column, patch.row]) - np.round(field.origin / CELL_M).astype(int)
        index = np.indices(patch.explained.shape).reshape(2, -1).T + first
        inside = ((index >= 0) & (index < field.values.shape[1:3])).all(axis=1)
        values = np.column_stack([patch.correction_db.ravel(), patch.explained.ravel()])
        field.values[k, index[inside, 0], index[inside, 1]] = values[inside]
    return field


def _from_table(floor: Floor, table: FingerprintTable) -> Field:
    field = _blank(floor.layout)
    shape = field.values.shape[1:3]
    places = field.origin + np.indices(shape).reshape(2, -1).T * CELL_M
    typical = np.nan_to_num(Memory(floor.layout, WITH_PHASE, None).shared)
    for k, name in enumerate(floor.layout.anchor_ids):
        power_db = table.at(places, [name])[:, 0]
        if (known := np.isfinite(power_db)).any():
            gap_db = (
                power_db[known]
                - expected_db(floor.terms(places[known], np.array([k])), typical)[:, 0]
            )
            values = field.values[k].reshape(-1, 2)
            values[known, 0], values[known, 1] = gap_db - np.median(gap_db), TABLE_EXPLAINS
    return field
