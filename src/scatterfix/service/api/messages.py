"""What clients are told, by REST and on the feed."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, WithJsonSchema

from scatterfix.service.bus.topics import Estimate, Model, Notice, Spectrum, Status, Tone, TruePlace
from scatterfix.times import time_text

Time = Annotated[
    datetime,
    PlainSerializer(time_text, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class _Head(Model):
    type: Literal["position", "smoothed"] = "position"
    receiver: str
    time: Time


class Position(Estimate, _Head):
    """Where a receiver is. Unless `status` is `tracking`, the coordinates are null."""

    stream: str | None = Field(default=None, description="Changes when `t` starts again")
    latitude: float | None = Field(default=None, description="If the site has control points")
    longitude: float | None = None
    zones: list[str] = Field(default=[], description="The zones that the receiver is in")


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
