"""The present state by REST: site, receivers, positions, health and metrics."""

from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, HTTPException, Path, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field

from scatterfix.service.api.messages import Diagnostics, Position, Receiver
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.bus.topics import Notice
from scatterfix.site import Site

T = TypeVar("T")
ReceiverId = Annotated[str, Path(examples=["rx1"])]
UNKNOWN_RECEIVER: dict[int | str, dict[str, Any]] = {404: {"description": "No such receiver"}}
_SILENT = ("starting", "source_lost", "tracker_lost", "radio_fault")


class Health(BaseModel):
    status: Literal["ok", "degraded", "stalled"] = Field(
        description="Degraded: some receiver is not tracking, or the service has a warning"
    )
    problems: list[str] = Field(description="Empty for a caller without the token")


def known(hub: Hub, found: T | None) -> T:
    """What the hub has of a receiver, or a 404 that names some which exist."""
    if found is None:
        names = ", ".join(hub.receivers()[:50]) or "none yet"
        raise HTTPException(404, f"No such receiver. There are: {names}.")
    return found


def router(hub: Hub) -> APIRouter:
    routes = APIRouter()

    def positions() -> list[Position]:
        return [known(hub, hub.position(receiver)) for receiver in hub.receivers()]

    @routes.get("/api/v1/receivers", tags=["live"])
    async def receivers() -> list[Receiver]:
        """Each receiver and its state."""
        return [
            Receiver(
                id=p.receiver, status=p.status, position=p, warnings=hub.warnings_of(p.receiver)
            )
            for p in positions()
        ]

    @routes.get("/api/v1/receivers/{id}/position", tags=["live"], responses=UNKNOWN_RECEIVER)
    async def position(id: ReceiverId) -> Position:
        """Where a receiver is now. `WS /api/v1/feed` sends the same object for each fix."""
        return known(hub, hub.position(id))

    @routes.get("/api/v1/receivers/{id}/diagnostics", tags=["live"], responses=UNKNOWN_RECEIVER)
    async def diagnostics(id: ReceiverId) -> Diagnostics:
        """What a receiver hears and what its tracker has learnt. Renewed once a second."""
        return known(hub, hub.diagnostics(id))

    @routes.get("/api/v1/site", tags=["site"])
    async def site() -> Site:
        """The site in force."""
        return hub.site

    @routes.get("/api/v1/warnings", tags=["service"])
    async def warnings() -> list[Notice]:
        """What is wrong with the service itself, such as a bad site file or a full disk."""
        return hub.warnings

    @routes.head("/healthz", include_in_schema=False)  # as uptime monitors ask
    @routes.get("/healthz", tags=["service"], responses={503: {"model": Health}})
    async def health(request: Request, response: Response) -> Health:
        """503 while the broker or every tracker is silent, or no receiver delivers samples."""
        everyone = positions()
        problems = [f"{p.receiver}: {p.status}" for p in everyone if p.status != "tracking"]
        problems += [notice.message for notice in hub.warnings]
        if trouble := hub.trouble():
            problems.insert(0, f"{'broker' if trouble == 'broker_lost' else 'tracker'}: {trouble}")
        elif not everyone:
            problems.insert(0, "no capture has joined")
        shown = problems if request.state.trusted else []
        if trouble or all(p.status in _SILENT for p in everyone):
            response.status_code = 503
            return Health(status="stalled", problems=shown)
        return Health(status="degraded" if problems else "ok", problems=shown)

    @routes.get("/metrics", tags=["service"], response_class=PlainTextResponse)
    async def metrics() -> Response:
        """Prometheus metrics."""
        return Response(generate_latest(hub.metrics.registry), media_type=CONTENT_TYPE_LATEST)

    return routes
