import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from scatterfix.errors import InputError
from scatterfix.service.storage import history as history_module
from scatterfix.service.storage import history_schema
from scatterfix.service.storage.history import MAX_WAITING, History, UnavailableError
from scatterfix.service.storage.history_reader import Span
from tests.service.harness import wait_for
from tests.service.storage.messages import START_MS, fix, numbers, stored

DAY_MS = 86_400_000
RELEASED = Path(__file__).parents[2] / "promises/release/data/history.sqlite"


def test_a_restart_adds_to_what_is_there(tmp_path):
    stored(tmp_path, map(fix, range(5)))
    history = stored(tmp_path, map(fix, range(5, 9)))
    assert numbers(history) == list(range(9))
    assert history.problem is None
    assert history.path.stat().st_mode & 0o077 == 0


def test_a_backup_taken_while_it_runs_can_be_restored(tmp_path):
    (restored := tmp_path / "restored").mkdir()
    with History(tmp_path) as history, closing(sqlite3.connect(history.path)) as db:
        history.add(fix(0))
        wait_for(lambda: numbers(history))
        db.execute("VACUUM INTO ?", (str(restored / history.path.name),))
    assert numbers(stored(restored, [fix(1)])) == [0, 1]


def test_fixes_past_their_retention_are_dropped(tmp_path):
    stored(tmp_path, [fix(0, START_MS - 9 * DAY_MS), fix(1, START_MS - 5 * DAY_MS), fix(2)])
    assert numbers(stored(tmp_path, [], days=7)) == [1, 2]


def test_a_brief_jump_of_the_clock_expires_nothing(tmp_path, monkeypatch):
    now = time.time()
    with History(tmp_path) as history:
        history.add(fix(0))
        wait_for(lambda: numbers(history))
        monkeypatch.setattr(history_module.time, "time", lambda: now + 3e8)
        history.add(fix(1))
    assert numbers(history) == [0, 1]


def test_the_clock_is_trusted_once_it_has_stood(tmp_path, monkeypatch):
    now = time.time()
    monkeypatch.setattr(history_module, "_CLOCK_TRUSTED_AFTER_S", 0)
    with History(tmp_path) as history:
        history.add(fix(0))
        wait_for(lambda: numbers(history))
        monkeypatch.setattr(history_module.time, "time", lambda: now + 40 * 86_400)
        wait_for(lambda: not numbers(history))


def test_the_oldest_fixes_of_all_receivers_give_way_to_the_size_limit(tmp_path):
    both = (fix(i, receiver=name) for i in range(12_000) for name in ("rx1", "rx2"))
    assert stored(tmp_path, both).path.stat().st_size > 1e6
    history = stored(tmp_path, [], max_mb=1)
    assert 0.5e6 < history.path.stat().st_size <= 1e6
    for name in ("rx1", "rx2"):
        kept = numbers(history, Span(name))
        assert 0 < kept[0] < 9000
        assert kept == list(range(kept[0], 12_000))


