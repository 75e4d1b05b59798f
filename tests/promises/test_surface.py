"""The first promise: a program written against release edf6f5c keeps working."""

import json

import pytest
from typer.testing import CliRunner

from scatterfix.cli import build
from tests.promises import surface


def test_released_python_names_take_the_same_calls(release):
    released = (release / "python.txt").read_text().splitlines()
    assert surface.broken(released, surface.python_facts()) == []


def test_released_commands_take_the_same_flags_and_variables(release):
    released = (release / "commands.txt").read_text().splitlines()
    assert surface.broken(released, surface.command_facts(build())) == []


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("scan", "scan site.toml --source walk.sigmf-meta --json"),
        ("score", "evaluate track.csv walk.truth.csv --json"),
        ("plan", "plan site.toml --json"),
    ],
)
def test_json_output_keeps_its_fields(release, monkeypatch, name, line):
    monkeypatch.chdir(release)
    released = json.loads((release / f"{name}.json").read_text())
    present = json.loads(CliRunner().invoke(build(), line, catch_exceptions=False).stdout)
    assert surface.broken(*(surface.field_facts(name, each) for each in (released, present))) == []


@pytest.mark.parametrize(
    ("changed", "is_broken"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, False),
        (lambda a=0, b=1: 0, False),
        (lambda a: 0, True),
        (lambda a, b: 0, True),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, *, b=1: 0, True),
        (lambda a, b=1, *, c: 0, True),
    ],
)
def test_additions_keep_the_promise_and_removals_break_it(changed, is_broken):
    facts = (surface.facts_of("f", each) for each in (lambda a, b=1: 0, changed))
    assert bool(surface.broken(*facts)) == is_broken
