"""What the stages are told to do, and the defaults that they agree on."""

import math
import os
import re
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from scatterfix.errors import InputError
from scatterfix.service.bus.names import MAX_SOURCES, RECEIVER_PATTERN

if TYPE_CHECKING:
    from scatterfix.service.bus.nats.address import BrokerAddress

MIN_SPEED = 0.01
LIVE_MODES = "live", "viterbi"
MAX_ANTENNA_M = 10.0


# Each field is named as its flag is, so that `serve` can hand it on to a stage.
@dataclass(frozen=True)
class CaptureSettings:
    rate: float | None = None
    centre: float | None = None
    gain: float | None = None
    format: str | None = None
    speed: float = 1.0
    loop: bool = False

    def __post_init__(self) -> None:
        if not (self.speed == 0 or self.speed >= MIN_SPEED) or self.speed == float("inf"):
            raise InputError(
                f"--speed {self.speed:g}: give a number from {MIN_SPEED} up, "
                "or 0 for as fast as possible."
            )


@dataclass(frozen=True)
class TrackerSettings:
    map: Path | None = None
    fingerprints: Path | None = None
    lag: float = 0.0
    mode: str = "live"
    antenna: tuple[str, ...] = ()  # each as [NAME=]FORWARD,LEFT

    def __post_init__(self) -> None:
        if self.mode not in LIVE_MODES:
            raise InputError(
                f"--mode {self.mode}: a service runs {' or '.join(LIVE_MODES)}. "
                "For later and better fixes add --lag, or give a recording to `track`."
            )
        if self.mode == "viterbi" and (self.map or self.fingerprints or self.antenna):
            raise InputError(
                "mode viterbi uses no radio map, fingerprints or odometry. "
                "Leave them out, or use mode live."
            )
        self.antenna_m("")

    def antenna_m(self, receiver: str) -> tuple[float, float]:
        """Forward and left from a robot's origin. A place with no name holds for all the others."""
        places = {"": (0.0, 0.0)}
        for text in self.antenna:
            name, _, lengths = text.rpartition("=")
            try:
                forward, left = map(float, lengths.split(","))
            except ValueError:
                forward = left = math.nan
            if not math.hypot(forward, left) <= MAX_ANTENNA_M:
                raise InputError(
                    f"--antenna {text}: give two lengths in metres, up to {MAX_ANTENNA_M:g}, "
                    "as in 0.2,-0.1 or cart=0.2,-0.1."
                )
            places[name] = forward, left
        return places.get(receiver, places[""])


@dataclass(frozen=True)
class BusSettings:
    """With none of these, the stages are on one host and find each other by the data directory."""

    keys: Path | None = None
    tracker: str | None = None  # where a capture sends to
    listen: str | None = None  # where a tracker listens for captures on other hosts
    broker: str | None = field(default=None, repr=False)  # it may hold a password
    insecure: bool = False

    def __post_init__(self) -> None:
        if self.broker and (self.tracker or self.listen):
            flag = "--tracker" if self.tracker else "--listen"
            raise InputError(f"{flag} is for ZeroMQ, and cannot go with --broker. Leave it out.")

    def broker_address(self) -> "BrokerAddress | None":
        """Raises InputError for a bad address, or one off loopback that has no protection."""
        if not self.broker:
            return None
        from scatterfix.service.bus.nats.address import BrokerAddress

        return BrokerAddress(self.broker, self.keys, self.insecure)


@dataclass(frozen=True)
class ApiSettings:
    host: str = "127.0.0.1"
    port: int = 8000
    allow_host: tuple[str, ...] = ()
    history_days: float = 30.0
    history_mb: float = 1024.0
    mqtt: str | None = None


def name_sources(sources: list[str]) -> dict[str, str]:
    """Each receiver's source, from `[NAME=]SOURCE`. The unnamed are rx1, rx2 and so on."""
    pairs = [_split(source) for source in sources]
    given = {name for name, _ in pairs}
    spare = (f"rx{number}" for number in count(1) if f"rx{number}" not in given)
    named: dict[str, str] = {}
    for name, source in pairs:
        if name in named:
            raise InputError(f"two sources are named {name}. Give each receiver its own name.")
        named[name or next(spare)] = source
    if list(named.values()).count("-") > 1:
        raise InputError("only one source can be standard input. Use named pipes for the others.")
    if len(named) > MAX_SOURCES:
        raise InputError(f"{len(named)} sources are too many. The limit is {MAX_SOURCES}.")
    return named


def _split(text: str) -> tuple[str | None, str]:
    name, equals, source = text.partition("=")
    if not equals or re.search(r"[:/?]", name) or os.path.exists(text):
        name, source = "", text
    elif not re.fullmatch(RECEIVER_PATTERN, name):
        raise InputError(
            f"{name!r} cannot name a receiver. Use up to 64 ASCII letters, digits, '-', '_' "
            "and '.', and begin with a letter or a digit."
        )
    if not source.strip():
        raise InputError(f"--source {text!r} names no source. Give a recording, a radio or sim.")
    return name or None, source
