"""The wrapper that all radios share, with drivers of a few lines."""

import itertools
import threading
import time

import numpy as np

from scatterfix.hw import StreamInfo
from scatterfix.hw.radios import radio
from scatterfix.hw.radios.radio import Chunk, Radio

ONE = np.ones(1, np.complex64)


def blocks_after_a_pause(rate_hz, chunks_in_the_pause):
    """The blocks of a driver that sends 1,000 samples one by one, while nobody reads at first."""
    sent = threading.Event()

    def driver():
        for counter in range(1000):
            if counter == chunks_in_the_pause:
                sent.set()
            yield Chunk(ONE, counter)
        raise ConnectionError("gone")

    blocks = []
    for block in Radio("test", StreamInfo(rate_hz, None, True), driver).blocks():
        assert sent.wait(60)
        blocks += [block] * len(block.samples)
        if blocks and blocks[-1].index >= 999:
            return blocks[: 1 + [b.index for b in blocks].index(999)]
    raise AssertionError("the source ended")


def test_a_slow_reader_loses_the_oldest_blocks_and_they_are_counted(monkeypatch):
    monkeypatch.setattr(radio, "FIRST_RETRY_S", 1e3)
    monkeypatch.setattr(radio, "LAST_RETRY_S", 1e3)
    blocks = blocks_after_a_pause(rate_hz=1e6, chunks_in_the_pause=999)
    assert len(blocks) < 300
    assert len(blocks) + sum(block.lost for block in blocks) == 1000


def test_a_sender_ahead_of_real_time_waits_for_the_reader():
    blocks = blocks_after_a_pause(rate_hz=1, chunks_in_the_pause=250)
    assert [block.index for block in blocks] == list(range(1000))


def test_retries_back_off():
    attempts_s = []

    def driver():
        attempts_s.append(time.monotonic())
        raise ConnectionRefusedError(111, "Connection refused")
        yield

    blocks = Radio("test", StreamInfo(1e6, None, True), driver).blocks()
    *_, last = itertools.takewhile(lambda _: len(attempts_s) < 4, blocks)
    assert last.problem == "test: Connection refused"
    assert attempts_s[3] - attempts_s[0] > 1.0
