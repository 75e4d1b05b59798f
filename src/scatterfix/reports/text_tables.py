"""Plain-text tables."""

from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows in columns: the first to the left, and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )


def markdown(heading: list[str], *lines: list[str]) -> str:
    """A table that also lines up as plain text."""
    widths = [max(map(len, column)) for column in zip(heading, *lines, strict=True)]
    cells = heading, ["-" * width for width in widths], *lines
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in cells)
