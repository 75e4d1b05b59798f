"""A progress bar for long work. It shows on a terminal only, so pipes and logs stay clean."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Protocol, TypeVar


class _Timed(Protocol):
    @property
    def t(self) -> Any: ...


Timed = TypeVar("Timed", bound=_Timed)
Show = Callable[[float], None]


@contextmanager
def progress(label: str, total: float | None = None, output: Path | None = None) -> Iterator[Show]:
    """Show a bar while the block runs, unless `output` is going to the same terminal.

    Call what it yields with how much of `total` is done. With no total, it only shows that work
    goes on.
    """
    if not sys.stderr.isatty() or (str(output) == "-" and sys.stdout.isatty()):
        yield lambda done: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
    from rich.progress import TimeRemainingColumn as Remaining

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns,
        Remaining(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


def reading(*paths: str | Path) -> AbstractContextManager[object]:
    """A bar while files are read, but none for a pipe, whose writer may be showing its own."""
    return nullcontext() if "-" in map(str, paths) else progress("Reading")


@contextmanager
def followed(
    label: str, stream: Iterator[Timed], duration_s: float | None, output: Path
) -> Iterator[Iterator[Timed]]:
    """A stream of frames or readings that moves a bar."""

    def passing(show: Show) -> Iterator[Timed]:
        first_s = None
        for piece in stream:
            yield piece
            first_s = piece.t[0] if first_s is None else first_s
            show(piece.t[-1] - first_s)

    with progress(label, duration_s, output) as show:
        yield passing(show)
