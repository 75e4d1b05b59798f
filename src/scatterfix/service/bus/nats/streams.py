"""Makes the stream and the buckets, where they are missing. An operator may then alter limits."""

import time
from collections.abc import Awaitable, Callable
from typing import Any

from nats.js import api
from nats.js.errors import APIError, NotFoundError

from scatterfix.service.bus.nats.connection import REQUEST_S, Connection
from scatterfix.service.bus.nats.subjects import (
    FIXES,
    FIXES_KEPT_BYTES,
    FIXES_KEPT_S,
    LEASE_S,
    MEMBERS,
    SITE,
    STATE,
)

SITE_VERSIONS = 64  # the most that a bucket keeps
FIRST_NUMBER = "scatterfix_first_number"
_NOT_A_CLUSTER, _NAME_IN_USE = 10074, 10058  # JetStream's error codes


async def make_streams(connection: Connection) -> None:
    jetstream = connection.client.jetstream(timeout=2 * REQUEST_S)

    def bucket(name: str, **config: Any) -> Callable[[int], Awaitable[object]]:
        return lambda replicas: jetstream.create_key_value(bucket=name, replicas=replicas, **config)

    def fixes(replicas: int) -> Awaitable[object]:
        # History numbers fixes from here, so its numbers go on rising if the stream is made anew.
        first_number = round(1e6 * (time.monotonic() + connection.clock_offset_s))
        return jetstream.add_stream(
            name=FIXES,
            subjects=["scatterfix.fixes.*"],
            republish=api.RePublish(
                src="scatterfix.fixes.*", dest="scatterfix.api.fix.{{wildcard(1)}}"
            ),
            max_age=FIXES_KEPT_S,
            max_bytes=FIXES_KEPT_BYTES,
            num_replicas=replicas,
            metadata={FIRST_NUMBER: str(first_number)},
        )

    makers = {
        MEMBERS.stream: bucket(MEMBERS.name, ttl=LEASE_S, storage=api.StorageType.MEMORY),
        STATE.stream: bucket(STATE.name),
        SITE.stream: bucket(SITE.name, history=SITE_VERSIONS),
        FIXES: fixes,
    }
    for stream, make in makers.items():
        try:
            await connection.info(stream)
        except NotFoundError:
            await _with_replicas(make)
            await connection.info(stream)


async def _with_replicas(make: Callable[[int], Awaitable[object]]) -> None:
    """Three copies in a cluster, and one on a server by itself."""
    for replicas in (3, 1):
        try:
            await make(replicas)
        except APIError as error:
            if error.err_code == _NOT_A_CLUSTER:
                continue
            if error.err_code != _NAME_IN_USE:  # which says that another stage was quicker
                raise
        return
