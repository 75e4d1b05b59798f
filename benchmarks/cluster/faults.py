"""What a cluster does when its stages are killed, frozen and cut off."""

import json
import math
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
from websockets.exceptions import WebSocketException

from benchmarks.cluster.player import SITE_PATH, error_m, names, playing
from tests.service.cluster.cluster import (
    FAULTS,
    Broker,
    Cluster,
    disorder,
    history,
    loads,
    open_broker,
)
from tests.service.harness import sampled_at, wait_for
from tests.service.network import private_network

RECEIVERS = 8
LEARN_S = 8.0  # before a kill, so that the error has settled
AFTER_S = 8.0
BETWEEN_S, FAULT_S = 1.0, (0.3, 4.0)  # faults overlap, and some are shorter than a lease


@contextmanager
def recorded(api):
    """Gives a list for each connection to the feed, which fills with its positions."""
    connections, done = [], threading.Event()

    def record():
        while not done.wait(0.1):
            with suppress(OSError, WebSocketException), api.feed(types="position") as feed:
                connections.append([])
                while not done.is_set():
                    fix = json.loads(feed.recv())
                    connections[-1].append(fix | {"received_s": time.time()})

    thread = threading.Thread(target=record)
    thread.start()
    try:
        yield connections
    finally:
        done.set()
        thread.join()


def failover(folder, kills):
    """All receivers walk alike, so those of the other tracker show what the error should be."""
    with (
        Broker(folder / "broker") as broker,
        Cluster(folder, SITE_PATH.read_text(), broker.url) as cluster,
    ):
        trackers, api = [cluster.stage("tracker") for _ in range(2)], cluster.api()
        api.wait_for(lambda: len(loads(api)) == 2)
        kills_s = []
        with playing(RECEIVERS, 20 + 20 * kills, folder, broker.url), recorded(api) as connections:
            for number in range(kills):
                api.wait_for(lambda: list(loads(api).values()) == [RECEIVERS / 2] * 2)
                time.sleep(LEARN_S if number == 0 else LEARN_S / 2)
                kills_s.append(time.time())
                trackers[number % 2].stop(signal.SIGKILL)
                time.sleep(AFTER_S)
                trackers[number % 2].start()
    waits_s, errors_m = [], {span: ([], []) for span in ((0, 2), (2, 4))}
    for kill_s in kills_s:
        fixes = [f for f in connections[0] if f["x"] is not None and sampled_at(f) > kill_s + 0.2]
        back_s = dict.fromkeys(names(RECEIVERS), math.inf)
        back_s |= {fix["receiver"]: fix["received_s"] for fix in reversed(fixes)}
        orphans = sorted(back_s, key=back_s.get)[RECEIVERS // 2 :]
        waits_s += [back_s[name] - kill_s for name in orphans]
        for fix in fixes:
            for (first_s, last_s), errors in errors_m.items():
                if first_s <= fix["received_s"] - back_s[orphans[0]] < last_s:
                    errors[fix["receiver"] not in orphans].append(error_m(fix))
    yield f"Tracking again after a kill, the worst of {kills}", f"{max(waits_s):.1f} s", "5 s"
    for (first_s, last_s), (moved, others) in errors_m.items():
        measured = f"{np.median(moved):.2f} m; the others {np.median(others):.2f} m"
        yield f"Median error {first_s} to {last_s} s later", measured, "Alike" if first_s else ""


def chaos(folder, count):
    """Three trackers and two API processes, each on a host of its own, and the broker."""
    rng, kinds = random.Random(0), Counter()
    with (
        private_network(5) as hosts,
        open_broker(folder) as broker,
        Cluster(folder, SITE_PATH.read_text(), broker.url, "--insecure") as cluster,
    ):
        trackers = [cluster.stage("tracker", host=host) for host in hosts[:3]]
        apis = [cluster.api(host=host) for host in hosts[3:]]
        faulty = {}
        with recorded(apis[0]) as first, recorded(apis[1]) as second:
            with (
                playing(RECEIVERS, 60 + 2 * count, folder, broker.url),
                ThreadPoolExecutor(6) as pool,
            ):
                _wait_until_tracking(apis)
                while kinds.total() < count:
                    time.sleep(BETWEEN_S)
                    stage = rng.choices([*trackers, *apis, broker], [4, 4, 4, 2, 2, 1])[0]
                    if stage not in faulty or faulty[stage].done():
                        kind = rng.choice([k for k in FAULTS if k != "cut" or stage is not broker])
                        faulty[stage] = pool.submit(_suffer, stage, kind, rng.uniform(*FAULT_S))
                        kinds[kind] += 1
                for fault in faulty.values():
                    fault.result()
                _wait_until_tracking(apis)
            wait_for(lambda: "tracking" not in apis[0].statuses().values())
        accepted = broker.accepted()
        with suppress(TimeoutError):
            wait_for(lambda: not any(set(accepted) - set(_history(api)) for api in apis), 20)
        stored = [_history(api) for api in apis]
    feeds = [[(f["receiver"], f["t"], f["status"]) for f in each] for each in (*first, *second)]
    wrong = [sum(len(disorder(each)) for each in lists) for lists in ([accepted], feeds, stored)]
    missing = sum(len(set(accepted) - set(each)) for each in stored)
    yield (
        f"{count} faults: {', '.join(f'{n} of {kind}' for kind, n in kinds.items())}",
        f"{len(accepted):,} fixes accepted, {sum(map(len, feeds)):,} messages on two feeds",
        "",
    )
    yield "Twice or out of order: stream, feeds, histories", ", ".join(map(str, wrong)), "None"
    yield "Accepted, but not in a history", missing, "None"


def _suffer(stage, kind, seconds):
    begin, end = FAULTS[kind]
    begin(stage)
    time.sleep(seconds)
    end(stage)


def _wait_until_tracking(apis):
    for api in apis:
        api.wait_for(lambda api=api: list(api.statuses().values()) == ["tracking"] * RECEIVERS)


def _history(api):
    return history(api, names(RECEIVERS))
