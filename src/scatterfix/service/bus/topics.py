"""Every message on the bus. `TOPICS` is the one table of them.

    capture ──frames, capture──► tracker ──fix, report, pulse──► api
       │                            ▲─────────────odometry──────────┘
       └───truth, and a simulated robot's odometry, which the tracker gets too───► api

Clocks on the bus are `time.monotonic()`, so that a jump of the wall clock changes nothing.
A new field has a default, so that the messages of an earlier release are still read.
"""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from scatterfix.service.bus.names import RECEIVER_PATTERN

VERSION = 1
LATE_S = 1.0  # a fix that is older when it is ready is not published as a position
MAX_CARRIERS = 64
MAX_ODOMETRY_POSES = 1000  # in one message
MAX_ITEMS = 4096  # so that no report from another host is slow to pass on

ReceiverId = Annotated[str, Field(pattern=RECEIVER_PATTERN)]
Status = Literal[
    "tracking",
    "starting",
    "no_carrier",
    "too_few_anchors",
    "source_lost",
    "tracker_lost",
    "ended",
    "radio_fault",
    "site_mismatch",
    "overloaded",
    "broker_lost",
]
Covariance = Annotated[tuple[float, ...], Field(min_length=9, max_length=9)]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


def rounded(value: float | None, digits: int = 1) -> float | None:
    """A measurement fit for a message, which holds no NaN or infinity."""
    return round(float(value), digits) if value is not None and math.isfinite(value) else None


class Origin(Model):
    """Which source the samples come from. What is learnt from one is not used for another."""

    kind: Literal["radio", "recording", "simulator"]
    name: str = Field(max_length=200)  # tells apart the sources of one kind


class OfStream(Model):
    """A stream is one unbroken time axis. It gets a new id when `t` starts again."""

    receiver: ReceiverId
    stream: str = Field(max_length=32)
    origin: Origin | None = None


class FrameBatch(OfStream):
    """The head of a batch of tone frames, whose arrays follow it on the wire."""

    anchor_ids: tuple[str, ...]
    window_s: float = Field(ge=0, le=10)  # 0 for the rows of a power log
    speed: float = Field(ge=0)  # seconds of signal a second; 0 is as fast as possible
    end_t: float  # just after the newest sample that was read
    read_s: float  # the capture's clock when that sample was read
    sent_s: float  # and when the batch left
    epoch_s: float = 0.0  # the Unix time at which that clock read 0
    # These two have an entry for each frame, or none if every entry would be zero.
    channel: tuple[Annotated[int, Field(ge=0, lt=MAX_CARRIERS)], ...] = ()
    radio_fault: tuple[bool, ...] = ()

    @property
    def in_real_time(self) -> bool:
        """Whether its frames can be late. Those of a faster replay are never behind a present."""
        return 0 < self.speed <= 1


class Spectrum(Model):
    """Bin `i` lies `start_hz + i * step_hz` from the carrier."""

    start_hz: float
    step_hz: float
    power_db: list[float] = Field(max_length=MAX_ITEMS)


class Tone(Model):
    """A pair of sidebands. One that belongs to no anchor has no id."""

    id: str | None = None
    shift_hz: float | None = None
    power_db: float | None = None
    snr_db: float | None = None


class Notice(Model):
    """Something is wrong: what, and what to do about it."""

    code: str
    message: str
    anchor: str | None = None


class CaptureReport(OfStream):
    """What a capture hears, or why it hears nothing."""

    state: Literal["running", "lost", "ended"]
    problem: str | None = None
    # With the state `lost`: the receiver's status, if it is not `source_lost`.
    cause: Literal["radio_fault", "overloaded"] | None = None
    rate_hz: float | None = None
    lost_samples: int = Field(default=0, ge=0, lt=2**63)
    carrier_offset_hz: float | None = None
    carrier_db: float | None = None
    clipping: float = 0.0  # share of samples at full scale
    tones: list[Tone] = Field(default=[], max_length=MAX_ITEMS)
    spectrum: Spectrum | None = None
    warnings: list[Notice] = Field(default=[], max_length=MAX_ITEMS)


