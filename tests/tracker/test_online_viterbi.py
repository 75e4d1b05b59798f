from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from shapely import box

from benchmarks.scenes import REPORTING_SEEDS, scene
from scatterfix.pipeline.layout import layout_of
from scatterfix.reports import evaluate
from scatterfix.tracker import Calibration, Fix, Health, Layout, Readings, Status, ViterbiTracker
from scatterfix.tracker.paper.online import track_viterbi
from tests.tracker.paper_walks import CORRIDOR, OFFSETS_DB, TWO_FLOORS, powers_db, walk

T = (np.arange(320) + 0.5) * 0.25
POWER_DB = powers_db(walk(T), noise_db=2.0)


def errors_m(fixes, way=walk):
    xy = np.array([(fix.x, fix.y) for fix in fixes], float)
    return np.linalg.norm(xy - way(np.array([fix.t for fix in fixes])), axis=1)


def tracked(t, power_db, layout=CORRIDOR, **more):
    return list(track_viterbi(layout, [Readings(t, power_db, **more)]))


@cache
def followed():
    tracker = ViterbiTracker(CORRIDOR, lag_s=3.0)
    return tracker, tracker.push(Readings(T, POWER_DB)) + tracker.flush(), tracker.lagged()


def test_it_follows_a_walk_and_learns_the_offsets_and_the_exponent():
    tracker, fixes, _ = followed()
    assert np.median(errors_m(fixes[80:])) < 0.45
    diagnosis = tracker.diagnosis()
    offsets_db = np.array([anchor.offset_db for anchor in diagnosis.anchors])
    assert offsets_db == pytest.approx(OFFSETS_DB - OFFSETS_DB.mean(), abs=1.5)
    assert diagnosis.exponent == pytest.approx(2.5, abs=0.4)
    assert diagnosis.progress > 0.9
    assert np.linalg.norm(diagnosis.cells[0, :2] - walk(T[-1:])) < 1


def test_a_fix_rests_on_nothing_later_however_the_input_is_cut():
    parts = [Readings(T[i : i + 7], POWER_DB[i : i + 7]) for i in range(0, 98, 7)]
    assert list(track_viterbi(CORRIDOR, parts)) == followed()[1][:98]


def test_late_fixes_are_better_than_prompt_ones():
    _, fixes, late = followed()
    assert [fix.t for fix in late] == [fix.t for fix in fixes[:-12]]
    assert errors_m(late[80:]).mean() < 0.9 * errors_m(fixes[80:-12]).mean()


def test_a_stored_calibration_shortens_the_cold_start():
    tracker, cold, _ = followed()
    stored = Calibration.from_dict(tracker.calibration().to_dict())
    warm = list(track_viterbi(CORRIDOR, [Readings(T[:20], POWER_DB[:20] + 17)], stored))
    assert errors_m(warm).mean() < 0.6 * errors_m(cold[:20]).mean()
    assert warm[12].radius_95_m < cold[12].radius_95_m


def test_the_offsets_outlive_the_window_and_a_gap():
    tracker = ViterbiTracker(CORRIDOR)
    tracker.push(Readings(T[:160], POWER_DB[:160]))
    tracker.push(Readings(1e6 + T[:3], POWER_DB[:3]))
    offsets_db = np.array([anchor.offset_db for anchor in tracker.diagnosis().anchors])
    assert offsets_db == pytest.approx(OFFSETS_DB - OFFSETS_DB.mean(), abs=2)


def test_the_radius_holds_the_truth_among_people_and_is_no_blanket():
    errors, radii = [], []
    for kind, seed in zip(("short", "hall", "long", "hall"), REPORTING_SEEDS, strict=False):
        each = replace(scene(kind, seed, "lived-in"), through_iq=False, seconds=30)
        fixes = [f for f in track_viterbi(layout_of(each.site), each.readings()) if f.x is not None]
        errors += list(evaluate.errors_m(fixes, *each.truth()))
        radii += [fix.radius_95_m for fix in fixes]
    assert np.mean(np.less(errors, radii)) > 0.9
    assert np.median(radii) < 4 * np.median(errors)


