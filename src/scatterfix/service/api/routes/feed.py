"""The WebSocket feed.

A message is encoded once, and written straight to each client's connection, several at a time
under load. Through ASGI's `send`, 200 clients of 20 receivers would take a whole core. The
connection is no part of uvicorn's public interface, so pyproject.toml bounds uvicorn's version.
"""

import asyncio
import socket
import time
from contextlib import suppress
from typing import Annotated, Any, Literal, get_args

from fastapi import WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.exceptions import InvalidState
from websockets.frames import Frame, Opcode

from scatterfix.service.api.messages import (
    CarriedPose,
    Diagnostics,
    Position,
    SiteChanged,
    Truth,
    Warnings,
    ZoneEvent,
)
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.bus.names import MAX_RECEIVERS

MAX_CLIENTS = 500
MAX_REQUEST_BYTES = 32 * 1024
MAX_UNREAD_BYTES = 2**20  # a client this far behind is dropped
SOCKET_BUFFER_BYTES = 2**16  # or the kernel would hide megabytes more
# After a round of writes the feed pauses three times as long as the round took, up to a limit.
# Under load that batches messages, and leaves the event loop time for its other work.
PAUSE_FACTOR, MAX_PAUSE_S = 3.0, 0.025
_CONNECTION = "scatterfix.connection"

Type = Literal["position", "zone", "smoothed", "diagnostics", "truth", "warnings", "site", "pose"]
SENT: dict[Type, str] = {
    "position": "For each fix and each change of status, and once a second while there is no fix",
    "zone": "When a receiver enters or leaves a zone",
    "smoothed": "With `--lag`: a position again, corrected by what came since; fewer past 2 s",
    "warnings": "When those of a `receiver` change, or those of the service (`receiver` is null)",
    "diagnostics": "Once a second, as its route gives them",
    "pose": "For each message of a robot's odometry, as its route gives it",
    "truth": "The true `t`, `x`, `y` and `floor` of a simulated receiver",
    "site": "When the site has changed. Fetch `/api/v1/site` again",
}
Event = Position | ZoneEvent | Diagnostics | Truth | Warnings | SiteChanged | CarriedPose
Receivers = Annotated[frozenset[str], Field(max_length=MAX_RECEIVERS)] | None


class Subscription(BaseModel):
    model_config = ConfigDict(extra="forbid")

    types: frozenset[Type] = frozenset({"position", "zone", "smoothed"})
    receivers: Receivers = None
    diagnostics_of: Receivers = None

    def wants(self, kind: str, receiver: str | None) -> bool:
        if kind not in self.types:
            return False
        chosen = self.receivers
        if kind == "diagnostics" and self.diagnostics_of is not None:
            chosen = self.diagnostics_of
        return chosen is None or receiver is None or receiver in chosen


class Connection(WebSocketsSansIOProtocol):
    """uvicorn's WebSocket, handed to the route so that the feed can write to it."""

    async def run_asgi(self) -> None:
        extensions: dict[str, Any] = self.scope["extensions"]
        extensions[_CONNECTION] = self
        await super().run_asgi()

    def data_received(self, data: bytes) -> None:
        try:
            super().data_received(data)
        except InvalidState:  # uvicorn trips over bad text from a client that is already leaving
            self.transport.abort()


class Client:
    def __init__(self, connection: Connection, subscription: Subscription) -> None:
        self.connection, self.subscription = connection, subscription
        self.pending: list[bytes] = []


class Feed:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._clients: set[Client] = set()
        self._is_due = False
        self._next_flush_s = 0.0
        for kind in get_args(Event):
            hub.subscribe(kind, self.send)
        hub.metrics.clients.set_function(lambda: len(self._clients))

    def send(self, event: Event, to: Client | None = None) -> None:
        kind, receiver, frame = event.type, getattr(event, "receiver", None), b""
        for client in [to] if to else self._clients:
            if client.subscription.wants(kind, receiver):
                frame = frame or _frame(event)
                client.pending.append(frame)
        if frame and not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_later(
                self._next_flush_s - time.monotonic(), self._flush
            )

    def _flush(self) -> None:
        self._is_due, began_s = False, time.monotonic()
        for client in self._clients:
            transport = client.connection.transport
            if client.pending and not (client.connection.close_sent or transport.is_closing()):
                if transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
                    self._hub.metrics.dropped_clients.inc()
                    transport.abort()
                else:
                    transport.write(b"".join(client.pending))
            client.pending.clear()
        now_s = time.monotonic()
        self._next_flush_s = now_s + min(PAUSE_FACTOR * (now_s - began_s), MAX_PAUSE_S)

    async def serve(self, websocket: WebSocket) -> None:
        await websocket.accept()
        if len(self._clients) >= MAX_CLIENTS:
            return await websocket.close(1013, f"The feed takes {MAX_CLIENTS} clients.")
        connection: Connection = websocket.scope["extensions"][_CONNECTION]
        with suppress(OSError):
            raw = connection.transport.get_extra_info("socket")
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SOCKET_BUFFER_BYTES)
        query = websocket.query_params
        asked = {key: query[key].split(",") for key in Subscription.model_fields if query.get(key)}
        client = Client(connection, Subscription())
        try:
            client.subscription = Subscription.model_validate(asked)
            self._send_present(client)
            while (message := await websocket.receive())["type"] == "websocket.receive":
                change = Subscription.model_validate_json(message.get("text") or "")
                client.subscription = client.subscription.model_copy(
                    update={key: getattr(change, key) for key in change.model_fields_set}
                )
                await asyncio.sleep(0)  # a client that talks without pause must not hold the loop
        except ValidationError as error:
            self._clients.discard(client)
            reason = error.errors()[0]["msg"].encode("ascii", "replace")[:120].decode()
            with suppress(WebSocketDisconnect):
                await websocket.close(1008, reason)
        finally:
            self._clients.discard(client)
        return None

    def _send_present(self, client: Client) -> None:
        """Send a new client the present positions and warnings."""
        hub = self._hub
        positions = list(filter(None, map(hub.position, hub.receivers())))
        self._clients.add(client)
        self.send(Warnings(receiver=None, warnings=hub.warnings), client)
        for position in positions:
            receiver = position.receiver
            self.send(position, client)
            self.send(Warnings(receiver=receiver, warnings=hub.warnings_of(receiver)), client)


def _frame(event: Event) -> bytes:
    return Frame(Opcode.TEXT, event.model_dump_json().encode()).serialize(mask=False)
