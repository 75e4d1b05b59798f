"""Puts the routes together."""

import json
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from fastapi_offline import FastAPIOffline

from scatterfix.errors import InputError
from scatterfix.service.api.access import AccessControl
from scatterfix.service.api.messages import Error, explain
from scatterfix.service.api.reference import description
from scatterfix.service.api.routes import live, omlox, robots
from scatterfix.service.api.routes.feed import Feed
from scatterfix.service.api.routes.page import add_page
from scatterfix.service.api.state.hub import Hub


def make_app(
    hub: Hub, routers: list[APIRouter], token: str | None, allowed_hosts: tuple[str, ...]
) -> FastAPI:
    app = FastAPIOffline(
        title="scatterfix",
        version=version("scatterfix"),
        description=description(hub.metrics),
        responses={"4XX": {"model": Error, "description": "Refused"}},
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},  # the validator is on the internet
    )
    # `AccessControl` checks the token. This only tells OpenAPI of it.
    security = [Depends(HTTPBearer(auto_error=False))] if token else []
    intake = robots.OdometryIntake(hub)
    for router in (live.router(hub), robots.router(hub, intake), omlox.router(hub), *routers):
        app.include_router(router, dependencies=security)
    app.add_api_websocket_route("/api/v1/feed", Feed(hub).serve)
    app.add_api_websocket_route(robots.ODOMETRY_PATH, intake.serve)
    add_page(app)
    app.add_middleware(AccessControl, token=token, allowed_hosts=allowed_hosts)

    @app.exception_handler(InputError)
    async def bad_input(request: Request, error: InputError) -> JSONResponse:
        return _AsciiJson({"detail": str(error)}, 422)

    @app.exception_handler(RequestValidationError)
    async def bad_request(request: Request, error: RequestValidationError) -> JSONResponse:
        return _AsciiJson({"detail": explain(error.errors())}, 422)

    return app


class _AsciiJson(JSONResponse):
    """Can quote any input, even half a surrogate pair."""

    def render(self, content: object) -> bytes:
        return json.dumps(content).encode()
