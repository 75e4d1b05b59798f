"""Writes the table of commands in docs/commands.md from their `--help`.

python -m tests.cli.reference
"""

import re
from pathlib import Path

from typer.main import get_command

from scatterfix.cli import build

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"


def table() -> str:
    rows = ["| Command | Does | Options |", "|---|---|---|"]
    for name, command in get_command(build()).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        usage = [each.metavar + "..." * (each.nargs < 0 and each.required) for each in arguments]
        flags = [each.opts[0] for each in command.params if each not in arguments]
        options = f"`{' '.join(flags)}`" if flags else ""
        rows.append(f"| `{' '.join([name, *usage])}` | {command.short_help[:-1]} | {options} |")
    return "\n".join(rows) + "\n"


def current_page() -> str:
    page = PAGE.read_text(encoding="utf-8")
    return re.sub(r"^\| Command \|.*\n(\|.*\n)*", lambda _: table(), page, flags=re.MULTILINE)


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
