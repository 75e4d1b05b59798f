"""The routes that read history."""

import asyncio
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from fastapi.responses import JSONResponse, StreamingResponse

from scatterfix.errors import InputError
from scatterfix.service.api.messages import OriginKind, Position
from scatterfix.service.api.routes.history_messages import Contents, Dwell, Track, ZoneEvents
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.storage import export
from scatterfix.service.storage.dwell import dwell
from scatterfix.service.storage.history import History, UnavailableError
from scatterfix.service.storage.history_reader import Reader, Row, Span
from scatterfix.site.geo import georeference
from scatterfix.times import milliseconds

MAX_ROWS = 10_000  # in one JSON answer: half an hour of fixes
_EXPORT_ROWS = 500  # read and written at a time; few, as the live feed shares the interpreter
MAX_QUERIES = 2  # at a time; the rest wait their turn, for the same reason
_EXPORTS = {
    "csv": (export.as_csv, "text/csv"),
    "geojson": (export.as_geojson, "application/geo+json"),
}
_FAILURES: dict[int | str, dict[str, Any]] = {
    404: {"description": "No such receiver, or history is turned off"},
    503: {"description": "The database cannot be read"},
}

_WHEN = "ISO 8601 (UTC unless it says otherwise) or Unix seconds; included"
_ORIGIN = "By default that which the receiver has now, or had last"
Limit = Annotated[int, Query(ge=1, le=MAX_ROWS, description="Rows in a page of JSON")]
Cursor = Annotated[int, Query(ge=0, le=2**53, description="`next` of the page before")]


def _unix_ms(name: str, text: str) -> int:
    if re.fullmatch(r"-?[0-9]{1,11}(\.[0-9]*)?", text):
        return round(float(text) * 1000)
    try:
        # The plus of `+02:00` arrives as a space unless the client escaped it.
        return milliseconds(re.sub(r"(:[0-9.]+) ([0-9:]+)$", r"\1+\2", text.upper()))
    except ValueError:
        raise InputError(
            f"`{name}` is not a time. Write it as 2030-01-31T12:00:00Z, or in Unix seconds."
        ) from None


async def _span(
    receiver: Annotated[str, Path(alias="id")],
    from_: Annotated[str, Query(alias="from", max_length=64, description=_WHEN)] = "",
    to: Annotated[str, Query(max_length=64, description=_WHEN)] = "",
    origin: Annotated[OriginKind | Literal["all"] | None, Query(description=_ORIGIN)] = None,
) -> Span:
    from_ms = _unix_ms("from", from_) if from_ else Span.from_ms
    to_ms = _unix_ms("to", to) if to else Span.to_ms
    if from_ms > to_ms:
        raise InputError("`from` is later than `to`. Swap them.")
    return Span(receiver, from_ms, to_ms, origin)


def router(hub: Hub, history: History) -> APIRouter:
    turns = asyncio.Semaphore(MAX_QUERIES)

    async def take_turn() -> AsyncIterator[None]:
        async with turns:
            yield

    routes = APIRouter(
        prefix="/api/v1",
        tags=["history"],
        responses=_FAILURES,
        dependencies=[Depends(take_turn, scope="function")],
    )

    @contextmanager
    def reading() -> Iterator[Reader]:
        if not history.enabled:
            raise HTTPException(404, "No history is kept, as --history-days is 0.")
        try:
            with history.read() as reader:
                yield reader
        except UnavailableError as error:
            raise HTTPException(503, str(error)) from None

    async def present(span: Annotated[Span, Depends(_span)]) -> Position | None:
        return hub.position(span.receiver)  # a coroutine, since the hub lives on the event loop

    def chosen(
        span: Annotated[Span, Depends(_span)], now: Annotated[Position | None, Depends(present)]
    ) -> Span:
        """The span that was asked for, with one origin unless the request names its own."""
        with reading() as reader:
            if not (now or reader.knows(span.receiver)):
                raise HTTPException(404, "No such receiver, now or in the history.")
            origins = [span.origin, now.origin if now else None, *reader.origins(span.receiver)]
        return replace(span, origin=next(filter(None, origins), None))

    def pages(span: Span, first: list[Row], cursor: int | None) -> Iterator[list[Row]]:
        """No transaction stays open while a slow client downloads."""
        yield first
        while cursor is not None:
            with history.read() as reader:
                fixes, cursor = reader.page("fixes", span, cursor, _EXPORT_ROWS)
            yield fixes

    @routes.get("/history", response_model=Contents)
    def contents() -> Response:
        """The receivers that have a history, and the time that it covers."""
        with reading() as reader:
            return JSONResponse({"receivers": reader.extents(), "problem": history.problem})

    @routes.get(
        "/receivers/{id}/track",
        response_model=Track,
        responses={200: {"content": {media: {} for _, media in _EXPORTS.values()}}},
    )
    def track(
        span: Annotated[Span, Depends(chosen)],
        format: Literal["json", "csv", "geojson"] = "json",
        limit: Limit = MAX_ROWS,
        cursor: Cursor = 0,
        points: Annotated[
            int, Query(ge=0, le=MAX_ROWS, description="Thin the whole range to this many fixes")
        ] = 0,
    ) -> Response:
        """Fixes in the order they were made. JSON comes in pages; CSV and GeoJSON come whole."""
        earth = georeference(hub.site)
        with reading() as reader:
            if points:
                fixes, after = reader.thinned(span, points), None
            else:
                count = limit if format == "json" else _EXPORT_ROWS
                fixes, after = reader.page("fixes", span, cursor, count)
        if format == "json":
            return _page(span, "fixes", export.with_wgs84(fixes, earth), after)
        write, media = _EXPORTS[format]
        return StreamingResponse(
            write(pages(span, fixes, after), earth),
            media_type=media,
            headers={"Content-Disposition": f'attachment; filename="{span.receiver}.{format}"'},
        )

    @routes.get("/receivers/{id}/zone-events", response_model=ZoneEvents)
    def zone_events(
        span: Annotated[Span, Depends(chosen)], limit: Limit = MAX_ROWS, cursor: Cursor = 0
    ) -> Response:
        """Each entering and leaving of a zone, in order."""
        with reading() as reader:
            events, after = reader.page("events", span, cursor, limit)
        return _page(span, "events", [{"type": "zone"} | event for event in events], after)

    @routes.get("/receivers/{id}/dwell", response_model=Dwell)
    def time_spent(
        span: Annotated[Span, Depends(chosen)],
        cell_m: Annotated[float, Query(ge=0.1, le=100)] = 0.5,
        floor: Annotated[str, Query(max_length=200, description="Of the squares; else all")] = "",
    ) -> Response:
        """Seconds spent on each floor, in each zone and in each square of the plan."""
        site = hub.site
        site.floor_number(floor or None)  # refuses a floor that the site lacks
        with reading() as reader:
            return JSONResponse(dwell(reader, span, site, cell_m, floor))

    return routes


def _page(span: Span, name: str, rows: list[Row], after: int | None) -> Response:
    cursor = None if after is None else str(after)
    return JSONResponse({"receiver": span.receiver, name: rows, "next": cursor})
