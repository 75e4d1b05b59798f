"""A radio map: how each anchor's power departs from the model, place by place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from scatterfix.errors import InputError
from scatterfix.tracker.calibration.levels import usual_shared
from scatterfix.tracker.calibration.stored import Calibration, check_version, finite
from scatterfix.tracker.geometry.building import Building
from scatterfix.tracker.model import WITH_PHASE
from scatterfix.tracker.propagation.fingerprints import FingerprintTable
from scatterfix.tracker.propagation.path_loss import MAP_CELL_M, Patch, Propagation, expected_db
from scatterfix.tracker.types import Layout

VERSION = 1
MAX_ENTRIES = 50_000_000  # anchors times raster points, for a fingerprint table: 400 MB
TABLE_EXPLAINS = 0.7  # the share of shadowing that a user's table is trusted to explain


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


def propagation_in(
    layout: Layout, radio_map: RadioMap | None = None, fingerprints: FingerprintTable | None = None
) -> Propagation:
    """The building with a map or a table laid over it. Elsewhere the log-distance model stands."""
    if radio_map is not None and fingerprints is not None:
        raise InputError("give a radio map or a fingerprint table, not both.")
    building = Building(layout)
    if radio_map is not None:
        patches = {k: radio_map.patches[layout.anchor_ids[k]] for k in radio_map.anchors_in(layout)}
        return Propagation(building, patches, radio_map.calibration)
    return Propagation(building, _patches_of(fingerprints, building) if fingerprints else {})


def _patches_of(table: FingerprintTable, building: Building) -> dict[int, Patch]:
    """What a table adds to the model, but for a constant an anchor."""
    first = np.floor(building.origin / MAP_CELL_M).astype(int)
    columns, rows = (building.size_m // MAP_CELL_M + 3).astype(int)
    if len(building.anchors) * columns * rows > MAX_ENTRIES:
        raise InputError("the site is too large for a fingerprint table. Split the site.")
    places = (first + np.indices((columns, rows)).reshape(2, -1).T) * MAP_CELL_M
    model, patches = Propagation(building, {}), {}
    for k, name in enumerate(building.layout.anchor_ids):
        power_db = table.at(places, [name])[:, 0]
        if (known := np.isfinite(power_db)).any():
            terms = model.terms(k, building.anchor_floors[k], places[known] - building.origin)
            gap_db = power_db[known] - expected_db(terms, usual_shared(WITH_PHASE))
            values = np.zeros((2, len(places)), np.float32)
            values[0, known], values[1, known] = gap_db - np.median(gap_db), TABLE_EXPLAINS
            patches[k] = Patch(*first.tolist(), *values.reshape(2, columns, rows))
    return patches
