import pytest
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.examples import example_path


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    """A simulated walk of 20 s through the corridor, with `walk.truth.csv` beside it."""
    base = tmp_path_factory.mktemp("walk") / "walk"
    arguments = ["simulate", str(example_path("corridor")), "--seconds=20", "-o", str(base)]
    assert CliRunner().invoke(build(), arguments).exit_code == 0
    return base.with_suffix(".sigmf-meta")
