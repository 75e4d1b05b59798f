import tempfile
from itertools import accumulate
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scatterfix.service.storage.dwell import dwell
from scatterfix.service.storage.history_reader import Span
from scatterfix.site.model import Zone
from tests.service.integrations import places
from tests.service.storage.messages import EVERYTHING, START_MS, fix, numbers, stored

LONG = 25_000
ZONE = Zone(name="near", outline=[(0, 3), (1, 3), (1, 5), (0, 5)])
SITE = places.SITE.model_copy(update={"zones": [ZONE]})


@pytest.fixture(scope="module")
def long_history(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("long"), map(fix, range(LONG)))


@settings(max_examples=25)
@given(
    steps_ms=st.lists(
        st.sampled_from([200, 200, 0, -1, -5000, 3_600_000, -3_600_000]), max_size=40
    ),
    from_ms=st.integers(-4_000_000, 2000),
    to_ms=st.integers(0, 4_000_000),
    limit=st.integers(1, 9),
)
def test_a_range_keeps_the_order_of_arrival_however_the_clock_jumps(
    steps_ms, from_ms, to_ms, limit
):
    times = list(accumulate(steps_ms))
    wanted = [i for i, ms in enumerate(times) if from_ms <= ms <= to_ms]
    both = [fix(i, START_MS + ms, receiver=f"rx{k}") for i, ms in enumerate(times) for k in (1, 2)]
    span = Span("rx1", START_MS + from_ms, START_MS + to_ms)
    with tempfile.TemporaryDirectory() as folder:
        history = stored(Path(folder), both)
        assert numbers(history, span, limit) == wanted
        with history.read() as reader:
            assert [round(row["t"] * 5) for row in reader.thinned(span, 100)] == wanted


def test_pages_join_up_across_blocks(long_history):
    assert numbers(long_history, limit=3001) == list(range(LONG))


def test_a_fast_replay_fills_blocks_without_losing_order(tmp_path):
    history = stored(tmp_path, (fix(i, START_MS) for i in range(5000)))
    assert numbers(history, limit=1024) == list(range(5000))


def test_thinning_is_even_and_keeps_both_ends(long_history):
    with long_history.read() as reader:
        rows = reader.thinned(Span("rx1", START_MS + 200 * 500, START_MS + 200 * 20_500), 101)
    assert [round(row["t"] * 5) for row in rows] == list(range(500, 20_501, 200))


def test_time_spent_leaves_out_gaps_and_lost_signal(tmp_path):
    lost = {"status": "no_carrier", "x": None, "y": None}
    history = stored(
        tmp_path,
        [fix(i, y=3.3) for i in range(11)]
        + [fix(i, **lost) for i in range(11, 30)]
        + [fix(i, y=8.6) for i in range(500, 506)],
    )
    with history.read() as reader:
        spent = dwell(reader, EVERYTHING, SITE, cell_m=0.5)
        assert dwell(reader, Span("nobody"), SITE, cell_m=0.5)["cells"] == []
    assert spent["tracked_s"] == 3
    assert spent["cells"] == [[0.25, 3.25, 2], [0.25, 8.75, 1]]
    assert spent["zones"] == [{"zone": "near", "seconds": 2}]


def test_time_spent_over_a_long_range_is_scaled_from_a_sample(long_history):
    with long_history.read() as reader:
        spent = dwell(reader, EVERYTHING, SITE, cell_m=1)
    assert spent["tracked_s"] == pytest.approx(LONG / 5, rel=0.001)
    assert spent["zones"][0]["seconds"] == pytest.approx(LONG / 5 * 2 / 7, rel=0.01)


def test_the_zones_in_force_are_those_last_entered(tmp_path):
    events = [("a", "enter"), ("b", "enter"), ("a", "leave")]
    history = stored(
        tmp_path,
        [fix(0, START_MS - i, type="zone", zone=z, event=e) for i, (z, e) in enumerate(events)],
    )
    with history.read() as reader:
        assert reader.entered(EVERYTHING) == ["b"]
