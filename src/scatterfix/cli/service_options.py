"""The options of `serve` and its stages. Each can also come from the environment."""

from copy import copy
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from scatterfix.cli import options


def _option(name: str, metavar: str | None, help: str, **more: Any) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=help, **_variable(name), **more)


def _variable(name: str) -> dict[str, Any]:
    return {"envvar": f"SCATTERFIX_{name.upper().replace('-', '_')}", "show_envvar": False}


def _shared(option: Any, name: str) -> Any:
    info = copy(get_args(option)[1])
    vars(info).update(_variable(name))
    return info


_SOURCE = "A recording, a power log, a radio's URI, - for standard input, or sim."

Site = Annotated[
    Path,
    typer.Argument(
        metavar="SITE",
        help="The site file, or an example such as demo.",
        show_default=False,
        **_variable("site"),
    ),
]
DataDir = Annotated[
    Path | None,
    _option(
        "data-dir",
        "DIR",
        "For history, calibration and the token. By default under ~/.local/state/scatterfix.",
    ),
]

Source = Annotated[str, _option("source", "[NAME=]SOURCE", _SOURCE)]
ExtraSources = Annotated[
    list[str] | None,
    typer.Option(metavar="[NAME=]SOURCE", help="One more receiver in this process. Repeat it."),
]
Sources = Annotated[
    list[str] | None, _option("source", "[NAME=]SOURCE", f"{_SOURCE} One for each receiver.")
]
Rate = Annotated[float | None, _shared(options.Rate, "rate")]
Centre = Annotated[float | None, _shared(options.Centre, "centre")]
Gain = Annotated[float | None, _shared(options.Gain, "gain")]
Format = Annotated[str | None, _shared(options.SampleFormat, "format")]
Speed = Annotated[
    float, _option("speed", "X", "Replay at X times real time; 0 is as fast as possible.")
]
Loop = Annotated[bool, _option("loop", None, "Start a recording again when it ends.")]
Tracker = Annotated[
    str | None, _option("tracker", "tcp://HOST:PORT", "A tracker on another host. Needs --keys.")
]

Map = Annotated[Path | None, _shared(options.RadioMapPath, "map")]
Fingerprints = Annotated[Path | None, _shared(options.FingerprintsPath, "fingerprints")]
Lag = Annotated[
    float, _option("lag", "SECONDS", "Also publish better fixes this late, of type smoothed.")
]
Mode = Annotated[
    str, _option("mode", "MODE", "live, or viterbi: the likeliest path, from powers alone.")
]
Antennas = Annotated[
    list[str] | None,
    _option("antenna", "[NAME=]FORWARD,LEFT", "Metres from a robot's origin to its antenna."),
]
Listen = Annotated[
    str | None,
    _option("listen", "tcp://HOST:PORT", "Let captures on other hosts join. Needs --keys."),
]
Keys = Annotated[Path | None, _option("keys", "DIR", "A folder made by `scatterfix keys`.")]
Workers = Annotated[
    int | None,
    _option(
        "workers",
        "N",
        "Tracker processes. By default the root of the number of receivers, up to one a core.",
        min=1,
        max=64,
    ),
]
Broker = Annotated[
    str | None,
    _option(
        "broker",
        "nats://HOST:PORT",
        "Join the stages on this NATS server. Separate a cluster's servers by commas.",
    ),
]
Insecure = Annotated[
    bool, _option("insecure", None, "Allow a broker off loopback without TLS or credentials.")
]

Host = Annotated[
    str, _option("host", "ADDRESS", "Where to listen. Anything but loopback needs a token.")
]
Port = Annotated[int, _option("port", "N", "0 picks a free one.", min=0, max=65535)]
AllowHost = Annotated[
    list[str] | None,
    _option("allow-host", "NAME", "The name of a reverse proxy. It turns the token on."),
]
HistoryDays = Annotated[
    float, _option("history-days", "DAYS", "How long history is kept; 0 keeps none.")
]
HistoryMb = Annotated[float, _option("history-mb", "MB", "The most that history may take.")]
Mqtt = Annotated[str | None, _option("mqtt", "URL", "A broker to publish to, as mqtt://HOST.")]
