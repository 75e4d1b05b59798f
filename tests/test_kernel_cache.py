import subprocess
import sys

SCRIPT = """
import sys
import numpy as np
from scatterfix.jit import kernel

@kernel
def doubled(values):
    return 2 * values

print(doubled(np.ones(3)).sum(), "numba.np.linalg" in sys.modules)
"""


def test_a_cached_kernel_runs_without_loading_the_compiler(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    runs = [subprocess.check_output([sys.executable, tmp_path / "script.py"]) for _ in range(2)]
    assert [run.split() for run in runs] == [[b"6.0", b"True"], [b"6.0", b"False"]]
