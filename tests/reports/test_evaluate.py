from dataclasses import replace

import numpy as np
import pytest

from scatterfix.errors import InputError
from scatterfix.files.tracks import read_track, track_of, write_track
from scatterfix.files.trajectory import Trajectory
from scatterfix.reports.evaluate import errors_m, score
from scatterfix.tracker.types import Fix, Status

TRUTH_T = np.array([0.0, 10.0])
TRUTH_XY = np.array([[0.0, 0.0], [10.0, 0.0]])
TRUTH = Trajectory(TRUTH_T, TRUTH_XY)
START_TIME = 1.75e9
FIXES = [
    Fix(1, Status.NO_CARRIER),
    Fix(2, Status.TRACKING, 5, 4, radius_95_m=1),
    Fix(3, Status.TRACKING, 3, 1, radius_95_m=1.5, speed_m_s=1, heading_deg=90),
    Fix(4, Status.TRACKING, 4, -2, radius_95_m=3),
    Fix(20, Status.TRACKING, 0, 0, radius_95_m=1),
]


def test_an_error_is_the_distance_from_the_interpolated_truth():
    np.testing.assert_allclose(errors_m(FIXES, TRUTH_T, TRUTH_XY), [np.nan, 5, 1, 2, np.nan])


def test_a_worked_score(caplog):
    result = score(track_of(FIXES), TRUTH)
    figures = result.rows, result.median_m, result.p90_m, result.coverage, result.no_position
    assert figures == pytest.approx((4, 2, 4.4, 2 / 3, 1 / 4))
    assert "covers only 4 of 5 rows" in caplog.text
    assert score(track_of(FIXES), TRUTH, from_s=3).median_m == 1.5


def test_a_track_with_no_position_has_no_median():
    result = score(track_of(FIXES[:1]), TRUTH)
    assert np.isnan(result.median_m)
    assert result.no_position == 1


def test_a_truth_of_another_time_is_refused():
    with pytest.raises(InputError, match="truth runs from 3600 to 3610 s"):
        score(track_of(FIXES, START_TIME), replace(TRUTH, start_time=START_TIME + 3600))


def test_a_track_with_no_dates_starts_with_a_dated_truth(caplog):
    assert score(track_of(FIXES), replace(TRUTH, start_time=START_TIME)).median_m == 2
    assert "has no dates" in caplog.text


@pytest.mark.parametrize("start_time", [None, START_TIME])
def test_a_track_comes_back_from_its_file(tmp_path, start_time):
    with (tmp_path / "track.csv").open("w") as file:
        write_track(file, FIXES, start_time)
    np.testing.assert_equal(vars(read_track(file.name)), vars(track_of(FIXES, start_time)))


def test_history_across_a_restart_goes_by_its_dates(tmp_path):
    path = tmp_path / "history.csv"
    path.write_text("time,t,x,y\n2025-01-01T00:00:00Z,50,1,1\n2025-01-01T00:00:09Z,1,2,2\n")
    assert read_track(path).t.tolist() == [0, 9]


def test_a_position_that_is_not_fresh_is_not_scored(tmp_path):
    path = tmp_path / "track.csv"
    path.write_text("t,x,y,status\n1,1,1,Tracking\n2,1,1,source_lost\n")
    np.testing.assert_equal(read_track(path).xy, [[1, 1], [np.nan, np.nan]])
    path.write_text("t,x,y,status\n1,1,1,fine\n")
    with pytest.raises(InputError, match="line 2: 'status' is 'fine'"):
        read_track(path)
