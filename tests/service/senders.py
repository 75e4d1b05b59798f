"""Stand-ins for a capture and for the tracker, which speak to the real stages over the real bus."""

import itertools
import threading
import time
from functools import cache

import zmq

from scatterfix.examples import example_path
from scatterfix.service.bus.sockets import Outbox, local_address
from scatterfix.service.bus.topics import CaptureReport, Estimate, FixMessage, Pulse, Report
from scatterfix.site import load_site

SITE = load_site(example_path("corridor"))


def fix(receiver="rx1", t=1.0, at_s=None, status="tracking", **more):
    place = {"x": 0.25, "y": 5.0, "radius_95_m": 0.5} if status == "tracking" else {}
    return FixMessage(
        receiver=receiver,
        stream="one",
        estimate=Estimate(t=t, status=status, **place),
        sampled_s=time.monotonic() if at_s is None else at_s,
        **more,
    )


def capture_report(receiver="rx1", state="running", **more):
    return CaptureReport(receiver=receiver, stream="one", state=state, **more)


def report(at_s, **more):
    return Report(capture=capture_report(**more), sent_s=at_s)


@cache
def walk():
    """What a capture sends for a simulated walk: (batch, arrays), one for each fix."""
    from scatterfix.pipeline.sources import source_for
    from scatterfix.service.stages.capture.batcher import Batcher, Stream

    source = source_for(SITE, "sim:?seconds=6")
    batcher = Batcher(Stream("rx1", None, speed=0), source.info)
    batcher.set_site(SITE)
    return [sent for block in source.blocks() for sent in batcher.batches(block, 0.0)]


class Sender:
    """A link to a stage, on which nothing is dropped."""

    def __init__(self, data_dir, stage):
        self._outbox = Outbox(local_address(data_dir, stage), 0, hold=True)
        self._lock = threading.Lock()
        self._repeating, self._threads = threading.Event(), []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.fall_silent()
        self._outbox.socket.close()

    def send(self, body, arrays=b""):
        with self._lock:
            assert self._outbox.send(body, arrays)

    def send_bytes(self, data):
        with self._lock:
            self._outbox.socket.send(data, zmq.NOBLOCK)

    def send_walk(self, receiver, part=slice(None), **changes):
        for batch, arrays in walk()[part]:
            self.send(batch.model_copy(update={"receiver": receiver, **changes}), arrays)

    def keep_tracking(self, receiver="rx1"):
        """Send pulses and fixes, as a tracker does, until `fall_silent`."""

        def repeat():
            for step in itertools.count():
                self.send(Pulse(sent_s=time.monotonic()))
                self.send(fix(receiver, step / 10))
                if self._repeating.wait(0.1):
                    return

        self._threads.append(threading.Thread(target=repeat))
        self._threads[-1].start()

    def fall_silent(self):
        self._repeating.set()
        while self._threads:
            self._threads.pop().join()
        self._repeating.clear()
