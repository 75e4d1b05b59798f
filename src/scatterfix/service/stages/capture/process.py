"""A capture process: a thread for each source, and one heartbeat for them all."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

from scatterfix.service.stages.capture.reader import SourceReader
from scatterfix.service.stages.capture.thread_heartbeat import ThreadHeartbeat
from scatterfix.service.stages.kernels import excuse_compiling
from scatterfix.service.stages.settings import BusSettings, CaptureSettings
from scatterfix.service.stages.transport import capture_links, site_watch
from scatterfix.service.supervision.heartbeat import BEAT_S, Heartbeat

STOP_S = 2.0  # for a radio to be closed


def run_capture(
    heartbeat: Heartbeat,
    site: Path,
    data_dir: Path,
    sources: dict[str, str],
    settings: CaptureSettings,
    bus: BusSettings,
) -> None:
    """Until stopped. Bad input is raised at the start, and reported once it has started."""
    watch = site_watch(site, data_dir, heartbeat.is_first, bus)
    beats = {receiver: ThreadHeartbeat() for receiver in sources}
    failures: list[BaseException] = []
    failed = threading.Event()

    def guarded(read: Callable[[], None]) -> None:
        try:
            read()
        except BaseException as error:
            failures.append(error)
            failed.set()

    def expect_wait() -> None:  # the other threads wait for numba's lock too
        heartbeat.expect_wait()
        for each in beats.values():
            each.expect_wait()

    excuse_compiling(expect_wait)
    with capture_links(list(sources), data_dir, bus, watch, heartbeat.supervised) as links:
        threads = []
        for name, uri in sources.items():
            reader = SourceReader(beats[name], watch, name, uri, settings, links[name])
            threads.append(threading.Thread(target=guarded, args=[reader.run], daemon=True))
            threads[-1].start()
        try:
            while not heartbeat.stopping:
                if all(each.is_alive() for each in beats.values()):
                    heartbeat.beat()
                watch.changed()
                if failed.wait(BEAT_S if heartbeat.started else 0.05):
                    raise failures[0]
        finally:
            deadline_s = time.monotonic() + STOP_S
            for each in beats.values():
                each.stop()
            for thread in threads if heartbeat.started else ():
                thread.join(deadline_s - time.monotonic())
