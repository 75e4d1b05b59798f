"""Odometry in, by POST and by WebSocket, and the pose that it carries forward out."""

import asyncio
import time
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, WebSocket, WebSocketDisconnect
from pydantic import Discriminator, Field, Tag, TypeAdapter, ValidationError

from scatterfix.service.api.messages import CarriedPose, Error, explain
from scatterfix.service.api.routes.live import UNKNOWN_RECEIVER, ReceiverId, known
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.bus.names import MAX_RECEIVERS
from scatterfix.service.bus.topics import MAX_ODOMETRY_POSES, Model, OdometryBatch

ODOMETRY_PATH = "/api/v1/receivers/{id}/odometry"
MAX_POSES_PER_S = 250  # of one receiver, after a burst of MAX_ODOMETRY_POSES
MAX_SOCKETS = 256  # for odometry, in one process
FORWARD_EVERY_S = 0.05  # the tracker gets a receiver's poses in batches, no more often than this
REFUSAL_PAUSE_S = 0.02  # on the WebSocket, so that a flood of bad messages costs little


class Odometry(Model):
    """A robot's pose in a frame of its own, which may drift."""

    t: float = Field(ge=-1e11, le=1e11, description="Seconds on any steady clock of the robot's")
    x: float = Field(ge=-1e9, le=1e9, description="Metres")
    y: float = Field(ge=-1e9, le=1e9)
    yaw_deg: float = Field(ge=-1e9, le=1e9, description="Anticlockwise from that frame's x")


Poses = Annotated[
    Annotated[Odometry, Tag("pose")]
    | Annotated[list[Odometry], Field(min_length=1, max_length=MAX_ODOMETRY_POSES), Tag("list")],
    Discriminator(lambda body: "list" if isinstance(body, list) else "pose"),
]
_POSES: TypeAdapter[Odometry | list[Odometry]] = TypeAdapter(Poses)
_TOO_FAST: dict[int | str, dict[str, Any]] = {429: {"description": "Past the rate limit"}}


@dataclass
class _Sender:
    """One receiver's token bucket, and its poses that have yet to go to the tracker."""

    tokens: float = MAX_ODOMETRY_POSES
    filled_s: float = 0.0
    forwarded_s: float = 0.0
    pending: list[tuple[float, float, float, float]] = field(default_factory=list)

    def admits(self, count: int) -> bool:
        now_s = time.monotonic()
        earned = (now_s - self.filled_s) * MAX_POSES_PER_S
        self.tokens, self.filled_s = min(self.tokens + earned, MAX_ODOMETRY_POSES), now_s
        fits = count <= self.tokens
        self.tokens -= count * fits
        return fits


class OdometryIntake:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._sockets = asyncio.Semaphore(MAX_SOCKETS)
        self._senders: OrderedDict[str, _Sender] = OrderedDict()

    def take(self, receiver: str, body: Odometry | list[Odometry]) -> CarriedPose:
        """Raises HTTPException for an unknown receiver, and past the rate limit."""
        known(self._hub, self._hub.position(receiver))
        given = body if isinstance(body, list) else [body]
        poses = [(each.t, each.x, each.y, each.yaw_deg) for each in given]
        sender = self._sender(receiver)
        if not sender.admits(len(poses)):
            text = f"A receiver may send {MAX_POSES_PER_S} poses a second. Send fewer."
            raise HTTPException(429, text, {"Retry-After": "1"})
        if not sender.pending:
            wait_s = sender.forwarded_s + FORWARD_EVERY_S - time.monotonic()
            asyncio.get_running_loop().call_later(wait_s, self._forward, receiver, sender)
        sender.pending += poses
        self._hub.take_odometry(OdometryBatch(receiver=receiver, poses=poses))
        return known(self._hub, self._hub.pose(receiver))

    async def serve(self, websocket: WebSocket, id: str) -> None:
        """Each message gets one answer: the pose, or the reason why it was refused."""
        await websocket.accept()
        with suppress(WebSocketDisconnect):
            if self._sockets.locked():
                await websocket.close(1013, f"One process takes {MAX_SOCKETS} odometry sockets.")
                return
            async with self._sockets:
                await self._answer_all(websocket, id)

    async def _answer_all(self, websocket: WebSocket, receiver: str) -> None:
        while (message := await websocket.receive())["type"] == "websocket.receive":
            answer = self._answer(receiver, message.get("text") or message.get("bytes") or "")
            await websocket.send_text(answer.model_dump_json())
            await asyncio.sleep(REFUSAL_PAUSE_S if isinstance(answer, Error) else 0)

    def _answer(self, receiver: str, data: str | bytes) -> CarriedPose | Error:
        try:
            return self.take(receiver, _POSES.validate_json(data))
        except ValidationError as error:
            return Error(detail=explain(error.errors()))
        except HTTPException as error:
            return Error(detail=error.detail)

    def _forward(self, receiver: str, sender: _Sender) -> None:
        poses, sender.pending, sender.forwarded_s = sender.pending, [], time.monotonic()
        self._hub.to_tracker(OdometryBatch(receiver=receiver, poses=poses[-MAX_ODOMETRY_POSES:]))

    def _sender(self, receiver: str) -> _Sender:
        sender = self._senders[receiver] = self._senders.pop(receiver, _Sender())
        if len(self._senders) > MAX_RECEIVERS:
            self._senders.popitem(last=False)
        return sender


def router(hub: Hub, intake: OdometryIntake) -> APIRouter:
    routes = APIRouter(tags=["robots"])

    @routes.post(ODOMETRY_PATH, responses=UNKNOWN_RECEIVER | _TOO_FAST)
    async def odometry(id: ReceiverId, body: Poses) -> CarriedPose:
        """Takes one pose or a list, oldest first. A WebSocket at this path does the same."""
        return intake.take(id, body)

    @routes.get("/api/v1/receivers/{id}/pose", responses=UNKNOWN_RECEIVER)
    async def pose(id: ReceiverId) -> CarriedPose:
        """A robot's pose, carried forward by its newest odometry."""
        return known(hub, hub.pose(id))

    return routes
