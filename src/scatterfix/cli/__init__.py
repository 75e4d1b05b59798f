"""The `scatterfix` command. `main` starts it, and each file in `commands` is one subcommand."""

import atexit
import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from scatterfix.cli.messages import plain_errors, start_logging, terminate

# Each names a module in `commands` with a function `run`, in the order of the help page.
COMMANDS: list[str] = [
    "demo",
    "serve",
    "extract",
    "track",
    "evaluate",
    "calibrate",
    "scan",
    "simulate",
    "plan",
    "import-map",
    "tags",
    "record",
    "support",
    "reproduce",
    "capture",
    "tracker",
    "api",
    "broker",
    "keys",
]

# The matrices are small, so extra threads only spin and cost CPU.
_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"scatterfix {version('scatterfix')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Indoor positioning for software-defined radio, from passive backscatter tags."""


def build(commands: list[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # plain help, because importing rich would double its time
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in commands:
        module = import_module(f"{__name__}.commands.{name.replace('-', '_')}")
        summary = (module.run.__doc__ or "").partition("\n")[0]  # or typer would cut it short
        app.command(name, short_help=summary)(plain_errors()(module.run))
    return app


def main() -> None:
    for name in _THREAD_SETTINGS:
        os.environ.setdefault(name, "1")
    # Imports make many objects that live for good, so collecting often, or at the end, is waste.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, terminate)
    start_logging()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale lacks must not be fatal
        sys.stdout.reconfigure(errors="backslashreplace")
    with plain_errors():
        # Loading only the command that is asked for saves a tenth of the start.
        build([name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS)(
            prog_name="scatterfix"
        )
