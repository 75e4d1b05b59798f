import os

import pytest

from scatterfix.errors import InputError
from scatterfix.service.storage.lock import hold_lock


def test_a_role_is_held_once_and_freed_afterwards(tmp_path):
    folder = tmp_path / "new" / "data"
    with (
        hold_lock(folder, "serve"),
        hold_lock(folder, "api"),
        pytest.raises(InputError, match=f"in use .* serve.*process {os.getpid()}"),
        hold_lock(folder, "serve"),
    ):
        pass
    with hold_lock(folder, "serve"):
        assert folder.stat().st_mode & 0o077 == 0


def test_a_file_is_no_data_directory(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="--data-dir"), hold_lock(tmp_path / "file", "serve"):
        pass
