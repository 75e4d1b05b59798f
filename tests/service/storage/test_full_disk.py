"""A data directory on a small file system that only the service sees, and that really fills."""

import errno
import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.service.harness import Service, next_message
from tests.service.storage.messages import wait_stored


def on_small_disk(folder):
    mount = 'mount -t tmpfs -o size=8m tmpfs "$0" && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, folder]
    if subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("needs user namespaces, for util-linux's unshare")
    return prefix


def test_a_full_disk_is_reported_stops_no_feed_and_loses_nothing(tmp_path):
    (tmp_path / "data").mkdir()
    with Service(tmp_path, prefix=on_small_disk(tmp_path / "data")) as service:
        data = Path(f"/proc/{service.process.pid}/root{service.data_dir}")
        before = service.wait_for_fix()
        wait_stored(service, [before])
        service.wait_for(lambda: list(data.glob("calibration/*.json")))

        with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
            (data / "ballast").write_bytes(bytes(9_000_000))
        [warning] = service.wait_for(lambda: service.get("/api/v1/warnings"))
        assert "disk is full" in warning["message"]
        assert service.wait_for(lambda: service.get("/healthz"))["status"] == "degraded"

        os.kill(service.pid("api"), signal.SIGKILL)  # it must also start on a full disk
        service.wait_for(lambda: "Starting it again" in service.log())
        service.wait_for_fix()
        with service.feed(types="position") as feed:
            meanwhile = [next_message(feed, status="tracking") for _ in range(5)]
        assert service.get("/api/v1/warnings")[0]["code"] == "history"
        assert (data / "calibration/rx1.json").stat().st_size > 0

        (data / "ballast").unlink()
        wait_stored(service, [before, *meanwhile])
        service.wait_for(lambda: service.get("/api/v1/warnings") == [])
        assert "Traceback" not in service.log()
