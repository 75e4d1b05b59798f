import pytest

from scatterfix.hw import background
from scatterfix.hw.radios import gnuradio, pluto, radio, rtltcp


@pytest.fixture
def impatient(monkeypatch):
    """Radios give up and retry four times as soon. Only for tests that an extra retry suits."""
    for module in (background, gnuradio, pluto, radio, rtltcp):
        for name in {"REPORT_S", "QUIET_S", "STALL_S", "LAST_RETRY_S"} & vars(module).keys():
            monkeypatch.setattr(module, name, getattr(module, name) / 4)
