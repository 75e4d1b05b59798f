"""Plays a simulated walk's tone frames for many receivers, through the captures' own links."""

import multiprocessing
import time
from contextlib import contextmanager
from functools import cache
from itertools import count

import numpy as np

from scatterfix.examples import example_path
from scatterfix.pipeline.sources import source_for
from scatterfix.service.bus.topics import STEP_S
from scatterfix.service.stages.capture.batcher import Batcher, Stream
from scatterfix.service.stages.settings import BusSettings
from scatterfix.service.stages.transport import capture_links, site_watch
from scatterfix.site import load_site

SITE_PATH = example_path("demo")
WALK_S = 120
STEPS_A_REPORT = 5


@cache
def _source():
    return source_for(load_site(SITE_PATH), f"sim:?seconds={WALK_S}")


@cache
def _steps():
    """What a capture sends for each fix: a batch, its arrays, and a report."""
    batcher, steps = Batcher(Stream("rx", None, speed=1), _source().info), []
    batcher.set_site(load_site(SITE_PATH))
    for block in _source().blocks():
        for batch, arrays in batcher.batches(block, 0.0):
            report = steps[-1][2] if len(steps) % STEPS_A_REPORT else batcher.report(block)
            steps.append((batch, arrays, report))
    return steps


def error_m(fix):
    return float(np.hypot(*(_source().position(np.array([fix["t"]]))[0] - (fix["x"], fix["y"]))))


def names(receivers):
    return [f"walker{number}" for number in range(receivers)]


@contextmanager
def playing(receivers, data_dir, broker=None, speed=1):
    """In a process of its own, in real time or, with a `speed` of 0, as fast as they are taken."""
    _steps()
    bus = BusSettings(broker=broker, insecure=True)
    arguments = names(receivers), data_dir, bus, speed
    process = multiprocessing.get_context("fork").Process(target=_play, args=arguments)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _play(receivers, data_dir, bus, speed):
    site = site_watch(SITE_PATH, data_dir, True, bus)
    with capture_links(receivers, data_dir, bus, site, supervised=True) as links:
        for link in links.values():
            while not link.has_room(1):
                pass
        (_in_real_time if speed else _at_once)(links)


def _in_real_time(links):
    """As radios do: each at a moment of its own, and with no wait for a tracker."""
    phases_s = np.sort(np.random.default_rng(0).uniform(0, STEP_S, len(links)))
    began_s = time.monotonic()
    for step in count():
        for (receiver, link), phase_s in zip(links.items(), phases_s.tolist(), strict=True):
            due_s = began_s + step * STEP_S + phase_s
            time.sleep(max(due_s - time.monotonic(), 0))
            _send(link, receiver, step, due_s, speed=1)


def _at_once(links):
    steps = {receiver: count() for receiver in links}
    while True:
        time.sleep(0.1)
        for receiver, link in links.items():
            while link.has_room():
                _send(link, receiver, next(steps[receiver]), time.monotonic(), speed=0)


def _send(link, receiver, step, read_s, speed):
    """Each lap of the walk is a new stream."""
    lap, step = divmod(step, len(_steps()))
    (batch, arrays, report), own = _steps()[step], {"receiver": receiver, "stream": str(lap)}
    clocks = {"read_s": read_s, "sent_s": time.monotonic(), "speed": speed}
    link.send(batch.model_copy(update=own | clocks), arrays)
    if speed and (step + hash(receiver)) % STEPS_A_REPORT == 0 and link.has_room():
        link.send(report.model_copy(update=own))
