"""History through the real processes. The tests share one service, and leave it running."""

import csv
import os
import signal
import subprocess
import time

import psutil
import pytest

from scatterfix.times import milliseconds, milliseconds_text
from tests.service.harness import SCATTERFIX, Service, next_message, wait_for
from tests.service.integrations.places import TEXT
from tests.service.storage.messages import START_MS, fix, stored, wait_stored

OLD = 10_500  # fixes of a receiver that has gone: more than a page
GONE = "/api/v1/receivers/gone"
# Moves the wall clock of every stage by the seconds in a file.
JUMPING_CLOCK = """
import pathlib, time
true_time, jump = time.time, pathlib.Path(__file__).with_name("jump")
time.time = lambda: true_time() + float(jump.read_text())
"""


def set_clock(folder, jump_s):
    (folder / "next").write_text(str(jump_s))
    (folder / "next").replace(folder / "jump")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "site.toml").write_text(TEXT)
    (folder / "sitecustomize.py").write_text(JUMPING_CLOCK)
    set_clock(folder, 0)
    (folder / "data").mkdir()
    lost = {"status": "no_carrier", "x": None, "y": None, "radius_95_m": None}
    stored(folder / "data", (fix(i, receiver="gone", **lost if i == 2 else {}) for i in range(OLD)))
    env = {"PYTHONPATH": str(folder)}
    with Service(folder, folder / "site.toml", env=env) as service:
        service.wait_for_fix()
        yield service


def test_a_long_track_comes_in_pages_that_join_up(service):
    first = service.get(f"{GONE}/track")
    second = service.get(f"{GONE}/track?cursor={first['next']}")
    assert (len(first["fixes"]), second["next"]) == (10_000, None)
    assert [round(row["t"] * 5) for row in first["fixes"] + second["fixes"]] == list(range(OLD))
    thinned = service.get(f"{GONE}/track?points=2")["fixes"]
    assert thinned == [first["fixes"][0], second["fixes"][-1]]


def test_csv_and_geojson_hold_the_whole_range(service):
    span = f"{GONE}/track?to={milliseconds_text(START_MS + 200 * 1200)}"
    fixes = service.get(span)["fixes"]
    rows = list(csv.DictReader(service.http.get(f"{span}&format=csv").text.splitlines()))
    assert len(rows) == 1201
    assert rows == [{k: "" if v is None else str(v) for k, v in row.items()} for row in fixes]
    features = service.get(f"{span}&format=geojson")["features"]
    placed = [[row["longitude"], row["latitude"]] for row in fixes if row["x"] is not None]
    assert [feature["geometry"]["coordinates"] for feature in features] == placed
    assert len(placed) == 1200
    assert placed[0] == pytest.approx([25 + 3.25 / 55_800, 60 - 0.25 / 111_412], abs=1e-7)


def test_a_time_may_be_spelt_in_any_usual_way(service):
    utc, ahead = (milliseconds_text(START_MS + 1000 + hours * 3_600_000)[:19] for hours in (0, 2))
    for when in (START_MS // 1000 + 1, utc, f"{utc}.000z", f"{ahead}+02:00", utc.replace("T", " ")):
        assert [
            row["t"] for row in service.get(f"{GONE}/track?from={when}&to={when}")["fixes"]
        ] == [1]


def test_a_bad_query_is_told_its_fault(service):
    for path, status, word in [
        (f"{GONE}/track?from=yesterday", 422, "`from` is not a time"),
        (f"{GONE}/dwell?from=2&to=1", 422, "later"),
        (f"{GONE}/zone-events?limit=10001", 422, "10000"),
        ("/api/v1/receivers/x' OR '1'='1/track", 404, "No such receiver"),
    ]:
        response = service.http.get(path)
        assert (response.status_code, word in response.text) == (status, True)


def test_the_contents_and_the_time_spent_cover_a_receiver_that_has_gone(service):
    extent = {
        "receiver": "gone",
        "from": milliseconds_text(START_MS),
        "to": milliseconds_text(START_MS + 200 * (OLD - 1)),
    }
    assert extent | {"origins": []} in service.get("/api/v1/history")["receivers"]
    zones = {zone["zone"]: zone["seconds"] for zone in service.get(f"{GONE}/dwell")["zones"]}
    assert zones["everywhere"] == pytest.approx((OLD - 2) / 5)


def test_a_second_serve_is_refused_and_disturbs_nothing(service):
    flags = ["--source=sim", "--port=0", f"--data-dir={service.data_dir}"]
    second = subprocess.run(
        [*SCATTERFIX, "serve", service.site_path, *flags], capture_output=True, text=True
    )
    assert second.returncode != 0
    assert f"(process {service.process.pid})" in second.stderr
    assert len(second.stderr.splitlines()) == 1
    wait_stored(service, [service.wait_for_fix()])


def test_jumps_of_the_wall_clock_do_not_reorder_history(service):
    heard = []
    with service.feed(types="position") as feed:
        for jump_s in (-7200, 86_400, 0):
            set_clock(service.site_path.parent, jump_s)
            while True:
                heard.append(next_message(feed, status="tracking"))
                if abs(milliseconds(heard[-1]["time"]) / 1000 - time.time() - jump_s) < 600:
                    break
    track = wait_stored(service, heard)
    assert track != sorted(track, key=lambda row: row["time"])
    times = [row["t"] for row in track if row["status"] == "tracking"]
    assert times == sorted(times)
    assert len(service.get(f"{GONE}/track?points=3")["fixes"]) == 3


def test_killing_everything_loses_no_fix_older_than_a_second(service):
    with service.feed(types="position") as feed:
        heard = [next_message(feed, status="tracking") for _ in range(12)]
        for pid in [child.pid for child in service.children()] + [service.process.pid]:
            os.kill(pid, signal.SIGKILL)
    service.stop()
    safe_ms = milliseconds(heard[-1]["time"]) - 1000
    older = [fix for fix in heard if milliseconds(fix["time"]) < safe_ms]
    assert older
    service.start()
    wait_stored(service, [*older, service.wait_for_fix()])
    assert service.get("/api/v1/warnings") == []
    # The receiver was in this zone all along.
    events = service.get("/api/v1/receivers/rx1/zone-events")["events"]
    assert [e["event"] for e in events if e["zone"] == "everywhere"] == ["enter"]


def test_a_damaged_database_is_reported_and_kept_while_the_feed_runs(service):
    path, kept = (service.data_dir / f"history{part}.sqlite" for part in ("", ".aside-1"))
    service.process.send_signal(signal.SIGSTOP)  # or it would restart the API too soon
    try:
        api = psutil.Process(service.pid("api"))
        api.terminate()
        wait_for(lambda: api.status() == psutil.STATUS_ZOMBIE)
        sound = path.read_bytes()
        path.write_bytes(damaged := b"\xa5" * 100 + sound[100:])
    finally:
        service.process.send_signal(signal.SIGCONT)
    wait_stored(service, [service.wait_for_fix()])
    [warning] = service.wait_for(lambda: service.get("/api/v1/warnings"))
    assert kept.name in warning["message"]
    assert warning["message"] in service.log()
    assert kept.read_bytes() == damaged
