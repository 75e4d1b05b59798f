"""The supervisor and the watchdog, over a stage that does nothing but beat."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from scatterfix.service.supervision.heartbeat import FILE_VARIABLE
from scatterfix.service.supervision.monitor import HUNG_S
from tests.service.harness import PATIENCE_S, wait_for

BEAT = "from scatterfix.service.supervision.heartbeat import Heartbeat; heartbeat = Heartbeat()\n"
STAGE = BEAT + "print('a stray line'); heartbeat.sleep_until(1e12); print('saved')"
SUPERVISOR = f"""
import sys
from scatterfix.service.supervision.supervisor import Stage, supervise
supervise([Stage("stage", [sys.executable, "-c", {STAGE!r}])], lambda: print("up", flush=True))
"""


def supervisor(**env):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, "-c", SUPERVISOR], env=os.environ | env, **pipes)
    assert process.stdout.readline() == "up\n"
    return process


def test_a_service_that_is_suspended_and_resumed_keeps_its_stages(tmp_path):
    beat = tmp_path / "beat"
    with supervisor(**{FILE_VARIABLE: str(beat)}) as process:
        parent = psutil.Process(process.pid)
        (stage,) = parent.children()
        parent.suspend()
        stage.suspend()
        time.sleep(HUNG_S + 0.5)  # the length of the suspension
        beat.unlink()
        parent.resume()
        time.sleep(0.3)  # the stage wakes last
        stage.resume()
        wait_for(beat.exists)
        process.terminate()
        assert process.stderr.read() == "a stray line\nsaved\n"


def test_a_stage_gets_to_save_where_no_signal_can_ask_it_to():
    with supervisor(PYTHONPATH=str(Path(__file__).parent / "bare")) as process:
        process.terminate()
        assert process.stderr.read() == "a stray line\nsaved\n"


@pytest.mark.parametrize("hang", ["time.sleep(500)", "os.kill(os.getpid(), signal.SIGSTOP)"])
def test_a_stage_that_hangs_in_a_container_is_ended_so_that_docker_restarts_it(tmp_path, hang):
    script = f"import os, signal, time; {BEAT}heartbeat.beat(); {hang}"
    env = os.environ | {FILE_VARIABLE: str(tmp_path / "beat")}
    ended = subprocess.run([sys.executable, "-c", script], env=env, timeout=PATIENCE_S / 4)
    assert ended.returncode == -signal.SIGKILL
