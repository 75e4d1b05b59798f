import pytest

from scatterfix.service.storage.calibration_store import CalibrationStore
from scatterfix.tracker import Calibration

LEARNT = Calibration(carrier_hz=866e6)


def test_each_receiver_has_its_own(tmp_path):
    CalibrationStore(tmp_path).save("rx1", LEARNT)
    store = CalibrationStore(tmp_path)
    assert (store.load("rx1"), store.load("rx2")) == (LEARNT, None)


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff\xa5", b"[" * 9999, b"[]", b'{"version": 1}', b'{"version": 999}'],
    ids=len,
)
def test_an_unusable_file_means_a_cold_start_and_is_not_overwritten(tmp_path, caplog, content):
    folder = tmp_path / "calibration"
    folder.mkdir()
    (folder / "rx1.json").write_bytes(content)
    store = CalibrationStore(tmp_path)
    assert store.load("rx1") is None
    store.save("rx1", LEARNT)
    assert store.load("rx1") == LEARNT
    assert (folder / "rx1.aside-1.json").read_bytes() == content
    assert "rx1.aside-1.json" in caplog.text


def test_a_failure_to_save_is_logged_once(tmp_path, caplog):
    (tmp_path / "calibration").touch()
    store = CalibrationStore(tmp_path)
    for _ in range(3):
        store.save("rx1", LEARNT)
    assert caplog.text.count("not being saved") == 1
