"""A hub on a clock that the test turns."""

from typing import get_args

from scatterfix.examples import example_path
from scatterfix.service.api.routes.feed import Event
from scatterfix.service.api.state.hub import Hub, Update
from scatterfix.service.bus.topics import Pulse
from scatterfix.service.bus.wire import Message
from scatterfix.site.watch import SiteWatch
from tests.service.senders import fix

TICK_S = 0.1


class Bench:
    tracker = "first"

    def __init__(self, folder, site=None, now_s=1000.0):
        self.now_s, self.feed, self.history = now_s, [], []
        watch = SiteWatch(site or example_path("corridor"), folder)
        self.hub = Hub(watch, ["rx1"], lambda: self.now_s)
        for kind in get_args(Event):
            self.hub.subscribe(kind, self.feed.append)
        self.hub.subscribe(Update, lambda update: self.history.append(update.position))

    def take(self, body, sequence=None):
        self.hub.take(Message(self.tracker, 0, body, sequence=sequence))

    def run(self, seconds, pulses=True, fixes=False):
        """`pulses` can be the receivers of each worker that is alive."""
        for _ in range(round(seconds / TICK_S)):
            self.now_s += TICK_S
            for worker, receivers in ({"1": []} if pulses is True else pulses or {}).items():
                self.take(Pulse(sent_s=self.now_s, worker=worker, receivers=receivers, lag_s=0.02))
            if fixes:
                self.take(fix(at_s=self.now_s))
            self.hub.tick()

    def positions(self):
        return [event for event in self.feed if event.type == "position"]

    def status(self, receiver="rx1"):
        return self.hub.position(receiver).status

    def metric(self, name, **labels):
        return self.hub.metrics.registry.get_sample_value(f"scatterfix_{name}", labels)
