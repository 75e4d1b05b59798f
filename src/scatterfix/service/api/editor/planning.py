"""The editor's questions to the planner. An answer changes nothing until the draft is saved."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

import numpy as np
from fastapi import APIRouter, Depends

from scatterfix.service.api.editor.draft import Draft
from scatterfix.site import Site


class Placement(Draft):
    count: int
    keep: bool = False


def router() -> APIRouter:
    """Each route imports the planner itself, which spares the API's start the simulator."""
    turn = asyncio.Lock()

    async def take_turn() -> AsyncIterator[None]:
        async with turn:  # the live feed shares the interpreter
            yield

    routes = APIRouter(prefix="/plan", dependencies=[Depends(take_turn, scope="function")])

    @routes.post("/error")
    def error(draft: Draft) -> dict[str, Any]:
        from scatterfix.planner import error_map, shift_clashes

        site = draft.checked()
        errors = error_map(site)
        return {
            "cell_m": errors.cell_m,
            "cells": np.column_stack([errors.cells, errors.error_m]).round(3).tolist(),
            "median_m": errors.median_m,
            "p90_m": errors.p90_m,
            "clashes": shift_clashes(site),
        }

    @routes.post("/anchors")
    def anchors(asked: Placement) -> Site:
        from scatterfix.planner import place_anchors

        return place_anchors(asked.checked(), asked.count, keep=asked.keep)

    @routes.post("/shifts")
    def shifts(draft: Draft) -> Site:
        from scatterfix.planner import assign_shifts

        # The old shifts go first: that they clash may be the very reason for asking.
        match draft.site.get("anchors"):
            case list(anchors) if all(isinstance(anchor, dict) for anchor in anchors):
                draft.site["anchors"] = [{**anchor, "shift_hz": None} for anchor in anchors]
        return assign_shifts(draft.checked())

    return routes
