"""What goes into a tracker and what comes out."""

from dataclasses import dataclass
from enum import StrEnum

from shapely import LineString, Polygon

from scatterfix.arrays import Bools, Complexes, Floats, Ints
from scatterfix.tracker.pose import Covariance, Pose


@dataclass(frozen=True)
class FloorPlan:
    """Where a receiver can be on one floor."""

    name: str | None
    area: Polygon
    walls: tuple[LineString, ...] = ()
    elevation_m: float = 0.0  # of a receiver's antenna on this floor


@dataclass(frozen=True)
class Stairs:
    """Stairs or a lift: where a receiver may change between these floors, by their numbers."""

    floors: tuple[int, ...]
    area: Polygon


@dataclass(frozen=True)
class Layout:
    """Where a receiver can be, and where the K anchors are, in metres.

    A building lists all its `floors`. `area` and `walls` are then those of the first, and an
    anchor's height is above a receiver on its own floor.
    """

    area: Polygon
    anchor_ids: tuple[str, ...]
    anchors: Floats  # (K, 3): x, y, and height above the receiver (0 when unknown)
    walls: tuple[LineString, ...] = ()  # inside the area; a receiver cannot pass through them
    carrier_hz: float | None = None
    other_carriers_hz: tuple[float, ...] = ()
    floors: tuple[FloorPlan, ...] = ()
    stairs: tuple[Stairs, ...] = ()
    anchor_floors: Ints | None = None  # (K,) each anchor's floor, by its number
    shifts_hz: Floats | None = None  # (K,) anchors that share a shift are heard as one tone
    transmitters: Floats | None = None  # (T, 3): x, y, and elevation, where they are known

    @property
    def plans(self) -> tuple[FloorPlan, ...]:
        """Every floor. A site without `floors` is a building with one."""
        return self.floors or (FloorPlan(None, self.area, self.walls),)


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
    # With several carriers, each window has a row for each, and those rows share one `t`.
    channel: Ints | None = None  # (N,) 0 for `carrier_hz`, then the places in `other_carriers_hz`
    radio_fault: Bools | None = None  # (N,) true where a frame is not valid as the radio is sick
    # With these the tracker follows each channel through its fades, which `pair` alone cannot do.
    upper: Complexes | None = None  # (N, K)
    lower: Complexes | None = None  # (N, K)
    mixer_hz: Floats | None = None  # (N,) the frequency that was taken off to follow the carrier


@dataclass(frozen=True)
class Odometry:
    """N poses of a robot in a frame of its own, which drifts."""

    t: Floats  # (N,) seconds on the readings' clock, or on one that is offset from it
    xy: Floats  # (N, 2) metres
    yaw_deg: Floats  # (N,) anticlockwise from that frame's x


class Status(StrEnum):
    """Whether a fix rests on fresh signal, and if not, why."""

    TRACKING = "tracking"
    NO_CARRIER = "no_carrier"
    TOO_FEW_ANCHORS = "too_few_anchors"
    SOURCE_LOST = "source_lost"
    RADIO_FAULT = "radio_fault"  # samples arrive, but they are not what the antenna heard
    SITE_MISMATCH = "site_mismatch"  # the signal fits no place in the site
    OVERLOADED = "overloaded"  # the machine is too slow for the fix to be current


@dataclass(frozen=True)
class Notice:
    """Something that the user should know, with what to do about it."""

    code: str
    text: str


@dataclass(frozen=True)
class Fix:
    """One position. Unless the status is `tracking`, only `t`, `pose` and `notices` are given."""

    t: float
    status: Status
    x: float | None = None
    y: float | None = None
    radius_95_m: float | None = None
    speed_m_s: float | None = None
    heading_deg: float | None = None  # anticlockwise from +x; None at rest
    floor: str | None = None  # None in a site that names no floors
    yaw_deg: float | None = None  # the way a robot faces, anticlockwise from +x; needs odometry
    covariance: Covariance | None = None  # without a yaw, its variance is that of any angle
    pose: Pose | None = None  # the robot's, which coasts on odometry through a loss of signal
    notices: tuple[Notice, ...] = ()  # all that hold at this time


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
    floor: str | None = None  # that the cells are on
