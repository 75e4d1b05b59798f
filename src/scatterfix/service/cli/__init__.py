"""The `scatterfix` command."""

import sys
from importlib import import_module

import typer

from scatterfix.errors import InputError

# Each names a module in `commands` with a function `run`, in the order of the help page.
COMMANDS: list[str] = []


def build() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help="Indoor positioning for software-defined radio.")(lambda: None)
    for name in COMMANDS:
        app.command(name)(import_module(f"{__name__}.commands.{name}").run)
    return app


def main() -> None:
    try:
        build()(prog_name="scatterfix")
    except InputError as error:
        sys.exit(f"error: {error}")
