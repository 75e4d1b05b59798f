"""What the API knows of the tracker's workers, from the pulses that each sends."""

import math
from dataclasses import dataclass, field

from scatterfix.service.api.state.arrival import FRESH_S
from scatterfix.service.api.state.metrics import Metrics
from scatterfix.service.api.state.receiver_state import START_S
from scatterfix.service.bus.topics import Pulse, Status

# A worker this silent is blamed for its receivers' silence. That is less than FRESH_S, since its
# last pulse may be later than its last fix.
OVERDUE_S = 1.0
MAX_LAG_S = 1.0  # a worker whose frames wait longer is overloaded
FORGET_S = 30.0
MAX_WORKERS = 1024


@dataclass
class _Worker:
    sender: str  # new for each process
    pulse: Pulse
    restarted_s: float = -math.inf
    tracks_since_s: dict[str, float] = field(default_factory=dict)  # by receiver

    def is_silent(self, now_s: float, limit_s: float) -> bool:
        return self.pulse.leaving or now_s - self.pulse.sent_s > limit_s


class Workers:
    def __init__(self, metrics: Metrics, now_s: float) -> None:
        self._metrics = metrics
        self._starting_until_s = now_s + START_S
        self._workers: dict[str, _Worker] = {}

    def take(self, pulse: Pulse, sender: str, now_s: float) -> None:
        if pulse.worker not in self._workers and len(self._workers) >= MAX_WORKERS:
            return
        self._starting_until_s = -math.inf
        worker = self._workers.setdefault(pulse.worker, _Worker(sender, pulse))
        if sender != worker.sender:
            worker.restarted_s = now_s
            self._metrics.restarts.labels("tracker").inc()
        worker.sender, worker.pulse = sender, pulse
        if not pulse.leaving:
            since_s = worker.tracks_since_s
            worker.tracks_since_s = {name: since_s.get(name, now_s) for name in pulse.receivers}
        self._metrics.take_pulse(pulse)

    def expire(self, now_s: float) -> None:
        """A silent worker loses its metrics at once, and is forgotten after a while."""
        for name, worker in list(self._workers.items()):
            if worker.is_silent(now_s, FRESH_S):
                self._metrics.forget_worker(name)
            if now_s - worker.pulse.sent_s > FORGET_S:
                del self._workers[name]

    def problem(self) -> str:
        """What the workers say is wrong, each text once."""
        texts = (text for worker in self._workers.values() for text in worker.pulse.problems)
        return " ".join(dict.fromkeys(texts))

    def trouble(self, now_s: float) -> Status | None:
        """Why no receiver at all can be tracked, if no worker answers."""
        if now_s < self._starting_until_s:
            return "starting"
        is_lost = all(worker.is_silent(now_s, FRESH_S) for worker in self._workers.values())
        return "tracker_lost" if is_lost else None

    def trouble_of(self, receiver: str, now_s: float) -> Status | None:
        """The status of a silent receiver, if its worker is to blame and not its radio.

        That is so while the worker is overdue, has just restarted, has just taken it over or lags.
        """
        owners = [each for each in self._workers.values() if receiver in each.tracks_since_s]
        suspects = owners or list(self._workers.values())
        if not suspects:
            return self.trouble(now_s)
        is_to_blame = (
            all(each.is_silent(now_s, OVERDUE_S) for each in suspects)
            or any(now_s - each.restarted_s < OVERDUE_S for each in suspects)
            or (
                len(owners) > 1
                and now_s - max(w.tracks_since_s[receiver] for w in owners) < FRESH_S
            )
        )
        if is_to_blame:
            return "tracker_lost"
        alive = [each for each in owners if not each.is_silent(now_s, OVERDUE_S)]
        return "overloaded" if any(each.pulse.lag_s > MAX_LAG_S for each in alive) else None
