"""Who may ask, and how much. Every request and WebSocket passes here first."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import FileResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scatterfix.files.plans import MAX_PLAN_BYTES
from scatterfix.service.api.origins import Address, OwnOrigins, came_by_tls
from scatterfix.service.api.routes.page import INDEX
from scatterfix.service.bus.names import is_loopback

MAX_BODY_BYTES = 4 * 2**20
MAX_QUERY_BYTES = 8192
COOKIE_S = 365 * 86400
_PUBLIC = ("/static/", "/static-offline-docs/")  # the same files as in the package
_PAGES = {"/": "./", "/docs": "docs"}  # relative, so that they hold behind a proxy
_FOREIGN_ORIGIN = (
    "Foreign Origin. A page on another site must send the token. "
    "If this is your proxy, give its scheme, name and port: --allow-host https://NAME:PORT."
)
_POLICY = (
    "default-src 'self'; img-src 'self' blob: data:; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; frame-ancestors 'self'"
)


class AccessControl:
    """Without a token, only this host's own pages and programs get in. With one, its holders do."""

    def __init__(self, app: ASGIApp, token: str | None, allowed_hosts: tuple[str, ...]) -> None:
        self._app, self._token = app, token
        self._own_origins = OwnOrigins(allowed_hosts)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)
        answer = self._refusal(request) or self._sign_in(request)
        if scope["type"] == "websocket":
            if answer:
                return await send({"type": "websocket.close", "code": 1008})
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._add_headers(request, MutableHeaders(scope=message))
            await send(message)

        return await (answer or self._app)(scope, _limited(scope, receive), send_with_headers)

    def _refusal(self, request: HTTPConnection) -> Response | None:
        path = request.scope["path"]
        if len(request.scope["query_string"]) > MAX_QUERY_BYTES:
            return _error(414, f"A query may have {MAX_QUERY_BYTES} bytes.")
        length = request.headers.get("content-length", "")
        if length.isdecimal() and float(length) > _body_limit(request.scope):
            return _error(413, _too_large(request.scope))
        # By DNS rebinding a foreign page can reach this address, but only under its own host name.
        if self._token is None and not is_loopback(_host(request).name):
            return _error(403, "Foreign Host. Use localhost, or name the host with --allow-host.")
        shown = self._shows_token(request)
        if not shown and not self._own_origins.include(request.headers):
            return _error(403, _FOREIGN_ORIGIN)
        cookie = request.cookies.get(_cookie_name(request))
        request.state.trusted = shown or self._token is None or self._is_token(cookie)
        if request.state.trusted or path == "/healthz" or path.startswith(_PUBLIC):
            return None
        challenge = {"WWW-Authenticate": "Bearer"}
        if path == "/":
            return FileResponse(INDEX, 401, challenge)  # the page asks for the token
        text = "Send the token as `Authorization: Bearer TOKEN` or as `?token=TOKEN`."
        return JSONResponse({"detail": text}, 401, challenge)

    def _sign_in(self, request: HTTPConnection) -> Response | None:
        """Swap the token in a link for a cookie, which takes it out of the address bar."""
        page = _PAGES.get(request.scope["path"])
        if not (page and self._token and self._is_token(request.query_params.get("token"))):
            return None
        response = RedirectResponse(page, 303)
        secure = came_by_tls(request.headers)
        response.set_cookie(
            _cookie_name(request), self._token, COOKIE_S, httponly=True, secure=secure
        )
        return response

    def _shows_token(self, request: HTTPConnection) -> bool:
        """Whether it is in a header or the query, which no browser adds by itself."""
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        return (scheme.lower() == "bearer" and self._is_token(bearer.strip())) or self._is_token(
            request.query_params.get("token")
        )

    def _is_token(self, text: str | None) -> bool:
        if not (text and self._token):
            return False
        return secrets.compare_digest(text.encode(errors="replace"), self._token.encode())

    def _add_headers(self, request: HTTPConnection, headers: MutableHeaders) -> None:
        path = request.scope["path"]
        headers.setdefault("Cache-Control", "no-cache" if path.startswith(_PUBLIC) else "no-store")
        headers["X-Content-Type-Options"] = "nosniff"
        headers["Referrer-Policy"] = "same-origin"
        inline = "; script-src 'self' 'unsafe-inline'" if path == "/docs" else ""
        headers.setdefault("Content-Security-Policy", _POLICY + inline)
        if "origin" in request.headers and self._shows_token(request):
            headers["Access-Control-Allow-Origin"] = "*"


def _body_limit(scope: Scope) -> int:
    return MAX_PLAN_BYTES if scope["path"] == "/api/v1/site/image" else MAX_BODY_BYTES


def _too_large(scope: Scope) -> str:
    return f"A request may have {_body_limit(scope) // 2**20} MB."


def _limited(scope: Scope, receive: Receive) -> Receive:
    """Enforces the limit on a body that does not say how long it is."""
    received = 0

    async def receive_some() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > _body_limit(scope):
            raise HTTPException(413, _too_large(scope))
        return message

    return receive_some


def _host(request: HTTPConnection) -> Address:
    return Address.parse(request.headers.get("host", ""))


def _cookie_name(request: HTTPConnection) -> str:
    # Browsers share cookies between ports, and each service has its own token.
    return f"scatterfix-{_host(request).port or 'token'}"


def _error(status: int, text: str) -> Response:
    return JSONResponse({"detail": text}, status)
