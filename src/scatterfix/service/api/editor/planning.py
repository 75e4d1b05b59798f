"""The editor's questions to the planner. An answer changes nothing until the draft is saved."""

import asyncio
from collections.abc import AsyncIterator

import numpy as np
from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from scatterfix.service.api.editor.draft import Draft
from scatterfix.site import Site


class ForecastRequest(Draft):
    floor: str | None = Field(default=None, description="The first, unless one is named")


class Forecast(BaseModel):
    cell_m: float
    cells: list[list[float]] = Field(description="Each is x, y and the median error there")
    median_m: float
    p90_m: float
    clashes: list[str] = Field(description="Shifts that would disturb each other")


class PlacementRequest(Draft):
    count: int = Field(description="Of anchors in all", examples=[4])
    keep: bool = Field(default=False, description="Whether the present anchors stay in place")


def router() -> APIRouter:
    """Each route imports the planner when it is called, so that the API starts without it."""
    lock = asyncio.Lock()

    async def one_at_a_time() -> AsyncIterator[None]:
        async with lock:  # more at once would starve the live feed, which shares the interpreter
            yield

    routes = APIRouter(prefix="/plan", dependencies=[Depends(one_at_a_time, scope="function")])

    @routes.post("/error")
    def forecast_error(asked: ForecastRequest) -> Forecast:
        """The error to expect on one floor of a draft."""
        from scatterfix.planner import error_map, shift_clashes

        site = asked.checked()
        errors = error_map(site.on_floor(asked.floor))
        return Forecast(
            cell_m=errors.cell_m,
            cells=np.column_stack([errors.cells, errors.error_m]).round(3).tolist(),
            median_m=errors.median_m,
            p90_m=errors.p90_m,
            clashes=shift_clashes(site),
        )

    @routes.post("/anchors")
    def plan_anchors(asked: PlacementRequest) -> Site:
        """The draft with its anchors where they give the least error."""
        from scatterfix.planner import place_anchors

        return place_anchors(asked.checked(), asked.count, keep=asked.keep)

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
