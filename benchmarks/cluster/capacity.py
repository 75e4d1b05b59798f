"""What two cores serve, on each transport: fixes a second, latency, and memory."""

import time
from contextlib import ExitStack, contextmanager

import numpy as np
import psutil

from benchmarks.cluster.player import SITE_PATH, names, playing
from benchmarks.load import Client, listen, score
from benchmarks.service import Meter, memory_mb, record
from tests.service.cluster.cluster import Broker
from tests.service.harness import Command, Service

TRANSPORTS = "ZeroMQ", "NATS"
FAST_RECEIVERS, FIRST_STEPS = 64, 15
LEAST_RECEIVERS, FULL_CORES = 50, 0.7 * 2
WALK_S, FAST_WALK_S = 60, 120  # the queues hold a minute, and the player must not end early
SETTLE_S = 2.0


@contextmanager
def served(folder, transport, workers, receivers, speed):
    """Gives `serve` once its workers share the receivers, and the processes beside it."""
    folder = folder / f"{transport}-{time.monotonic_ns()}"
    folder.mkdir()
    (folder / "site.toml").write_text(SITE_PATH.read_text())
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder / "broker")) if transport == "NATS" else None
        # Without a broker `serve` needs a source. This one ends at once.
        sources, flags = ((), ["--broker", broker.url]) if broker else (["sim:?seconds=0.1"], [])
        service = Service(folder, folder / "site.toml", sources, [f"--workers={workers}", *flags])
        stack.enter_context(service)
        service.wait_for(lambda: len(service.series("worker_receivers")) == workers)
        url = broker.url if broker else None
        others = {
            "player": stack.enter_context(
                playing(receivers, WALK_S if speed else FAST_WALK_S, service.data_dir, url, speed)
            )
        }

        def is_shared():
            loads = [each.value for each in service.series("worker_receivers")]
            busy = service.metric("tracking") if speed else sum(loads)
            return busy >= receivers and max(loads) - min(loads) <= 2

        service.wait_for(is_shared)
        yield service, others | ({"broker": broker.process} if broker else {})


def throughput(folder, steps):
    """Both runs are timed over the same steps of each receiver."""
    for transport in TRANSPORTS:
        rates, cpu = {}, {}
        for workers in (1, 2):
            with served(folder, transport, workers, FAST_RECEIVERS, 0) as (service, others):
                first, began_s = _after_fixes(service, FIRST_STEPS * FAST_RECEIVERS)
                meter = Meter(service, others)
                last, ended_s = _after_fixes(service, (FIRST_STEPS + steps) * FAST_RECEIVERS)
                rates[workers] = (last - first) / (ended_s - began_s)
                meter.stop()
                cpu[workers] = _each(meter, 1000 / rates[workers], ".2f")
        measured = f"{rates[2] / rates[1]:.2f} times ({rates[1]:.0f} and {rates[2]:.0f} a second)"
        yield f"Two workers against one, {transport}", measured, "1.7 times"
        yield "CPU a fix in ms, with one; with two", f"{cpu[1]}; {cpu[2]}", ""


def _after_fixes(service, count):
    """Their number and the time, once there are so many. Asking costs CPU, so it is done seldom."""
    while (fixes := service.metric("fixes_total")) < count:
        time.sleep(1)
    return fixes, time.monotonic()


def latency(folder, seconds):
    """A first run with the least number of receivers shows how many fill the cores."""
    for transport in TRANSPORTS:
        _, _, meter = _in_real_time(folder, transport, LEAST_RECEIVERS, 1)
        cores = sum(meter.cpu.values()) - meter.cpu["player"]
        receivers = max(LEAST_RECEIVERS, round(LEAST_RECEIVERS * FULL_CORES / cores))
        latencies_s, lost, meter = _in_real_time(folder, transport, receivers, seconds)
        share = (sum(meter.cpu.values()) - meter.cpu["player"]) / 2
        median_ms, high_ms = 1000 * np.percentile(latencies_s, [50, 99])
        yield (
            f"{receivers} receivers on {share:.0%} of two cores, {transport}",
            f"{lost} lost; {high_ms:.0f} ms at the 99th percentile, median {median_ms:.0f} ms",
            "None; 100 ms",
        )
        yield "Percent of a core a receiver", _each(meter, 100 / receivers, ".3f"), ""


def _in_real_time(folder, transport, receivers, seconds):
    with served(folder, transport, 2, receivers, 1) as (service, others):
        time.sleep(SETTLE_S)
        client = Client(service)
        meter, from_s = Meter(service, others), time.time() + SETTLE_S / 2
        listen([client], seconds + SETTLE_S)
        meter.stop()
    return *score([client], names(receivers), from_s, from_s + seconds), meter


def _each(meter, factor, form):
    shares = {stage: share for stage, share in meter.cpu.items() if stage != "capture"}
    return ", ".join(f"{stage} {share * factor:{form}}" for stage, share in shares.items())


def memory(folder, seconds):
    """Pages that processes share are counted once."""
    walk = record(folder / "walk", seconds + 10, 1e6)
    for text, sources, target in (
        ("One receiver at 1 MS/s under `serve`", [walk], "280 MB"),
        ("60 simulated receivers under `serve`", [f"sim:?seed={n}" for n in range(60)], "1,500 MB"),
    ):
        (own := folder / str(len(sources))).mkdir()
        with Service(own, sources=sources, args=["--loop"]) as service:
            service.wait_for(lambda s=service, n=sources: len(s.series("frames_total")) == len(n))
            time.sleep(seconds / 2)
            processes = [psutil.Process(service.process.pid), *service.children()]
            yield text, f"{memory_mb(processes):,.0f} MB in {len(processes)} processes", target
            if len(sources) == 1:
                flags = [f"--source=alone={walk}", "--loop", "--data-dir", service.data_dir]
                with Command(own / "log", "capture", service.site_path, *flags) as capture:
                    service.wait_for_fix("alone")
                    time.sleep(seconds / 2)
                    alone_mb = memory_mb([psutil.Process(capture.process.pid)])
                yield "A capture alone", f"{alone_mb:.0f} MB", "80 MB"
