import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.examples import example_path

TEXT = example_path("corridor").read_text()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tags(text, *arguments):
    Path("site.toml").write_text(text, "utf-8")
    return CliRunner().invoke(build(), ["tags", "site.toml", *arguments])


def test_each_tag_gets_its_own_firmware_and_a_label_with_its_place():
    assert tags(example_path("building").read_text(), "--board", "pico").exit_code == 0
    assert len({path.read_bytes() for path in Path("tags").glob("*.uf2")}) == 18
    labels = re.findall("<article>.*", Path("tags/sheet.html").read_text())
    for words in "F2", "11500 Hz", "first, x 4.05 m, y 1.50 m, 2.00 m up", "#floor1":
        assert words in labels[7]
    assert Path("tags", re.search("<small>(.*)</small>", labels[7])[1]).is_file()


def test_without_a_compiler_the_nano_gets_sketches(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "6498.8" in tags(TEXT).output  # 16 MHz / (2 × 1231)
    assert "HALF_PERIOD 1231UL" in Path("tags/BD2-6500Hz/BD2-6500Hz.ino").read_text()


def test_any_id_stays_text_and_stays_in_the_folder():
    text = TEXT.replace("BD2", "../<b>é").replace("BD3", "東").replace("BD4", "CON")
    assert tags(text, "--board", "pico").exit_code == 0
    names = {path.name for path in Path("tags").glob("*.uf2")}
    assert names == {"b-6500Hz.uf2", "tag2-7500Hz.uf2", "CON-8500Hz.uf2", "BD5-9500Hz.uf2"}
    assert "<h2>../&lt;b&gt;é</h2>" in Path("tags/sheet.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (TEXT.replace("shift_hz = 9500", ""), [], "--shifts --keep"),
        (TEXT.replace("6500", "760000"), [], "cannot make 760000 Hz. Give it the nearest, 727273"),
        (TEXT.replace("6500", "79800").replace("7500", "80200"), [], "Use --board pico"),
        (TEXT, ["--board", "pico", "-o", "site.toml"], "Name a folder"),
    ],
    ids=["no shift", "too high", "too close", "a file"],
)
def test_bad_input_is_named_and_nothing_is_written(text, arguments, words, caplog):
    result = tags(text, *arguments)
    assert result.exit_code == 1
    assert words in result.output + caplog.text
    assert [path.name for path in Path().iterdir()] == ["site.toml"]
