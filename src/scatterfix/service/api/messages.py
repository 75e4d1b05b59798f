"""What clients are told, by REST and on the feed."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, WithJsonSchema

from scatterfix.service.bus.topics import Estimate, Model, Spectrum, Status, Tone


def time_text(time: datetime) -> str:
    """The one spelling of a time: `2030-01-31T12:00:00.250Z`."""
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def time_of(unix_s: float) -> datetime:
    """Whole milliseconds, so that a time equals its own spelling."""
    return datetime.fromtimestamp(round(unix_s, 3), UTC)


Time = Annotated[
    datetime,
    PlainSerializer(time_text, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class Position(Estimate):
    """Where a receiver is. Unless `status` is `tracking`, the coordinates are null."""

    type: Literal["position", "smoothed"] = "position"
    receiver: str
    time: Time
    stream: str | None = Field(None, description="Changes when `t` starts again")


class Notice(Model):
    """Something is wrong: what, and what to do about it."""

    code: str
    message: str
    anchor: str | None = None


class Receiver(Model):
    id: str
    status: Status
    position: Position
    warnings: list[Notice]


class AnchorDiagnostics(Model):
    id: str
    shift_hz: float | None = Field(None, description="As found, not as in the site file")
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
    anchors: list[AnchorDiagnostics] = []
    unplaced: list[Tone] = []
    calibration_progress: float | None = None
    exponent: float | None = None
    heat: Heat | None = None
    warnings: list[Notice] = []


class Truth(Model):
    """Where a simulated receiver really is."""

    type: Literal["truth"] = "truth"
    receiver: str
    t: float | None
    x: float
    y: float


class Warnings(Model):
    """All present warnings of one receiver, or of the service if `receiver` is null."""

    type: Literal["warnings"] = "warnings"
    receiver: str | None
    warnings: list[Notice]


class SiteChanged(Model):
    type: Literal["site"] = "site"
