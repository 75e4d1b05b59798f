import json
from contextlib import closing, contextmanager

import pytest

from scatterfix.service.storage.calibration_store import CalibrationStore, FolderRecords
from scatterfix.tracker import Calibration

LEARNT, OTHER = Calibration(carrier_hz=866e6), Calibration(carrier_hz=915e6)


@contextmanager
def opened(folder):
    with closing(FolderRecords(folder)) as records:
        yield CalibrationStore(records)


def visit(folder, receiver, origin, learnt=None):
    """What a tracker finds for a source. It then saves what it has `learnt`."""
    with opened(folder) as store:
        found, _ = store.load(receiver, origin)
        if learnt:
            store.save(receiver, learnt)
    return found


def test_each_receiver_has_its_own(tmp_path):
    visit(tmp_path, "rx1", "radio", LEARNT)
    assert (visit(tmp_path, "rx1", "radio"), visit(tmp_path, "rx2", "radio")) == (LEARNT, None)


def test_what_one_source_taught_neither_serves_another_nor_is_lost_to_it(tmp_path):
    visit(tmp_path, "rx1", "simulator", LEARNT)
    assert visit(tmp_path, "rx1", "radio", OTHER) is None
    assert visit(tmp_path, "rx1", "simulator") == LEARNT
    assert visit(tmp_path, "rx1", "radio") == OTHER


def test_a_file_that_names_no_source_goes_to_the_first_that_asks(tmp_path):
    (tmp_path / "calibration").mkdir()
    (tmp_path / "calibration" / "rx1.json").write_text(json.dumps(LEARNT.to_dict()))
    assert visit(tmp_path, "rx1", "radio", LEARNT) == LEARNT
    assert visit(tmp_path, "rx1", "simulator") is None


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff\xa5", b"[" * 9999, b"[]", b'{"version": 1}', b'{"version": 999}'],
    ids=len,
)
def test_an_unusable_file_means_a_cold_start_and_is_not_overwritten(tmp_path, caplog, content):
    folder = tmp_path / "calibration"
    folder.mkdir()
    (folder / "rx1.json").write_bytes(content)
    assert visit(tmp_path, "rx1", "radio", LEARNT) is None
    assert visit(tmp_path, "rx1", "radio") == LEARNT
    assert (folder / "rx1.aside-1.json").read_bytes() == content
    assert "rx1.aside-1.json" in caplog.text


def test_a_failure_to_save_is_logged_once(tmp_path, caplog):
    (tmp_path / "calibration").touch()
    with opened(tmp_path) as store:
        for receiver in ("a", "b", "c"):
            store.load(receiver, "radio")
            store.save(receiver, LEARNT)
    assert caplog.text.count("not being saved") == 1
