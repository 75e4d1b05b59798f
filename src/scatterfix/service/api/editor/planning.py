"""The editor's questions to the planner. An answer changes nothing until the draft is saved."""

import asyncio
from collections.abc import AsyncIterator
from typing import Literal

import numpy as np
from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from scatterfix.service.api.editor.draft import Draft
from scatterfix.site import Site, scale_warning


class PlanningRequest(Draft):
    receiver: Literal["rtl-sdr", "pluto", "usrp"] = "rtl-sdr"


class ForecastRequest(PlanningRequest):
    floor: str | None = Field(default=None, description="The first, unless one is named")


class TagReach(BaseModel):
    id: str
    snr_db: float = Field(description="The median within 10 m of the tag")
    range_m: float = Field(description="Straight ahead, until the SNR is 10 dB")


class Forecast(BaseModel):
    cell_m: float
    cells: list[list[float]] = Field(description="Each is x, y and the median error there")
    median_m: float
    p90_m: float
    site_median_m: float = Field(description="Over all floors")
    clipped: list[list[float]] = Field(description="The cells where the receiver would clip")
    tags: list[TagReach]
    clashes: list[str] = Field(description="Shifts that would disturb each other")
    warnings: list[str] = Field(description="What else would spoil the plan")


class PlacementRequest(PlanningRequest):
    count: int = Field(description="In all", examples=[4])
    keep: bool = Field(default=False, description="Whether the present ones stay in place")


class AnchorsRequest(PlacementRequest):
    floor: str | None = Field(default=None, description="Plans and counts this floor alone")


def router() -> APIRouter:
    """Each route imports the planner when it is called, so that the API starts without it."""
    lock = asyncio.Lock()

    async def one_at_a_time() -> AsyncIterator[None]:
        async with lock:  # more at once would starve the live feed, which shares the interpreter
            yield

    routes = APIRouter(prefix="/plan", dependencies=[Depends(one_at_a_time, scope="function")])

    @routes.post("/error")
    def forecast_error(asked: ForecastRequest) -> Forecast:
        """The error to expect on one floor of a draft, and its link budget."""
        from scatterfix.planner import plan, shift_clashes

        site = asked.checked()
        floor = site.all_floors[site.floor_number(asked.floor)].name
        planned, clashes = plan(site, receiver=asked.receiver), shift_clashes(site)
        errors, said_elsewhere = planned.errors[floor], {*clashes, scale_warning(site)}
        return Forecast(
            cell_m=errors.cell_m,
            cells=np.column_stack([errors.cells, errors.error_m]).round(3).tolist(),
            median_m=errors.median_m,
            p90_m=errors.p90_m,
            site_median_m=planned.median_m,
            clipped=planned.budget.clipped[floor].round(3).tolist(),
            tags=[TagReach(**vars(tag)) for tag in planned.budget.tags],
            clashes=clashes,
            warnings=[text for text in planned.warnings if text not in said_elsewhere],
        )

    @routes.post("/anchors")
    def plan_anchors(asked: AnchorsRequest) -> Site:
        """The draft with its anchors where they give the least error."""
        from scatterfix.planner import place_anchors

        return place_anchors(asked.checked(), **asked.model_dump(exclude={"site"}))

    @routes.post("/transmitters")
    def plan_transmitters(asked: PlacementRequest) -> Site:
        """The draft with its transmitters where they light the tags best, and their carriers."""
        from scatterfix.planner import place_transmitters

        return place_transmitters(asked.checked(), **asked.model_dump(exclude={"site"}))

    @routes.post("/shifts")
    def plan_shifts(draft: Draft) -> Site:
        """The draft with new shifts. No anchor moves."""
        from scatterfix.planner import assign_shifts

        # The old shifts are dropped before the check, since their clash may be the reason to ask.
        match draft.site.get("anchors"):
            case list(anchors) if all(isinstance(anchor, dict) for anchor in anchors):
                draft.site["anchors"] = [{**anchor, "shift_hz": None} for anchor in anchors]
        return assign_shifts(draft.checked())

    return routes
