"""The service's Prometheus metrics."""

from contextlib import suppress

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from scatterfix.service.bus.topics import Pulse, Report, Tone

_LATENCY_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self.catalogue: list[tuple[str, tuple[str, ...], str]] = []  # name, labels and meaning
        ProcessCollector(registry=self.registry)
        self.fixes = self._counter("fixes", "Fixes, of any status", "receiver")
        self.lost = self._counter("lost_messages", "Bus messages that never came", "stage")
        self.malformed = self._counter("malformed_messages", "Bus messages refused", "stage")
        self.restarts = self._counter("restarts", "Times a stage began again", "stage")
        self.history_lost = self._counter("history_lost", "Fixes and events that were not saved")
        self.dropped_clients = self._counter("dropped_clients", "Feed clients that did not read")
        self.clients = self._gauge("feed_clients", "Open WebSockets of the feed")
        self.tracking = self._gauge("tracking", "1 while the position is current", "receiver")
        self._frames = self._counter("frames", "Tone frames tracked", "receiver")
        self._lost_samples = self._counter("lost_samples", "Samples that never came", "receiver")
        self._snr = self._gauge("anchor_snr_db", "Of each anchor heard", "receiver", "anchor")
        self._load = self._gauge("worker_receivers", "Receivers of a tracker worker", "worker")
        self._lag = self._gauge("worker_lag_seconds", "Longest wait of its frames", "worker")
        self.latency = Histogram(
            *self._listed(
                "fix_latency_seconds", "From a fix's last sample, less fixed network delay", ()
            ),
            buckets=_LATENCY_BUCKETS_S,
            registry=self.registry,
        )
        self._heard: dict[str, set[str]] = {}
        for stage in ("tracker", "api"):
            self.lost.labels(stage)
            self.malformed.labels(stage)
        for stage in ("capture", "tracker", "api"):
            self.restarts.labels(stage)

    def take_pulse(self, pulse: Pulse) -> None:
        self.lost.labels("tracker").inc(pulse.lost_messages)
        self.malformed.labels("tracker").inc(pulse.malformed_messages)
        self._load.labels(pulse.worker).set(len(pulse.receivers))
        self._lag.labels(pulse.worker).set(pulse.lag_s)

    def take_report(self, report: Report, lost_samples: int) -> None:
        self._lost_samples.labels(report.capture.receiver).inc(lost_samples)
        self._frames.labels(report.capture.receiver).inc(report.frames)
        self.restarts.labels("capture").inc(report.restarted)

    def set_snr(self, receiver: str, tones: list[Tone]) -> None:
        """An anchor that is no longer heard loses its series, rather than keep an old value."""
        heard = {tone.id: tone.snr_db for tone in tones if tone.id and tone.snr_db is not None}
        for anchor in self._heard.pop(receiver, set()) - heard.keys():
            self._snr.remove(receiver, anchor)
        for anchor, snr_db in heard.items():
            self._snr.labels(receiver, anchor).set(snr_db)
            self._heard.setdefault(receiver, set()).add(anchor)

    def forget(self, receiver: str) -> None:
        self.set_snr(receiver, [])
        _remove(receiver, self._frames, self.fixes, self._lost_samples, self.tracking)

    def forget_worker(self, worker: str) -> None:
        _remove(worker, self._load, self._lag)

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(*self._listed(f"{name}_total", text, labels), registry=self.registry)

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(*self._listed(name, text, labels), registry=self.registry)

    def _listed(
        self, name: str, text: str, labels: tuple[str, ...]
    ) -> tuple[str, str, tuple[str, ...]]:
        self.catalogue.append((f"scatterfix_{name}", labels, text))
        return f"scatterfix_{name}", text, labels


def _remove(label: str, *metrics: Counter | Gauge) -> None:
    for metric in metrics:
        with suppress(KeyError):
            metric.remove(label)