def test_a_receiver_that_has_not_moved_stays_unsure():
    here = np.tile([[0.0, 4.0]], (160, 1))
    fix = tracked(T[:160], powers_db(here, noise_db=0.5))[-1]
    assert fix.radius_95_m > max(2.0, np.linalg.norm(here[0] - (fix.x, fix.y)))


def test_a_log_that_polls_its_anchors_in_turn_gives_positions():
    polled_db = np.where(np.arange(len(T))[:, None] % 4 == np.arange(4), POWER_DB, np.nan)
    assert np.median(errors_m(tracked(T, polled_db)[80:])) < 0.9


def test_steps_without_signal_say_why_and_have_no_position():
    t, power_db = T[:5], POWER_DB[:5].copy()
    power_db[:, 3] = power_db[3, 1:] = np.nan
    valid, sick = np.array([[1, 0, 0, 1, 1], [0, 0, 1, 0, 0]], bool)
    tracker = ViterbiTracker(CORRIDOR)
    assert len(tracker.diagnosis().cells) == 0
    fixes = []
    for row in np.arange(5)[:, None]:
        frame = Readings(t[row], power_db[row], valid=valid[row], window_s=0.25)
        fixes += tracker.push(replace(frame, radio_fault=sick[row]))
    reasons = Status.NO_CARRIER, Status.RADIO_FAULT, Status.TOO_FEW_ANCHORS
    assert fixes[1:4] == list(map(Fix, t[1:4], reasons))
    assert fixes[4].status is Status.TRACKING
    assert [each.health for each in tracker.diagnosis().anchors[2:]] == [Health.OK, Health.UNHEARD]


def test_the_floor_changes_on_the_stairs():
    t, climb_s = T[:160], 2.5 * np.pi * 3  # the walk is at the far end then
    upstairs = (t > climb_s)[:, None] == (TWO_FLOORS.anchor_floors == 1)
    power_db = np.tile(POWER_DB[:160] - OFFSETS_DB, 2) - np.where(upstairs, 0, 16)
    floors = np.array([fix.floor for fix in tracked(t, power_db, TWO_FLOORS)])
    assert set(floors[t < climb_s]) == {"ground"}
    assert set(floors[t > climb_s + 2]) == {"first"}


def test_a_shared_shift_is_taken_for_the_nearer_anchor():
    anchors = np.column_stack([np.arange(12) % 2 * 2, np.arange(12) * 3 + 1.5, np.zeros(12)])
    shifts_hz = np.array([1, 2, 3, 4, 5, 6, 7, 8, 3, 1, 4, 2]) * 1e3
    layout = Layout(box(0, 0, 2, 36), tuple("ABCDEFGHIJKL"), anchors, shifts_hz=shifts_hz)

    def way(t):
        return np.column_stack([np.ones(len(t)), 2 + 0.8 * t])

    power = np.linalg.norm(way(T[:160])[:, None] - anchors[:, :2], axis=2) ** -2.0
    tones_db = 10 * np.log10(power @ (shifts_hz[:, None] == shifts_hz))
    assert errors_m(tracked(T[:160], tones_db, layout)[4:], way).max() < 1.5


def test_a_known_transmitter_explains_why_the_anchors_near_it_are_loud():
    source = np.array([[0.0, 12.0, 0.0]])
    lit_db = -20 * np.log10(np.linalg.norm(CORRIDOR.anchors - source, axis=1))
    power_db = POWER_DB[:24] - OFFSETS_DB + lit_db
    told, untold = (
        errors_m(tracked(T[:24], power_db, replace(CORRIDOR, carrier_hz=866e6, transmitters=each)))
        for each in (source, None)
    )
    assert told.mean() < 0.8 * untold.mean()


def test_a_large_site_gets_a_warning():
    [fix] = tracked(T[:1], POWER_DB[:1], replace(CORRIDOR, area=box(-20, 0, 20, 40)))
    assert [notice.code for notice in fix.notices] == ["large_site"]
    assert followed()[1][0].notices == ()
