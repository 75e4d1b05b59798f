"""The whole service on one host: checks what it can, then supervises the stages."""

import logging
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from scatterfix.cores import usable_cores
from scatterfix.errors import InputError
from scatterfix.service.api.endpoint import SOCKET_VARIABLE, TOKEN_VARIABLE, Endpoint
from scatterfix.service.bus.names import MAX_SOURCES
from scatterfix.service.stages.settings import (
    ApiSettings,
    BusSettings,
    CaptureSettings,
    TrackerSettings,
    name_sources,
)
from scatterfix.service.storage.lock import hold_lock
from scatterfix.service.supervision.locations import locate
from scatterfix.service.supervision.supervisor import Stage, can_hand_over, supervise

log = logging.getLogger(__name__)

CAPTURES_APART = 4  # up to so many radios, a crash of one radio's driver touches no other
Command = Callable[..., list[str]]  # a stage's command line, from its name and flags


def serve(
    site: Path,
    data_dir: Path | None,
    sources: list[str],
    capture: CaptureSettings,
    tracker: TrackerSettings,
    api: ApiSettings,
    bus: BusSettings,
    workers: int | None = None,
) -> None:
    """Run until stopped. Raises InputError if a stage refuses its input."""
    named = name_sources(sources)
    if not (named or bus.listen or bus.broker):
        raise InputError(
            "no source. Give --source with a recording or a radio, or --source sim to try the site."
        )
    bus.broker_address()  # a bad one is refused before anything starts
    is_for_others = bus.listen or not named  # and how many will join is not known
    workers = workers or _processes_for(MAX_SOURCES if is_for_others else len(named))
    site, data_dir = locate(site, data_dir)
    if not site.is_file():  # the stages check its contents, but need no data directory for this
        raise InputError(
            f"{site}: there is no such site file. Check the path, or start one with --new."
        )

    def command(stage: str, **flags: Any) -> list[str]:
        # -P: a file in the working folder must not stand in for a module.
        start = [sys.executable, "-P", "-m", "scatterfix", stage]
        flags |= {"data_dir": data_dir, "keys": bus.keys, "insecure": bus.insecure}
        return [*start, *_arguments(flags), "--", str(site)]

    with (
        Endpoint(data_dir, api.host, api.port, api.allow_host) as endpoint,
        hold_lock(data_dir, "serve"),
    ):
        # Held here, the port stays open while the API restarts. Failing that, the API opens it.
        port = endpoint.socket.getsockname()[1]
        listener = endpoint.socket if can_hand_over(endpoint.socket) else None
        if listener is None:
            endpoint.socket.close()
        # Secrets go by the environment, which other users cannot list.
        env = {
            SOCKET_VARIABLE: "0" if listener else "",
            TOKEN_VARIABLE: endpoint.token or "",
            "SCATTERFIX_MQTT": api.mqtt or "",
        }
        api_flags = {**asdict(api), "port": port, "mqtt": None, "expect": tuple(named)}
        stages = [
            *_trackers(command, workers, tracker, bus),
            *_captures(command, named, capture),
            Stage("api", command("api", **api_flags), env, listener=listener),
        ]
        # Flags that a stage also reads from the environment, and that `serve` has settled.
        settled = {
            "SCATTERFIX_BROKER": bus.broker or "",
            "SCATTERFIX_TRACKER": "",
            "SCATTERFIX_LISTEN": "",
        }
        stages = [replace(stage, env={**stage.env, **settled}) for stage in stages]

        def announce() -> None:
            log.info("Data is kept in %s. Stop with Ctrl-C.", data_dir)
            endpoint.announce()

        with (
            _dispatching(data_dir, workers, bus)
            if workers > 1 and not bus.broker
            else nullcontext()
        ):
            supervise(stages, announce)


def _processes_for(receivers: int) -> int:
    """Each costs memory, and a core serves dozens of receivers, so their number grows slowly."""
    return max(1, min(usable_cores(), math.isqrt(receivers)))


def _trackers(
    command: Command, workers: int, settings: TrackerSettings, bus: BusSettings
) -> list[Stage]:
    if workers == 1:
        return [Stage("tracker", command("tracker", **asdict(settings), listen=bus.listen))]
    return [
        Stage(f"tracker {number}", command("tracker", **asdict(settings), worker=number))
        for number in range(1, workers + 1)
    ]


def _captures(command: Command, sources: dict[str, str], settings: CaptureSettings) -> list[Stage]:
    radios = {name: source for name, source in sources.items() if "://" in source}
    count = max(min(len(radios), CAPTURES_APART), _processes_for(len(sources))) if sources else 0
    stages = []
    for group in (dict(list((radios | sources).items())[start::count]) for start in range(count)):
        name, *others = group
        first, *extra = (f"{receiver}={source}" for receiver, source in group.items())
        stages.append(
            Stage(
                f"capture of {name}" + (f" and {len(others)} more" if others else ""),
                command("capture", source=first, extra_source=tuple(extra), **asdict(settings)),
                reads_stdin="-" in group.values(),
            )
        )
    return stages


@contextmanager
def _dispatching(data_dir: Path, workers: int, bus: BusSettings) -> Iterator[None]:
    """Stands where a single tracker would. With one worker, `serve` need not load the bus."""
    from scatterfix.service.bus.dispatcher import dispatching
    from scatterfix.service.bus.zeromq_links import tracker_inbox

    with (
        hold_lock(data_dir, "tracker"),
        tracker_inbox(bus.listen, bus.keys) as inbox,
        dispatching(inbox, data_dir, workers),
    ):
        yield


def _arguments(flags: dict[str, Any]) -> list[str]:
    arguments = []
    for name, given in flags.items():
        flag = "--" + name.replace("_", "-")
        for value in given if isinstance(given, tuple) else [given]:
            if value is not None and value is not False:
                arguments.append(flag if value is True else f"{flag}={value}")
    return arguments
