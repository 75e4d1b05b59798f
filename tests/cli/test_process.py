"""The command as a process: its start, its signals, its pipes and its terminal."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version

import pytest

from scatterfix.examples import example_path
from scatterfix.text import one_line

SCATTERFIX = [sys.executable, "-m", "scatterfix"]
EXTRACT = [*SCATTERFIX, "extract", example_path("corridor"), "-", "--format=cu8", "--rate=32e3"]
SILENCE = bytes([127, 128]) * 500_000  # more than a pipe holds


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *SCATTERFIX[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "rich", "zmq", "fastapi", "asyncio"}


def test_version():
    printed = subprocess.check_output([*SCATTERFIX, "--version"], text=True)
    assert printed == f"scatterfix {version('scatterfix')}\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_one_line_and_no_file(tmp_path, number):
    with subprocess.Popen(
        [*EXTRACT, "-o", tmp_path / "out.csv"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # ignored in a shell's job
    ) as process:
        process.stdin.write(SILENCE)  # returns once the command is reading
        process.stdin.flush()
        assert any(tmp_path.iterdir())
        process.send_signal(number)
        assert process.stderr.read() == b"stopped\n"
    assert process.returncode == 128 + number
    assert not any(tmp_path.iterdir())


def test_a_closed_pipe_ends_the_command_with_one_line():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(EXTRACT, input=SILENCE, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert done.returncode == 1
    assert done.stderr.startswith(b"stopped: ")
    assert done.stderr.count(b"\n") == 1


def test_a_terminal_gets_a_progress_bar_and_the_warnings(tmp_path):
    (tmp_path / "in").write_bytes(SILENCE)
    screen, terminal = pty.openpty()
    with (
        (tmp_path / "in").open("rb") as samples,
        subprocess.Popen(
            [*EXTRACT, "-o", tmp_path / "out.csv"],
            stdin=samples,
            stderr=terminal,
            env=os.environ | {"TERM": "xterm"},
        ),
    ):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how a terminal tells that its other end has closed
            while piece := os.read(screen, 4096):
                shown += piece
    os.close(screen)
    assert b"Extracting" in shown
    assert b"warning: " in shown


def test_a_name_that_the_locale_lacks_is_still_printed(tmp_path):
    (path := tmp_path / "säle.csv").write_text("t,x,y\n0,1,1\n")
    command = [*SCATTERFIX, "evaluate", path, path]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"le.csv" in printed


def test_a_message_cannot_steer_the_terminal():
    assert one_line("Säle\x1b[2J\nx") == r"Säle\x1b[2J\nx"
