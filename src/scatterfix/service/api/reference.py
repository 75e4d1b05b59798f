"""The head of `/docs` and `/openapi.json`: what a route's own schema cannot say.

Its tables are made from the constants that the service runs by, so they cannot fall behind.
"""

from collections.abc import Iterable

from scatterfix.files.plans import MAX_PLAN_BYTES
from scatterfix.service.api import access, server
from scatterfix.service.api.routes import feed, history_routes, robots
from scatterfix.service.api.state.metrics import Metrics
from scatterfix.service.api.state.receiver_warnings import STATUS_TEXTS
from scatterfix.service.bus.topics import MAX_ODOMETRY_POSES

_LIMITS = (
    ("Feed clients", feed.MAX_CLIENTS, "Closed with 1013"),
    ("Odometry sockets", robots.MAX_SOCKETS, "Closed with 1013"),
    ("Unread by one feed client", f"{feed.MAX_UNREAD_BYTES >> 20} MB", "Dropped"),
    ("A ping unanswered", f"{server.PING_S:g} s", "Dropped"),
    ("A WebSocket message", f"{feed.MAX_REQUEST_BYTES >> 10} kB", "Closed with 1009"),
    ("Connections of all kinds", server.MAX_CONNECTIONS, 503),
    ("A connection with no request", f"{server.IDLE_S} to {2 * server.IDLE_S} s", "Closed"),
    ("A query string", f"{access.MAX_QUERY_BYTES >> 10} kB", 414),
    ("A request's body", f"{access.MAX_BODY_BYTES >> 20} MB", 413),
    ("A floor plan", f"{MAX_PLAN_BYTES >> 20} MB", 413),
    ("A receiver's odometry", f"{robots.MAX_POSES_PER_S} poses a second", 429),
    ("A burst of odometry", f"{MAX_ODOMETRY_POSES} poses", 429),
    ("Rows of history in JSON", history_routes.MAX_ROWS, "Paged"),
    ("History queries at a time", history_routes.MAX_QUERIES, "The rest wait"),
)


def description(metrics: Metrics) -> str:
    defaults = feed.Subscription().types
    types = [(f"`{name}`", when, "Yes" * (name in defaults)) for name, when in feed.SENT.items()]
    statuses = [(f"`{name}`", text) for name, text in STATUS_TEXTS.items()]
    series = [(f"`{name}`", ", ".join(labels), text) for name, labels, text in metrics.catalogue]
    return f"""\
Indoor positions from passive backscatter tags. Lengths are in metres and times are UTC.

## The feed

The WebSocket `/api/v1/feed` sends JSON text frames. Choose `types`, `receivers` and
`diagnostics_of` in its query or in a message. It closes with 1008 for a request that it cannot
read, and with 1012 when the service stops.

{_table(("`type`", "Sent", "By default"), types)}

## Statuses

Besides `tracking` and `starting`:

{_table(("`status`", "Meaning"), statuses)}

## Limits

{_table(("What", "Limit", "Past it"), _LIMITS)}

## Metrics

Counters start again with the API's process, which the usual `process_` metrics describe.

{_table(("Name", "Labels", "Meaning"), series)}
"""


def _table(head: tuple[str, ...], rows: Iterable[Iterable[object]]) -> str:
    lines = (head, ["---"] * len(head), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
