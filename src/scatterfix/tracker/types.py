"""What goes into a tracker and what comes out."""

from dataclasses import dataclass
from enum import StrEnum

from shapely import LineString, Polygon

from scatterfix.arrays import Bools, Complexes, Floats


@dataclass(frozen=True)
class Layout:
    """Where a receiver can be, and where the K anchors are, in metres."""

    area: Polygon
    anchor_ids: tuple[str, ...]
    anchors: Floats  # (K, 3): x, y, and height above the receiver (0 when unknown)
    walls: tuple[LineString, ...] = ()  # inside the area; a receiver cannot pass through them
    carrier_hz: float | None = None


@dataclass(frozen=True)
class Readings:
    """N readings of K anchors in time order: tone frames, or the rows of a power log."""

    t: Floats  # (N,) seconds
    power_db: Floats  # (N, K), NaN where the anchor was not heard
    # A power log has none of the following.
    pair: Complexes | None = None  # (N, K) upper sideband times lower
    noise_db: Floats | None = None  # (N, K)
    valid: Bools | None = None  # (N,) false where there was no carrier to measure by
    window_s: float = 0.0  # from one frame to the next; none rests on samples later than t + this


class Status(StrEnum):
    """Whether a fix rests on fresh signal, and if not, why."""

    TRACKING = "tracking"
    NO_CARRIER = "no_carrier"
    TOO_FEW_ANCHORS = "too_few_anchors"
    SOURCE_LOST = "source_lost"


@dataclass(frozen=True)
class Fix:
    """One position. Unless the status is `tracking`, all else but `t` is None."""

    t: float
    status: Status
    x: float | None = None
    y: float | None = None
    radius_95_m: float | None = None
    speed_m_s: float | None = None
    heading_deg: float | None = None  # anticlockwise from +x; None at rest


class Health(StrEnum):
    """How far an anchor can be trusted. Only one that is `ok` counts fully towards a fix."""

    OK = "ok"
    UNHEARD = "unheard"  # never heard so far, or out of range
    DEAD = "dead"  # silent where it should be heard
    BLOCKED = "blocked"  # far weaker than it was
    MOVED = "moved"  # does not fit its place in the site


@dataclass(frozen=True)
class AnchorState:
    """What a live tracker has learnt about one anchor."""

    id: str
    health: Health
    offset_db: float | None
    residual_db: float | None  # recent mean of measured less expected power
    unheard_s: float


@dataclass(frozen=True)
class Diagnosis:
    """Why the position is where it is."""

    anchors: tuple[AnchorState, ...]
    exponent: float
    progress: float  # of the calibration, from 0 (cold) to 1
    cell_m: float
    cells: Floats  # (M, 3): x, y and probability of the likeliest cells
