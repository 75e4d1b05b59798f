"""The HTTP server, with its limits on connections.

uvicorn has no setting for a request that never comes, so `_Http` extends its protocol class.
That is no part of its public interface, and pyproject.toml bounds uvicorn's version.
"""

import asyncio
import logging

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from scatterfix.service.api.routes.feed import MAX_CLIENTS, MAX_REQUEST_BYTES, Connection

MAX_CONNECTIONS = MAX_CLIENTS + 400  # leaves files to open under the usual limit of 1024
IDLE_S = 5  # for a request's head to arrive
PING_S = 10.0  # a client that has not answered a ping this much later is dropped
_BUSY = object()


class _Http(H11Protocol):
    """uvicorn waits for ever for a request, so silent clients could use up the connections."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._close_if_idle(idle_after=_BUSY)

    def _close_if_idle(self, idle_after: object) -> None:
        """`idle_after` is the request that was already answered at the check before, if any."""
        if self not in self.connections:  # closed, or now a WebSocket
            return
        if self.cycle is idle_after:
            self.transport.close()
        else:
            is_idle = self.cycle is None or self.cycle.response_complete
            self.loop.call_later(IDLE_S, self._close_if_idle, self.cycle if is_idle else _BUSY)


def make_server(app: ASGIApp) -> uvicorn.Server:
    logging.getLogger("uvicorn.error").addFilter(_is_our_fault)
    config = uvicorn.Config(
        app,
        http=_Http,
        ws=Connection,
        ws_max_size=MAX_REQUEST_BYTES,
        ws_ping_interval=PING_S,
        ws_ping_timeout=PING_S,
        ws_per_message_deflate=False,
        limit_concurrency=MAX_CONNECTIONS,
        timeout_keep_alive=IDLE_S,
        timeout_graceful_shutdown=2,
        lifespan="off",
        server_header=False,
        # Below this level uvicorn logs each address asked for, and one may hold the token.
        log_level="error",
        log_config=None,
        access_log=False,
    )
    return uvicorn.Server(config)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """Bad text on a WebSocket is the client's fault, and the close code has told it so."""
    return not record.getMessage().startswith("Invalid UTF-8")
