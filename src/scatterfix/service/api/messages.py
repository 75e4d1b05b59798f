"""What clients are told, by REST and on the feed."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import islice
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, WithJsonSchema

from scatterfix.service.bus.topics import (
    Covariance,
    Estimate,
    Model,
    Notice,
    Spectrum,
    Status,
    Tone,
    TruePlace,
)
from scatterfix.times import time_text

Time = Annotated[
    datetime,
    PlainSerializer(time_text, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
OriginKind = Literal["radio", "recording", "simulator"]
Origin = Annotated[OriginKind | None, Field(description="Where the samples come from, if known")]


class _Head(Model):
    type: Literal["position", "smoothed"] = "position"
    receiver: str
    time: Time = Field(description="When the last sample came in, or the status was said")


class Position(Estimate, _Head):
    """Where a receiver is. Unless `status` is `tracking`, the coordinates are null."""

    stream: str | None = Field(default=None, description="Changes when `t` starts again")
    latitude: float | None = Field(default=None, description="If the site has control points")
    longitude: float | None = None
    zones: list[str] = Field(default=[], description="The zones that the receiver is in")
    origin: Origin = None


class OdometryPose(Model):
    """A robot's pose in a frame of its own."""

    t: float | None = Field(description="On the robot's clock; null unless odometry is fresh")
    x: float
    y: float
    yaw_deg: float


class CarriedPose(Model):
    """A robot's own origin in the site, carried forward from the last fix by the newest odometry.

    The coordinates are null until the tracker has fused odometry, and while nothing is fresh.
    """

    type: Literal["pose"] = "pose"
    receiver: str
    time: Time = Field(description="When that odometry came in")
    status: Status = Field(description="That of the receiver's position")
    x: float | None = None
    y: float | None = None
    yaw_deg: float | None = Field(default=None, description="Anticlockwise from +x")
    floor: str | None = None
    covariance: Covariance | None = Field(
        default=None, description="Of x and y in metres and yaw in radians: 3 x 3, row by row"
    )
    coasting: bool = Field(default=False, description="No signal confirms the pose")
    odometry: OdometryPose | None = Field(default=None, description="What it read at this pose")


class Receiver(Model):
    id: str
    status: Status
    position: Position
    warnings: list[Notice]


class AnchorDiagnostics(Model):
    id: str
    shift_hz: float | None = Field(default=None, description="As found, not as in the site file")
    power_db: float | None = None
    snr_db: float | None = None
    offset_db: float | None = None
    residual_db: float | None = None
    health: str = "unheard"
    unheard_s: float | None = None


class Heat(Model):
    cell_m: float
    cells: list[tuple[float, float, float]] = Field(description="x, y and probability")
    floor: str | None = None


class Diagnostics(Model):
    """Why a receiver's position is where it is."""

    type: Literal["diagnostics"] = "diagnostics"
    receiver: str
    time: Time
    rate_hz: float | None = None
    carrier_offset_hz: float | None = None
    carrier_db: float | None = None
    clipping: float = 0.0
    spectrum: Spectrum | None = None
    anchors: list[AnchorDiagnostics] = Field(default=[])
    unplaced: list[Tone] = Field(default=[])
    calibration_progress: float | None = None
    exponent: float | None = None
    heat: Heat | None = None
    warnings: list[Notice] = Field(default=[])


class ZoneEvent(Model):
    """A receiver has entered or left a zone."""

    type: Literal["zone"] = "zone"
    receiver: str
    time: Time
    t: float | None
    zone: str
    event: Literal["enter", "leave"]
    floor: str | None = Field(default=None, description="That the receiver is on")
    origin: Origin = None


class Truth(TruePlace):
    type: Literal["truth"] = "truth"


class Warnings(Model):
    """All present warnings of one receiver, or of the service if `receiver` is null."""

    type: Literal["warnings"] = "warnings"
    receiver: str | None
    warnings: list[Notice]


class Error(Model):
    detail: str = Field(description="What is wrong, and what to do")


class SiteChanged(Model):
    type: Literal["site"] = "site"


def explain(errors: Iterable[Mapping[str, Any]]) -> str:
    """pydantic's errors without the input that they quote, which JSON may be unable to hold."""
    causes = (f"{'.'.join(map(str, each['loc'])) or 'body'}: {each['msg']}." for each in errors)
    return " ".join(islice(causes, 20))
