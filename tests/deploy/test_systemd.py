import subprocess
import sys
from pathlib import Path

from tests.service.integrations.broker import program

UNIT = Path(__file__).parents[2] / "deploy/scatterfix.service"


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/scatterfix", sys.prefix))
    command = [program("systemd-analyze", package="systemd"), "verify", "--man=no", unit]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr
    assert UNIT.name not in checked.stderr  # an unknown key is only a warning
