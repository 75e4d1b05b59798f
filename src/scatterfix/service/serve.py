"""The whole service on one host: checks what it can, then supervises the stages."""

import logging
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from scatterfix.errors import InputError
from scatterfix.service.api.endpoint import SOCKET_VARIABLE, TOKEN_VARIABLE, Endpoint
from scatterfix.service.stages.settings import (
    ApiSettings,
    CaptureSettings,
    TrackerSettings,
    name_sources,
)
from scatterfix.service.storage.lock import hold_lock
from scatterfix.service.supervision.locations import locate
from scatterfix.service.supervision.supervisor import Stage, can_hand_over, supervise

log = logging.getLogger(__name__)


def serve(
    site: Path,
    data_dir: Path | None,
    sources: list[str],
    capture: CaptureSettings,
    tracker: TrackerSettings,
    api: ApiSettings,
) -> None:
    """Run until stopped. Raises InputError if a stage refuses its input."""
    named = name_sources(sources)
    if not named and not tracker.listen:
        raise InputError(
            "no source. Give --source with a recording or a radio, or --source sim to try the site."
        )
    site, data_dir = locate(site, data_dir)
    if not site.is_file():  # the stages check its contents, but need no data directory for this
        raise InputError(
            f"{site}: there is no such site file. Check the path, or start one with --new."
        )

    def command(stage: str, **flags: Any) -> list[str]:
        # -P: a file in the working folder must not stand in for a module.
        start = [sys.executable, "-P", "-m", "scatterfix", stage]
        return [*start, *_arguments({**flags, "data_dir": data_dir}), "--", str(site)]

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
            Stage("tracker", command("tracker", **asdict(tracker))),
            *(
                Stage(
                    f"capture of {name}",
                    command("capture", source=f"{name}={source}", **asdict(capture)),
                    env={"SCATTERFIX_TRACKER": ""},
                    reads_stdin=source == "-",
                )
                for name, source in named.items()
            ),
            Stage("api", command("api", **api_flags), env, listener=listener),
        ]

        def announce() -> None:
            log.info("Data is kept in %s. Stop with Ctrl-C.", data_dir)
            endpoint.announce()

        supervise(stages, announce)


def _arguments(flags: dict[str, Any]) -> list[str]:
    arguments = []
    for name, given in flags.items():
        flag = "--" + name.replace("_", "-")
        for value in given if isinstance(given, tuple) else [given]:
            if value is not None and value is not False:
                arguments.append(flag if value is True else f"{flag}={value}")
    return arguments
