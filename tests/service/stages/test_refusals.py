"""Bad input to `serve`: one line, a non-zero exit, and nothing left running."""

import socket
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.examples import example_path
from scatterfix.service.stages.settings import name_sources
from tests.service.harness import Command

SITE = str(example_path("corridor"))


def refusal(folder, *arguments):
    """For what is refused before any stage starts."""
    result = CliRunner().invoke(build(), ["serve", f"--data-dir={folder}", "--port=0", *arguments])
    assert result.exit_code == 1
    (line,) = result.output.splitlines()
    return line


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([SITE], "no source"),
        (["nowhere.toml", "--source=sim"], "no such site file"),
        ([SITE, "--source=a=sim", "--source=a=sim"], "two sources are named a"),
        ([SITE, "--source=a b=sim"], "cannot name a receiver"),
        ([SITE, "--source=a="], "names no source"),
        ([SITE, "--source=-", "--source=-"], "only one source can be standard input"),
        ([SITE, *["--source=sim"] * 257], "The limit is 256"),
        ([SITE, "--source=sim", "--speed=-1"], "--speed -1"),
        ([SITE, "--source=sim", "--mode=smoothed"], "add --lag"),
        ([SITE, "--source=sim", "--mode=viterbi", "--map=a.json"], "uses no radio map"),
        ([SITE, "--source=sim", "--antenna=cart=20cm"], "two lengths in metres"),
        ([SITE, "--source=sim", "--speed=nan"], "--speed nan"),
        ([SITE, "--source=sim", f"--data-dir={SITE}/data"], "cannot keep data here"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, arguments, cause):
    assert cause in refusal(tmp_path, *arguments)


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = refusal(tmp_path, SITE, "--source=sim", f"--port={port}")
    assert f"port {port} is already in use" in line


def test_sources_get_free_names_and_an_equals_sign_in_a_uri_is_no_name():
    sources = ["sim:?seed=1", "rx1=sim", "runs/gain=3.cf32"]
    assert name_sources(sources) == {"rx2": "sim:?seed=1", "rx1": "sim", "rx3": "runs/gain=3.cf32"}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('"BD3"', '"BD2"', "BD2"), ("9500", "95000", "does not fit this source")],
    ids=["by every stage", "by the capture"],
)
def test_what_a_stage_refuses_is_said_once(tmp_path, recording, old, new, cause):
    (site := tmp_path / "site.toml").write_text(Path(SITE).read_text().replace(old, new))
    flags = ["--source", recording, "--port=0", "--data-dir", tmp_path]
    with Command(tmp_path / "log", "serve", site, *flags) as serve:
        assert serve.process.wait() == 1
    (line,) = (line for line in serve.log().splitlines() if "Still starting" not in line)
    assert line.startswith("error: ")
    assert cause in line
    commands = (each.info["cmdline"] or [] for each in psutil.process_iter(["cmdline"]))
    assert not any(str(site) in command for command in commands)
