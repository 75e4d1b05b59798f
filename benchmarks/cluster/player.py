"""Plays a simulated walk's tone frames for many receivers, through the captures' own links."""

import multiprocessing
import signal
import time
from collections import deque
from contextlib import contextmanager
from functools import cache

import numpy as np

from scatterfix.examples import example_path
from scatterfix.pipeline.sources import source_for
from scatterfix.service.bus.topics import STEP_S
from scatterfix.service.stages.capture.batcher import Batcher, Stream
from scatterfix.service.stages.settings import BusSettings
from scatterfix.service.stages.transport import capture_links, site_watch
from scatterfix.site import load_site

SITE_PATH = example_path("demo")
STEPS_A_REPORT = 5


@cache
def _source():
    return source_for(load_site(SITE_PATH), "sim")


@cache
def _steps(seconds):
    """What a capture sends for each fix: a batch, its arrays, and a report."""
    batcher, steps = Batcher(Stream("rx", None, speed=1), _source().info), []
    batcher.set_site(load_site(SITE_PATH))
    for block in source_for(load_site(SITE_PATH), f"sim:?seconds={seconds}").blocks():
        for batch, arrays in batcher.batches(block, 0.0):
            report = steps[-1][2] if len(steps) % STEPS_A_REPORT else batcher.report(block)
            steps.append((batch, arrays, report))
    return steps


def error_m(fix):
    return float(np.hypot(*(_source().position(np.array([fix["t"]]))[0] - (fix["x"], fix["y"]))))


def names(receivers):
    return [f"walker{number}" for number in range(receivers)]


@contextmanager
def playing(receivers, seconds, data_dir, broker=None, speed=1):
    """In a process of its own, in real time or, with a `speed` of 0, as fast as they are taken."""
    bus = BusSettings(broker=broker, insecure=True)
    arguments = names(receivers), _steps(seconds), data_dir, bus, speed
    process = multiprocessing.get_context("fork").Process(target=_play, args=arguments)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _play(receivers, steps, data_dir, bus, speed):
    site = site_watch(SITE_PATH, data_dir, True, bus)
    with capture_links(receivers, data_dir, bus, site, supervised=True) as links:
        for link in links.values():
            while not link.has_room(1):
                pass
        (_in_real_time if speed else _at_once)(links, steps)
        signal.pause()  # the last frames are still on their way


def _in_real_time(links, steps):
    """As radios do: each at a moment of its own, and with no wait for a tracker."""
    phases_s = np.sort(np.random.default_rng(0).uniform(0, STEP_S, len(links))).tolist()
    began_s = time.monotonic()
    for number, step in enumerate(steps):
        for turn, (receiver, link) in enumerate(links.items()):
            due_s = began_s + number * STEP_S + phases_s[turn]
            time.sleep(max(due_s - time.monotonic(), 0))
            _send(link, receiver, step, due_s, speed=1)
            if (number + turn) % STEPS_A_REPORT == 0 and link.has_room():
                link.send(step[2].model_copy(update={"receiver": receiver}))


def _at_once(links, steps):
    left = {receiver: deque(steps) for receiver in links}
    while any(left.values()):
        time.sleep(0.1)
        for receiver, link in links.items():
            while left[receiver] and link.has_room():
                _send(link, receiver, left[receiver].popleft(), time.monotonic(), speed=0)


def _send(link, receiver, step, read_s, speed):
    own = {"receiver": receiver, "read_s": read_s, "sent_s": time.monotonic(), "speed": speed}
    link.send(step[0].model_copy(update=own), step[1])
