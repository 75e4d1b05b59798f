import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A copy of what release edf6f5c wrote, so that no migration touches the originals."""
    return shutil.copytree(Path(__file__).with_name("release"), tmp_path_factory.mktemp("r") / "r")
