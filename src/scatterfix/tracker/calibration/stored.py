"""What a tracker has learnt about a site, in a form that can be stored."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from scatterfix.errors import InputError

VERSION = 1
SHARED_NAMES = (
    "gain_db",
    "exponent",
    "wall_loss_db",
    "hole_loss_db",
    "side_loss_db",
    "floor_loss_db",
    "body_loss_db",
)
SAME_PLACE_M = 0.1  # an anchor whose place changes by more has a new offset


@dataclass(frozen=True)
class Estimate:
    value: float
    spread: float  # standard deviation


@dataclass(frozen=True)
class AnchorOffset:
    """An anchor's offset G_k, and where the anchor was when it was learnt."""

    x: float
    y: float
    offset_db: Estimate


@dataclass(frozen=True)
class Calibration:
    """Estimates by name. Whatever is missing starts cold."""

    carrier_hz: float | None = None
    shared: Mapping[str, Estimate] = field(default_factory=dict)  # named in SHARED_NAMES
    anchors: Mapping[str, AnchorOffset] = field(default_factory=dict)

    def offset_of(self, anchor_id: str, x: float, y: float) -> Estimate | None:
        """An anchor's offset, unless the anchor is new or now stands elsewhere."""
        known = self.anchors.get(anchor_id)
        if known is None or np.hypot(known.x - x, known.y - y) > SAME_PLACE_M:
            return None
        return known.offset_db

    def to_dict(self) -> dict[str, Any]:
        return {"version": VERSION, **asdict(self)}

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        check_version(data, "calibration", VERSION)
        try:
            return cls(
                None if data["carrier_hz"] is None else finite(data["carrier_hz"], 1e12),
                {name: _estimate(entry) for name, entry in data["shared"].items()},
                {
                    name: AnchorOffset(finite(a["x"]), finite(a["y"]), _estimate(a["offset_db"]))
                    for name, a in data["anchors"].items()
                },
            )
        except KeyError as error:
            raise InputError(f"the calibration has no {error}. Make it again.") from None
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"the calibration is damaged ({error}). Make it again.") from None


def check_version(data: Any, kind: str, newest: int) -> None:
    version = data.get("version") if isinstance(data, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"this is no {kind}: it has no version number.")
    if version > newest:
        raise InputError(
            f"the {kind} has version {version}, and this scatterfix reads up to {newest}. "
            "Upgrade scatterfix."
        )


def finite(value: Any, limit: float = 1e9) -> float:
    if not abs(value) < limit:
        raise ValueError(f"{value!r} is out of range")
    return float(value)


def _estimate(entry: Mapping[str, Any]) -> Estimate:
    return Estimate(finite(entry["value"], 1e3), abs(finite(entry["spread"], 1e3)))
