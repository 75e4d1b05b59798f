"""Feed messages to store, and a way to read them all back."""

import time

from scatterfix.service.storage.history import History
from scatterfix.service.storage.history_reader import Span
from scatterfix.times import time_of

START_MS = (int(time.time()) - 86_400) * 1000
EVERYTHING = Span("rx1")


def fix(i, time_ms=None, **changes):
    """The i-th of five a second."""
    return {
        "type": "position",
        "receiver": "rx1",
        "time": time_of((START_MS + 200 * i if time_ms is None else time_ms) / 1000),
        "t": i / 5,
        "x": 0.25,
        "y": 3.25 + i % 7,
        "radius_95_m": 0.6,
        "status": "tracking",
    } | changes


def stored(folder, messages, **settings):
    with History(folder, **settings) as history:
        for message in messages:
            assert history.add(message)
    return history


def numbers(history, span=EVERYTHING, limit=100_000):
    """The `i` of each stored fix, a page at a time."""
    found, cursor = [], 0
    while cursor is not None:
        with history.read() as reader:
            rows, cursor = reader.page("fixes", span, cursor, limit)
        assert len(rows) <= limit
        found += [round(row["t"] * 5) for row in rows]
    return found


def wait_stored(service, fixes):
    """rx1's track, once it holds these fixes from the feed, in their order."""

    def places(rows):
        return [(row["time"], row["t"], row["x"], row["y"]) for row in rows]

    def track():
        rows = (service.get("/api/v1/receivers/rx1/track") or {"fixes": []})["fixes"]
        remaining = iter(places(rows))
        return all(place in remaining for place in places(fixes)) and rows

    return service.wait_for(track)
