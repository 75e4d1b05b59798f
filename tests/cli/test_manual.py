"""The manual's commands exist, its examples run, and its lists are those of the code."""

import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from typer.main import get_command

import scatterfix
from scatterfix.cli import build
from scatterfix.examples import example_path
from scatterfix.pipeline.simulation import SETTINGS
from tests.cli import reference
from tests.cli.test_offline import run

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
# The others need a radio or never end. The tests of `reproduce` run that one.
OFFLINE = {"simulate", "extract", "track", "evaluate", "calibrate", "plan", "tags"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)


def commands(page):
    """The words of each command in a page's shell examples, up to any pipe or redirection."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ")
    found = re.findall(r"^(?:\w+=\S+ )*scatterfix (.*?)(?: [|&<>].*)?$", lines, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in found]


def test_the_table_of_commands_is_current():
    assert PAGES["docs/commands.md"] == reference.current_page(), reference.__doc__


def test_every_command_in_the_manual_parses():
    known = get_command(build()).commands
    lines = [words for page in PAGES for words in commands(page)]
    assert len(lines) > 20
    for name, *arguments in lines:
        known[name].make_context(name, arguments)


@pytest.mark.parametrize(
    "page", ["commands", "python", "fingerprints", "guide", "planning", "tags", "simulator"]
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(example_path("corridor"), "site.toml")
    page = f"docs/{page}.md"
    if page == "docs/fingerprints.md":
        shutil.copy(ROOT / "tests/promises/release/fingerprints.csv", "twin.csv")
    if page in ("docs/fingerprints.md", "docs/python.md"):
        run("simulate", "site.toml", "--seconds=6", "-o", "walk")
    lines = [words for words in commands(page) if words[0] in OFFLINE]
    for words in lines:
        run(*words, *["--seconds=11"] * (words[0] == "simulate"))
    for program in blocks(page, "python"):
        exec(program, {})
    assert lines or blocks(page, "python")


def test_the_site_file_in_the_manual_loads(tmp_path):
    (path := tmp_path / "site.toml").write_text(blocks("docs/site-file.md", "toml")[0])
    assert scatterfix.load_site(path).anchors


def test_links_lead_to_a_file_and_a_heading():
    broken = []
    for page, text in PAGES.items():
        for name, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (ROOT / page).parent / name if name else ROOT / page
            if not target.exists() or (heading and heading not in headings_of(target)):
                broken.append((page, name, heading))
    assert broken == []


def headings_of(path):
    titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.mark.parametrize("name", ["", ".hw", ".dsp", ".tracker", ".sim"])
def test_a_package_exports_just_the_names_in_the_manual(name):
    package = import_module(f"scatterfix{name}")
    row = re.search(rf"^\| `scatterfix{name}` (.*)", PAGES["docs/python.md"], re.MULTILINE)[1]
    assert sorted(re.findall(r"`(\w+)`", row)) == sorted(package.__all__)
    assert all(hasattr(package, each) for each in package.__all__)


def test_every_setting_of_the_simulator_is_in_the_manual():
    assert [name for name in SETTINGS if f"`{name}`" not in PAGES["docs/simulator.md"]] == []
