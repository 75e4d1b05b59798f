import time

import pytest

from tests.service.api.bench import Bench
from tests.service.harness import Service
from tests.service.senders import Sender


@pytest.fixture(scope="module")
def api(request, tmp_path_factory):
    """The API stage alone, with the module's FLAGS, and a stand-in tracker that follows rx1."""
    flags = getattr(request.module, "FLAGS", ())
    folder = tmp_path_factory.mktemp("api")
    with (
        Service(folder, sources=(), args=flags, command="api") as service,
        Sender(service.data_dir, "api") as service.tracker,
    ):
        service.tracker.keep_tracking()
        service.wait_for_fix()
        yield service
    assert "Traceback" not in service.log()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    bench.epoch_s = 1.9e9
    monkeypatch.setattr(time, "time", lambda: bench.epoch_s + bench.now_s)
    return bench
