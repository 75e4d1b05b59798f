"""Stands in for the tracker on the bus, so that the real API and page get what a test chooses."""

import math
import threading
import time

import numpy as np

from scatterfix.service.bus import topics
from scatterfix.service.bus.sockets import Outbox, local_address
from scatterfix.site import load_site

FIX_S = 0.2
LAP_S = 30


class ScriptedTracker:
    """Receivers that circle a site's middle. Change the attributes at any time."""

    def __init__(self, service, count=1, report_s=0.4):
        self.names = [f"rx{number + 1}" for number in range(count)]
        self._fixes_a_report = round(report_s / FIX_S)
        self.status = "tracking"
        self.place = None  # where all stand still
        self.estimate = {}  # further fields of one that is tracking
        self.message = {}  # further fields of the fix's message
        self.truth = None  # as a simulator would send it
        self.moved = set()
        self.powers_db = {}  # by shift, for tones that differ from the rest
        self.unheard, self.unplaced_hz = set(), []
        self._site, self._address = (
            load_site(service.site_path),
            local_address(service.data_dir, "api"),
        )
        self._noise = np.random.default_rng(0)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _run(self):
        """Receivers take turns, as real ones do not keep step either."""
        outbox, count, turn = Outbox(self._address, 1000), len(self.names), 0
        began_s = time.monotonic()
        while not self._done.wait(began_s + turn * FIX_S / count - time.monotonic()):
            step, number = divmod(turn, count)
            turn += 1
            stream = {"receiver": self.names[number], "stream": "scripted"}
            x, y = self.place or self._on_circle(number, step * FIX_S)
            where = {"x": x, "y": y, "radius_95_m": 0.6, **self.estimate}
            where = where if self.status == "tracking" else {}
            estimate = topics.Estimate(t=step * FIX_S, status=self.status, **where)
            now_s = time.monotonic()
            if number == 0:
                outbox.send(topics.Pulse(sent_s=now_s))
            outbox.send(
                topics.FixMessage(**stream, **self.message, estimate=estimate, sampled_s=now_s)
            )
            if self.truth:
                outbox.send(topics.TruePlace(**stream, t=estimate.t, **self.truth))
            if (step + number) % self._fixes_a_report == 0:
                capture, belief = self._capture(stream), self._belief(x, y)
                outbox.send(topics.Report(capture=capture, belief=belief, sent_s=now_s))
        outbox.socket.close()

    def _on_circle(self, number, t):
        left, bottom, right, top = self._site.area.polygon().bounds
        reach, angle = 0.4 - 0.05 * (number % 5), math.tau * (t / LAP_S + number / len(self.names))
        return (
            left + (right - left) * (0.5 + reach * math.cos(angle)),
            bottom + (top - bottom) * (0.5 + reach * math.sin(angle)),
        )

    def _capture(self, stream):
        heard = [(a.id, a.shift_hz + 12) for a in self._site.anchors if a.id not in self.unheard]
        tones = [
            topics.Tone(
                id=name, shift_hz=shift_hz, power_db=self.powers_db.get(shift_hz, -61), snr_db=29
            )
            for name, shift_hz in heard + [(None, shift_hz) for shift_hz in self.unplaced_hz]
        ]
        power_db = self._noise.normal(-100, 2, 1024).round(1).tolist()
        spectrum = topics.Spectrum(start_hz=-16000, step_hz=31.25, power_db=power_db)
        return topics.CaptureReport(**stream, state="running", tones=tones, spectrum=spectrum)

    def _belief(self, x, y):
        anchors = [
            topics.AnchorBelief(
                id=anchor.id,
                health="moved" if anchor.id in self.moved else "ok",
                offset_db=-4.2,
                residual_db=1.5,
                unheard_s=60 * (anchor.id in self.unheard),
            )
            for anchor in self._site.anchors
        ]
        steps = np.arange(-1, 1.1, 0.2)
        cells = [(x + a, y + b, math.exp(-4 * (a * a + b * b))) for a in steps for b in steps]
        return topics.Belief(anchors=anchors, exponent=2, progress=0.4, cell_m=0.2, cells=cells)
