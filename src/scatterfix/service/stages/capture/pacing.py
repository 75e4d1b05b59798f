"""Makes a recording arrive as a radio's samples do: a little at a time, and on time."""

import time
from collections.abc import Callable, Iterator

from scatterfix.hw import Block, Source
from scatterfix.service.supervision.heartbeat import BEAT_S, Heartbeat

CATCH_UP_S = 1.0  # a replay that was held up for longer carries on from where it stood
PIPE_MARGIN = 1.05  # a pipe may be fed by a radio, which must never be kept waiting


def on_time(
    source: Source, speed: float, is_pipe: bool, heartbeat: Heartbeat, wanted: Callable[[], int]
) -> Iterator[tuple[Block, float]]:
    """Blocks, each with the clock at its last sample. A `speed` of 0 never waits.

    A block ends at the index that `wanted` gives, and comes just when that sample is due.
    Those before it may come early, since waking up costs more than the work on them.
    """
    pace_hz = source.info.rate_hz * speed * (PIPE_MARGIN if is_pipe else 1)
    due_s = None
    for block in source.blocks():
        came_s, start, count = time.monotonic(), 0, len(block.samples)
        if source.info.paced or not count:
            yield block, came_s
            continue
        while start < count:
            goal = max(wanted() - block.index, start + 1)
            end = min(count, goal, start + (round(pace_hz * BEAT_S) or count))
            read_s = now_s = time.monotonic()
            if pace_hz:
                read_s = due_s = max((due_s or now_s) + (end - start) / pace_hz, now_s - CATCH_UP_S)
                if end == goal or due_s > now_s + BEAT_S:
                    heartbeat.sleep_until(due_s)
                if is_pipe:
                    read_s = max(due_s, came_s - (count - end) / pace_hz)
            lost = 0 if start else block.lost
            yield Block(block.samples[start:end], block.index + start, lost), read_s
            start = end
