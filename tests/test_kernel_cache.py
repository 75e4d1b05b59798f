import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys
from scatterfix.jit import kernel

@kernel
def doubled(value):
    return 2 * value

print(doubled(3.0), "numba.np.linalg" in sys.modules)
"""


def test_a_cached_kernel_runs_without_loading_the_compiler(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    runs = [subprocess.check_output([sys.executable, tmp_path / "script.py"]) for _ in range(2)]
    assert [run.split() for run in runs] == [[b"6.0", b"True"], [b"6.0", b"False"]]


@pytest.mark.parametrize("is_private", [True, False])
def test_with_a_read_only_install_and_home_only_a_private_folder_is_used(tmp_path, is_private):
    (tmp_path / "script.py").write_text(SCRIPT)
    (blocked := tmp_path / "__pycache__").touch()  # a file in a folder's place stops root too
    (folder := tmp_path / f"scatterfix-kernels-{os.getuid()}").mkdir()
    folder.chmod(0o700 if is_private else 0o777)
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    env = os.environ | places | {"TMPDIR": str(tmp_path)}
    run = subprocess.run([sys.executable, tmp_path / "script.py"], env=env, capture_output=True)
    assert run.stdout.startswith(b"6.0"), run.stderr
    assert any(folder.rglob("*.nbi")) == is_private
    assert (b"Set NUMBA_CACHE_DIR" in run.stderr) != is_private