class Estimate(Model):
    """Where a receiver is. Unless the status is `tracking`, nothing but `t` has a value."""

    t: float | None = Field(description="Seconds since the stream's first sample")
    x: float | None = None
    y: float | None = None
    radius_95_m: float | None = None
    status: Status
    speed_m_s: float | None = None
    heading_deg: float | None = Field(
        default=None, description="Anticlockwise from +x; null at rest"
    )
    floor: str | None = Field(default=None, description="Null in a site that names no floors")
    yaw_deg: float | None = Field(
        default=None, description="The way a robot faces, anticlockwise from +x; needs odometry"
    )
    covariance: Covariance | None = Field(
        default=None, description="Of x and y in metres and yaw in radians: 3 x 3, row by row"
    )


class RobotPose(Model):
    """The fields of `tracker.Pose`, which `Pose(**vars(this))` makes again."""

    x: float
    y: float
    yaw_deg: float
    covariance: Covariance
    odometry: tuple[float, float, float]
    scale: float = 1.0
    coasting: bool = False


class FixMessage(OfStream):
    estimate: Estimate
    pose: RobotPose | None = None
    notices: list[Notice] = []  # all that hold at this time
    lagged: bool = False
    sampled_s: float  # the tracker's clock at the fix's `t`
    unix_s: float | None = None  # that moment by the broker's clock, if there is a broker
    speed: float = 1.0


class AnchorBelief(Model):
    id: str
    health: str
    offset_db: float | None
    residual_db: float | None
    unheard_s: float


class Belief(Model):
    """What one receiver's tracker has learnt."""

    anchors: list[AnchorBelief]
    exponent: float
    progress: float
    cell_m: float
    cells: list[tuple[float, float, float]]  # x, y, probability
    floor: str | None = None  # that the cells are on


class Report(Model):
    """A capture's report, with what the tracker adds to it."""

    capture: CaptureReport
    belief: Belief | None = None
    problems: list[str] = []
    frames: int = 0  # since the last report
    restarted: bool = False  # the capture is a new process since the last report
    sent_s: float


class Pulse(Model):
    """A tracker worker is alive. Its counts are since the last pulse."""

    sent_s: float
    worker: str = Field(default="1", max_length=100)  # stays the same when `serve` restarts it
    receivers: list[ReceiverId] = []  # that it tracks now
    lag_s: float = 0.0  # the longest that frames have waited for it
    leaving: bool = False  # this is its last pulse, and its silence is no fault
    lost_messages: int = 0
    malformed_messages: int = 0
    problems: list[str] = []


class TruePlace(Model):
    """Where a simulated receiver really is. It is only ever shown, and goes round the tracker."""

    receiver: ReceiverId
    t: float
    x: float
    y: float
    floor: str | None = None


class OdometryBatch(Model):
    """A robot's newest poses in a frame of its own, oldest first."""

    receiver: ReceiverId
    # t, x, y and yaw_deg. Unless a stream is named, `t` is on a clock of the robot's own.
    poses: list[tuple[float, float, float, float]] = Field(
        min_length=1, max_length=MAX_ODOMETRY_POSES
    )
    stream: str | None = Field(default=None, max_length=32)


class Topic(NamedTuple):
    body: type[Model]
    to: tuple[Literal["tracker", "api"], ...]
    per_second: float  # for each receiver, but for the pulse


TOPICS = {
    "frames": Topic(FrameBatch, ("tracker",), 5),
    "capture": Topic(CaptureReport, ("tracker",), 1),
    "odometry": Topic(OdometryBatch, ("tracker", "api"), 5),
    "truth": Topic(TruePlace, ("api",), 5),
    "fix": Topic(FixMessage, ("api",), 5),
    "report": Topic(Report, ("api",), 1),
    "pulse": Topic(Pulse, ("api",), 4),
}

# Frames are sent just as they complete a step of the tracker. Sooner would bring no fix sooner,
# and each batch wakes two processes.
STEP_S = 1 / TOPICS["frames"].per_second
