import pytest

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
