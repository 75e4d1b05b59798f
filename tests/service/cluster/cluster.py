"""A real NATS server, and stages that share nothing else. For tests and benchmarks."""

import asyncio
import csv
import signal
from collections import defaultdict
from contextlib import ExitStack
from itertools import count, pairwise

import nats

from scatterfix.service.bus.nats.subjects import CLAIM_HEADER, FIXES
from scatterfix.service.bus.wire import decode
from tests.service.harness import PATIENCE_S, Command, Service, free_port
from tests.service.network import HUB


class Broker(Command):
    def __init__(self, folder, *flags, host="127.0.0.1", port=None):
        folder.mkdir(exist_ok=True)
        port = port or free_port()
        self.url = f"nats://{host}:{port}"
        own = f"--host={host}", f"--port={port}", "--data-dir", folder
        super().__init__(folder / "broker.log", "broker", *own, *flags)

    def start(self):
        starts = self._starts()
        super().start().wait_for(lambda: self._starts() > starts)
        return self

    def _starts(self):
        return self.log().count("Server is ready") if self.log_path.exists() else 0

    def accepted(self):
        """The fixes in its stream, in order, as (receiver, t, status)."""

        async def read():
            client = await nats.connect(self.url, connect_timeout=PATIENCE_S)
            manager = client.jsm(timeout=PATIENCE_S)
            last = (await manager.stream_info(FIXES)).state.last_seq
            stored = [await manager.get_msg(FIXES, number + 1) for number in range(last)]
            await client.close()
            return stored

        stored = [each for each in asyncio.run(read()) if CLAIM_HEADER not in (each.headers or {})]
        fixes = [decode(each.data, "api").body for each in stored]
        return [(fix.receiver, fix.estimate.t, fix.estimate.status) for fix in fixes]


class Cluster(ExitStack):
    """Starts stages, each with a folder and a site file of its own, and stops them at the end."""

    def __init__(self, folder, site_text, url, *flags):
        super().__init__()
        self._folder, self._site_text, self._numbers = folder, site_text, count(1)
        self._flags = ["--broker", url, *flags]

    def stage(self, name, *flags, host=None):
        folder = self._new_folder(name)
        flags = [folder / "site.toml", "--data-dir", folder / "data", *self._flags, *flags]
        prefix = host.prefix if host else ()
        return self._started(Command(folder / "log", name, *flags, prefix=prefix), host)

    def capture(self, sources, *flags):
        first, *others = (f"{name}={source}" for name, source in sources.items())
        extra = [f"--extra-source={other}" for other in others]
        return self.stage("capture", f"--source={first}", *extra, *flags)

    def api(self, *flags, host=None):
        folder = self._new_folder("api")
        flags = [*self._flags, *flags, *(["--host", host.address] if host else [])]
        prefix = host.prefix if host else ()
        api = Service(folder, folder / "site.toml", (), flags, "api", prefix=prefix)
        api.address = host.address if host else api.address
        return self._started(api, host)

    def _new_folder(self, name):
        (folder := self._folder / f"{name}-{next(self._numbers)}").mkdir()
        (folder / "site.toml").write_text(self._site_text)
        return folder

    def _started(self, command, host):
        command.host = host
        return self.enter_context(command)


def open_broker(folder):
    """One that the hosts of a private network reach, by flags that include `--insecure`."""
    return Broker(folder / "broker", "--insecure", host=HUB)


# Each fault, as what starts it and what ends it.
FAULTS = {
    "kill": (lambda stage: stage.stop(signal.SIGKILL), lambda stage: stage.start()),
    "freeze": (
        lambda stage: stage.process.send_signal(signal.SIGSTOP),
        lambda stage: stage.process.send_signal(signal.SIGCONT),
    ),
    "cut": (lambda stage: stage.host.cut(), lambda stage: stage.host.mend()),
}


def loads(api):
    """How many receivers each living worker has, by its process's id."""
    series = api.series("worker_receivers")
    return {int(each.labels["worker"].split("-")[-2]): each.value for each in series}


def disorder(fixes):
    """Those of (receiver, t, status) with a position that come twice, or after a later one."""
    times = defaultdict(list)
    for receiver, t, status in fixes:
        if status == "tracking":
            times[receiver].append(t)
    return [(key, t) for key, ts in times.items() for before, t in pairwise(ts) if t <= before]


def history(api, receivers):
    """What an API process has stored, as (receiver, t, status)."""
    answers = [api.http.get(f"/api/v1/receivers/{name}/track?format=csv") for name in receivers]
    rows = [row for each in answers if each.is_success for row in csv.DictReader(each.iter_lines())]
    return [(row["receiver"], float(row["t"]), row["status"]) for row in rows if row["t"]]