def test_no_days_means_no_file(tmp_path):
    stored(tmp_path, [], days=0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("settings", [{"days": -1}, {"days": float("nan")}, {"max_mb": 0}])
def test_impossible_limits_are_refused(tmp_path, settings):
    with pytest.raises(InputError, match="--history-"):
        History(tmp_path, **settings)


def test_the_queue_is_bounded(tmp_path):
    history, message = History(tmp_path), fix(0)
    assert sum(history.add(message) for _ in range(MAX_WAITING + 5)) == MAX_WAITING


def overwrite_header(path):
    path.write_bytes(b"not a database " * 20 + path.read_bytes()[300:])


def overwrite_pages(path):
    data = path.read_bytes()
    path.write_bytes(data[:8192] + b"\xa5" * (len(data) - 8192))


def truncate(path):
    path.write_bytes(path.read_bytes()[:10_000])


def replace_with_another_programs(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE recipes (name)")


@pytest.mark.parametrize(
    "damage", [overwrite_header, overwrite_pages, truncate, replace_with_another_programs]
)
def test_a_damaged_file_is_kept_as_it_is_and_a_new_one_begun(tmp_path, damage):
    path = stored(tmp_path, map(fix, range(300))).path
    (tmp_path / "history.aside-1.sqlite").write_text("from an earlier time")
    damage(path)
    damaged = path.read_bytes()
    history = stored(tmp_path, [fix(300)])
    assert numbers(history) == [300]
    assert "history.aside-2.sqlite" in history.problem
    assert (tmp_path / "history.aside-2.sqlite").read_bytes() == damaged
    assert (tmp_path / "history.aside-1.sqlite").read_text() == "from an earlier time"


def test_damage_that_only_a_query_meets_is_reported(tmp_path):
    path = stored(tmp_path, map(fix, range(4000))).path
    with path.open("r+b") as file:
        file.seek(20 * 4096)
        file.write(b"\xa5" * 4096)
    history = stored(tmp_path, [fix(4000)])
    with pytest.raises(UnavailableError, match="malformed"):
        numbers(history)
    assert "malformed" in history.problem
    assert numbers(history, Span("rx1", START_MS + 200 * 3999)) == [3999, 4000]


def test_a_newer_schema_is_left_alone(tmp_path):
    path = stored(tmp_path, [fix(0)]).path
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    history = stored(tmp_path, [fix(1)])
    assert "newer scatterfix" in history.problem
    assert path.read_bytes() == before
    with pytest.raises(UnavailableError, match="newer scatterfix"):
        numbers(history)


def test_fixes_wait_while_another_program_holds_the_database(tmp_path):
    with History(tmp_path) as history, closing(sqlite3.connect(history.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        history.add(fix(0))
        assert "locked" in wait_for(lambda: history.problem)
        other.rollback()
        wait_for(lambda: history.problem is None)
        assert numbers(history) == [0]


def test_a_file_that_is_deleted_meanwhile_is_begun_again(tmp_path):
    with History(tmp_path) as history:
        history.add(fix(0))
        wait_for(lambda: numbers(history))
        history.path.unlink()
        wait_for(history.path.exists)
        history.add(fix(1))
    assert numbers(history) == [1]


def test_a_fix_is_stored_once_with_its_events_and_its_place_in_the_stream(tmp_path):
    event = fix(1, type="zone", zone="a", event="enter")
    for sequences in ([0, 1], [1, 2]):
        with History(tmp_path) as history:
            for i in sequences:
                history.add(fix(i), *[event] * (i == 1), sequence=2**62 + i)
    assert (numbers(history), history.last_sequence()) == ([0, 1, 2], 2**62 + 2)
    with history.read() as reader:
        assert len(reader.page("events", Span("rx1"), 0, 9)[0]) == 1


def released_rows(path):
    fixes = "SELECT block, n, time_ms, t, x, y, radius_95_m, status, speed_m_s, step_ms FROM fixes"
    events = "SELECT block, n, time_ms, t, zone, event FROM events"
    with closing(sqlite3.connect(path)) as db:
        version = db.execute("PRAGMA user_version").fetchone()[0]
        return version, db.execute(fixes).fetchall(), db.execute(events).fetchall()


def test_the_released_database_is_migrated_whole_or_not_at_all(tmp_path, monkeypatch):
    path = shutil.copy(RELEASED, tmp_path)
    _, fixes, events = before = released_rows(path)
    assert (before[0], bool(fixes), bool(events)) == (1, True, True)
    with monkeypatch.context() as patch:
        patch.setattr(history_schema, "_MIGRATIONS", (*history_schema._MIGRATIONS, "no SQL;"))
        assert "not being saved" in stored(tmp_path, [], days=36_500).problem
    assert released_rows(path) == before
    history = stored(tmp_path, [fix(0, receiver="old", floor="top", origin="radio")], days=36_500)
    version, *now = released_rows(path)
    assert (version, history.problem, now[0][:-1], now[1]) == (2, None, fixes, events)
    with history.read() as reader:
        rows, _ = reader.page("fixes", Span("old", origin="radio"), 0, 10_000)
    assert [(row["floor"], row["origin"]) for row in rows[-2:]] == [(None, None), ("top", "radio")]
