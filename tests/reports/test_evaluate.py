import json
from dataclasses import replace

import numpy as np
import pytest
from evo.core import metrics, sync
from evo.tools import file_interface
from typer.testing import CliRunner

from scatterfix import load_site
from scatterfix.cli import build
from scatterfix.errors import InputError
from scatterfix.examples import example_path
from scatterfix.files.pose_writer import write_tum
from scatterfix.files.tracks import read_track, track_of, write_track
from scatterfix.files.trajectory import Trajectory
from scatterfix.files.truth import load_truth
from scatterfix.reports.evaluate import errors_m, score, score_table
from scatterfix.reports.evaluate_figure import evaluation_figure
from scatterfix.tracker import Pose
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


@pytest.mark.parametrize("start_time", [None, START_TIME, 86_390])
def test_a_track_comes_back_from_its_file(tmp_path, start_time):
    pose = Pose(1, 2, 30, (4, 1, 0.5, 1, 3, 0.2, 0.5, 0.2, 2), (0, 0, 0))
    robot = Fix(21, Status.TRACKING, 1, 2, floor='=a, "b"', yaw_deg=30, pose=pose)
    fixes = [*FIXES, robot, Fix(22, Status.NO_CARRIER, pose=pose)]
    with (tmp_path / "track.csv").open("w") as file:
        write_track(file, fixes, start_time, with_pose=True)
    np.testing.assert_equal(vars(read_track(file.name)), vars(track_of(fixes, start_time)))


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


def test_a_fix_on_the_wrong_floor_is_counted_and_is_outside_its_radius(tmp_path):
    (tmp_path / "truth.csv").write_text("t,x,y,Floor\n0,0,0,-1\n4,4,0,-1\n5,5,0,Roof\n9,9,0,Roof\n")
    floors = {1: "-1", 4.4: "-1", 4.6: "-1", 6: "roof"}
    fixes = [Fix(t, Status.TRACKING, t, 0, 1, floor=floor) for t, floor in floors.items()]
    result = score(
        track_of([*fixes, Fix(7, Status.NO_CARRIER)]), load_truth(tmp_path / "truth.csv")
    )
    assert (result.wrong_floor, result.coverage, result.median_m) == (0.25, 0.75, 0)
    assert "wrong floor" in score_table(["a"], [result])
    site = load_site(example_path("building"))
    titles = [axes.get_title() for axes in evaluation_figure(["a"], [result], site).axes]
    assert titles[:2] == [f"{site.name}, -1", f"{site.name}, Roof"]


def test_yaw_is_scored_by_the_shorter_turn_and_the_covariance_by_its_ellipse():
    along_x = (4, 0, 0, 0, 0.01, 0, 0, 0, 1)
    fixes = [
        Fix(5, Status.TRACKING, 8, 0, yaw_deg=358, covariance=along_x),
        Fix(10, Status.TRACKING, 10, 1, yaw_deg=14, covariance=along_x),
    ]
    result = score(track_of(fixes), replace(TRUTH, yaw_deg=np.array([350, 10])))
    assert (result.yaw_median_deg, result.ellipse_coverage) == pytest.approx((3, 0.5))


def test_the_figures_are_those_of_evo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    t, poses = np.arange(200) / 10, rng.normal(0, (0.1, 0.1, 9), (200, 3)).cumsum(axis=0)
    found = poses[::2] + rng.normal(0, (0.3, 0.3, 4), (100, 3))
    for name, times, rows in ("truth.tum", t, poses), ("track.tum", t[::2], found):
        with open(name, "wb") as file:
            write_tum(file, START_TIME + times, rows[:, :2], rows[:, 2])
    line = "evaluate track.tum truth.tum --json --tum scored"
    ours = json.loads(CliRunner().invoke(build(), line, catch_exceptions=False).stdout)
    for names in ("truth.tum", "track.tum"), ("scored.truth.tum", "scored.tum"):
        pair = sync.associate_trajectories(*map(file_interface.read_tum_trajectory_file, names))
        places = metrics.APE(metrics.PoseRelation.translation_part)
        turns = metrics.APE(metrics.PoseRelation.rotation_angle_deg)
        places.process_data(pair)
        turns.process_data(pair)
        theirs = places.get_all_statistics()
        assert [
            ours[key] for key in ("rows", "median_m", "rmse_m", "yaw_median_deg")
        ] == pytest.approx(
            [len(places.error), theirs["median"], theirs["rmse"], np.median(turns.error)], abs=2e-4
        )
