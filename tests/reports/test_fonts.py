import pytest
from matplotlib.figure import Figure

from scatterfix.reports.figures import save_figure

pytestmark = pytest.mark.filterwarnings("error")


def drawn(path, name):
    def draw():
        figure = Figure(figsize=(1, 1))
        figure.text(0.1, 0.4, name)
        return figure

    save_figure(path, draw)
    return path.read_text()


def test_a_letter_that_the_usual_font_lacks_comes_from_another(tmp_path, caplog):
    svg = drawn(tmp_path / "a.svg", "Зал \N{CIRCLED LATIN CAPITAL LETTER A}")  # STIX has it
    assert "LastResort" not in svg
    assert not caplog.text


def test_a_name_that_no_font_can_show_gets_one_warning(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("scatterfix.reports.fonts._installed_fonts", lambda: [])
    drawn(tmp_path / "a.svg", "会议室")
    (record,) = caplog.records
    assert "'会议室', because no installed font has those letters" in record.getMessage()
