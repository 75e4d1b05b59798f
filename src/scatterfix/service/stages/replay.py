"""Makes a recording arrive as a radio's samples do: a little at a time, and on time."""

import time
from collections.abc import Iterator

from scatterfix.hw.source import Block, Source
from scatterfix.service.stages.life import Life

PIECE_S = 0.025  # adds at most this to a fix's latency; shorter pieces cost CPU
FAST_PIECE_S = 0.5  # of signal, when nothing waits for the clock
CATCH_UP_S = 1.0  # a replay that was held up for longer carries on from where it stood
PIPE_MARGIN = 1.05  # a pipe may be fed by a radio, which must never be kept waiting


def on_time(
    source: Source, speed: float, is_pipe: bool, life: Life
) -> Iterator[tuple[Block, float]]:
    """Blocks, each with the clock at its last sample. A `speed` of 0 never waits."""
    rate_hz = source.info.rate_hz
    size = max(1, round(rate_hz * min(PIECE_S * speed or FAST_PIECE_S, FAST_PIECE_S)))
    pace_hz = rate_hz * speed * (PIPE_MARGIN if is_pipe else 1)
    due_s = None
    for block in source.blocks():
        if source.info.paced or not len(block.samples):
            yield block, time.monotonic()
            continue
        # Equal pieces, or a block just over the size would cost twice the calls.
        count = len(block.samples)
        step = -(-count // max(1, round(count / size)))
        for start in range(0, count, step):
            samples, now_s = block.samples[start : start + step], time.monotonic()
            if pace_hz:
                due_s = max((due_s or now_s) + len(samples) / pace_hz, now_s - CATCH_UP_S)
                life.sleep_until(due_s)
            read_s = due_s if due_s and not is_pipe else time.monotonic()
            yield Block(samples, block.index + start, 0 if start else block.lost), read_s
