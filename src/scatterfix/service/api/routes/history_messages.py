"""What the history routes answer."""

from pydantic import Field

from scatterfix.service.api.messages import Origin, OriginKind, Time, ZoneEvent
from scatterfix.service.bus.topics import Model, Status


class StoredFix(Model):
    receiver: str
    time: Time
    t: float | None
    x: float | None
    y: float | None
    radius_95_m: float | None
    status: Status
    speed_m_s: float | None
    heading_deg: float | None
    floor: str | None
    yaw_deg: float | None
    origin: Origin
    latitude: float | None = None
    longitude: float | None = None


class Page(Model):
    receiver: str
    next: str | None = Field(description="The `cursor` of the next page; null on the last")


class Track(Page):
    fixes: list[StoredFix]


class ZoneEvents(Page):
    events: list[ZoneEvent]


class ZoneTime(Model):
    zone: str
    seconds: float


class FloorTime(Model):
    floor: str
    seconds: float


class Dwell(Model):
    receiver: str
    tracked_s: float
    cell_m: float
    cells: list[tuple[float, float, float]] = Field(description="Centre's x and y, and seconds")
    zones: list[ZoneTime]
    floors: list[FloorTime]


class Extent(Model):
    receiver: str
    from_: Time = Field(alias="from")
    to: Time
    origins: list[OriginKind] = Field(description="Those of its rows, the latest first")


class Contents(Model):
    receivers: list[Extent]
    problem: str | None
