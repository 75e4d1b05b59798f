"""What the stages are told to do, and the defaults that they agree on."""

import os
import re
import zlib
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.service.bus.names import MAX_RECEIVERS, RECEIVER_PATTERN
from scatterfix.service.files.output import atomic_output

DEMO = Path("demo")
MIN_SPEED = 0.01
_STARTER = """\
name = "New site"

[radio]
carrier_hz = 866e6

[area]
outline = [[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]]
"""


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
    listen: str | None = None
    keys: Path | None = None


@dataclass(frozen=True)
class ApiSettings:
    host: str = "127.0.0.1"
    port: int = 8000
    allow_host: tuple[str, ...] = ()
    history_days: float = 30.0
    history_mb: float = 1024.0
    mqtt: str | None = None


def locate(site: Path, data_dir: Path | None) -> tuple[Path, Path]:
    """The site file and the data directory. The site `demo` is a copy that can be edited."""
    is_demo = site == DEMO and not site.is_file()
    if data_dir is None:
        # The checksum keeps apart two files of one name, such as `site.toml`.
        name = f"{site.stem[:40]}-{zlib.crc32(os.fsencode(site.resolve())):08x}"
        state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
        data_dir = Path(state, "scatterfix", "demo" if is_demo else name)
    if is_demo:
        site = data_dir / "site.toml"
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        start_site(site, example_path("demo").read_text(encoding="utf-8"))
    return site, data_dir


def start_site(path: Path, text: str = _STARTER) -> None:
    """Write a site file unless there is one."""
    if not path.exists():
        with atomic_output(path) as file:
            file.write(text)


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
    if len(named) > MAX_RECEIVERS:
        raise InputError(f"{len(named)} sources are too many. The limit is {MAX_RECEIVERS}.")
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
