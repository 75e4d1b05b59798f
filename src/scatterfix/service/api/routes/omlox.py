"""Present positions as the Location objects of the omlox Hub API, version 2."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query
from pydantic import Field

from scatterfix.service.api.messages import Position, Time
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.bus.topics import Model
from scatterfix.site import Site
from scatterfix.site.geo import georeference

Crs = Literal["local", "EPSG:4326"]


class Point(Model):
    type: Literal["Point"] = "Point"
    coordinates: tuple[float, float] = Field(description="x and y, or longitude and latitude")


class Location(Model):
    position: Point
    source: str
    provider_type: Literal["unknown"] = "unknown"  # omlox has no name for backscatter
    provider_id: str
    timestamp_generated: Time
    crs: Crs
    accuracy: float | None = Field(None, description="The 95% radius, in metres")
    speed: float | None = Field(None, description="In metres a second")
    course: float | None = Field(None, description="Degrees clockwise from true north")
    true_heading: float | None = Field(None, description="The way a robot faces, as `course`")
    floor: int | None = Field(None, description="0 is the floor whose elevation is nearest to 0")


def location(fix: Position, source: str, crs: Crs, site: Site) -> Location | None:
    if fix.x is None or fix.y is None:
        return None
    coordinates, earth = (fix.x, fix.y), georeference(site)
    if earth and crs != "local":
        latitude, longitude = earth.to_wgs84(*coordinates)
        coordinates = longitude, latitude

    def from_north(angle_deg: float | None) -> float | None:
        return earth.course_deg(angle_deg) if earth and angle_deg is not None else None

    return Location(
        position=Point(coordinates=coordinates),
        source=source,
        provider_id=fix.receiver,
        timestamp_generated=fix.time,
        crs=crs,
        accuracy=fix.radius_95_m,
        speed=fix.speed_m_s,
        course=from_north(fix.heading_deg),
        true_heading=from_north(fix.yaw_deg),
        floor=_level(site, fix.floor),
    )


def _level(site: Site, name: str | None) -> int | None:
    """omlox numbers floors from the ground: positive above it, and negative below."""
    elevations_m = {floor.name: floor.elevation_m for floor in site.floors}
    if name not in elevations_m:
        return None
    levels = sorted(set(elevations_m.values()))
    ground_m = min(reversed(levels), key=abs)
    return levels.index(elevations_m[name]) - levels.index(ground_m)


def router(hub: Hub) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/omlox", tags=["omlox"])

    @routes.get(
        "/locations",
        response_model_exclude_none=True,
        responses={409: {"description": "The site has no control points"}},
    )
    async def locations(
        crs: Crs = "local",
        source: Annotated[
            str, Query(max_length=200, description="The hub's id of this site; else its name")
        ] = "",
    ) -> list[Location]:
        """One Location for each receiver that is tracking now."""
        if crs != "local" and not hub.site.control_points:
            raise HTTPException(409, f"{crs} needs control_points in the site file.")
        fixes = filter(None, map(hub.position, hub.receivers()))
        found = (location(fix, source or hub.site.name, crs, hub.site) for fix in fixes)
        return [one for one in found if one is not None]

    return routes
