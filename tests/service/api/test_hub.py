"""What clients are told as time passes, by a clock that the test turns."""

import pytest

from scatterfix.service.api.messages import Position
from scatterfix.service.api.state import receiver_table
from scatterfix.service.api.state.receiver_table import FORGET_S
from scatterfix.service.bus.topics import Notice, Pulse, Tone
from tests.service.senders import fix, report


@pytest.mark.parametrize(("pulses", "status"), [(True, "source_lost"), (False, "tracker_lost")])
def test_a_loss_is_told_within_two_seconds_and_without_coordinates(bench, pulses, status):
    bench.run(1, fixes=True)
    bench.run(1.8, pulses)
    told = bench.positions()[-1]
    assert (told.status, told.x, told.y, told.radius_95_m) == (status, None, None, None)
    assert bench.hub.position("rx1").status == bench.history[-1].status == status
    assert bench.metric("tracking", receiver="rx1") == 0


def test_a_restart_of_the_tracker_is_never_blamed_on_the_radio(bench):
    bench.run(1, fixes=True)
    bench.run(0.2)
    bench.run(3, pulses=False)
    bench.tracker = "second"
    bench.run(0.5)
    bench.run(1, fixes=True)
    assert {each.status for each in bench.history} == {"tracking", "tracker_lost"}
    assert bench.metric("restarts_total", stage="tracker") == 1


def test_a_loss_is_repeated_on_the_feed_but_kept_and_logged_once(bench, caplog):
    bench.run(1, fixes=True)
    bench.run(12)
    assert sum(each.status == "source_lost" for each in bench.positions()) >= 10
    assert sum(each.status == "source_lost" for each in bench.history) == 1
    assert len(caplog.records) == 1


def test_a_request_between_ticks_gets_no_old_position(bench):
    bench.run(1, fixes=True)
    bench.now_s += 2
    assert bench.hub.position("rx1").x is None


@pytest.mark.parametrize("was_tracking", [False, True])
def test_a_fix_that_was_held_up_goes_to_history_alone(bench, was_tracking):
    bench.run(1, fixes=was_tracking)
    bench.now_s += 10
    bench.take(fix(t=77.0, at_s=bench.now_s - 5))
    assert bench.history[-1].t == 77
    assert all(each.t != 77 for each in bench.positions())


def test_a_jump_of_the_wall_clock_changes_no_status(bench):
    for jump_s in (-3600, 7200):
        bench.epoch_s += jump_s
        bench.run(3, fixes=True)
    assert {each.status for each in bench.history} == {"tracking"}


def test_a_slow_replay_is_not_lost_between_its_fixes(bench):
    bench.take(fix(at_s=bench.now_s, speed=0.05))
    bench.run(4)
    assert bench.hub.position("rx1").status == "tracking"


def test_a_capture_that_says_why_it_hears_nothing_is_believed_at_once(bench):
    bench.run(1, fixes=True)
    bench.take(report(bench.now_s, state="lost", problem="The cable is out."))
    assert bench.hub.position("rx1").status == "source_lost"
    assert [each.message for each in bench.hub.warnings_of("rx1")] == ["The cable is out."]


def test_lost_samples_are_counted_once_and_a_silent_anchor_has_no_snr(bench):
    heard = [Tone(id="BD2", snr_db=12.5)]
    for lost, tones, snr_db in ((0, heard, 12.5), (100, heard, 12.5), (100, [], None)):
        bench.take(report(bench.now_s, lost_samples=lost, tones=tones))
        assert bench.metric("anchor_snr_db", receiver="rx1", anchor="BD2") == snr_db
    assert bench.metric("lost_samples_total", receiver="rx1") == 100
    assert [each.code for each in bench.hub.warnings_of("rx1")] == ["lost_samples"]


def test_receivers_are_bounded_and_those_that_left_are_forgotten(bench, monkeypatch):
    monkeypatch.setattr(receiver_table, "MAX_RECEIVERS", 50)
    bench.run(1, fixes=True)
    for number in range(100):
        bench.now_s += 0.001
        bench.take(fix(f"guest{number}", at_s=bench.now_s))
    assert len(bench.hub.receivers()) == 50
    bench.now_s += FORGET_S + 1
    bench.hub.tick()
    assert bench.hub.receivers() == ["rx1"]
    assert bench.metric("fixes_total", receiver=f"guest{number}") is None


def test_a_subscriber_that_fails_costs_the_others_nothing(bench, caplog):
    after = []
    bench.hub.subscribe(Position, lambda _: 1 / 0)
    bench.hub.subscribe(Position, after.append)
    bench.run(1, fixes=True)
    assert (len(after), len(caplog.records)) == (10, 1)


def test_the_trackers_notices_are_warnings_for_as_long_as_they_hold(bench):
    notice = Notice(code="site_mismatch", message="The site seems to be in feet.")
    bench.take(fix(at_s=bench.now_s, status="site_mismatch", notices=[notice]))
    assert bench.hub.warnings_of("rx1") == [notice]
    bench.take(fix(at_s=bench.now_s))
    assert bench.hub.warnings_of("rx1") == []


@pytest.mark.parametrize("status", ["radio_fault", "site_mismatch", "overloaded"])
def test_a_status_with_no_reason_given_still_has_a_warning(bench, status):
    bench.take(fix(at_s=bench.now_s, status=status))
    assert [each.code for each in bench.hub.warnings_of("rx1")] == [status]


def test_a_sick_radio_is_called_sick_in_its_captures_words(bench):
    bench.run(1, fixes=True)
    bench.take(report(bench.now_s, state="lost", cause="radio_fault", problem="It is frozen."))
    assert bench.status() == "radio_fault"
    assert bench.hub.warnings_of("rx1") == [Notice(code="radio_fault", message="It is frozen.")]


def test_fixes_that_keep_coming_late_are_blamed_on_the_load_and_not_the_radio(bench):
    bench.run(1, fixes=True)
    for _ in range(20):
        bench.run(0.2)
        bench.take(fix(at_s=bench.now_s - 6))
    assert [each.status for each in bench.history[-2:]] == ["tracking", "overloaded"]


def test_a_lost_broker_is_blamed_before_any_stage(bench):
    bench.run(1, fixes=True)
    bench.hub.broker_problem = lambda: "The broker is away."
    bench.run(2, pulses=False)
    assert bench.status() == bench.hub.trouble() == "broker_lost"
    assert [each.message for each in bench.hub.warnings] == ["The broker is away."]
    bench.hub.broker_problem = lambda: None
    bench.run(2)  # the trackers have yet to claim their receivers
    bench.run(1, fixes=True)
    assert [each.status for each in bench.history[-11:-9]] == ["broker_lost", "tracking"]


def test_a_dead_worker_is_blamed_for_its_own_receivers_until_another_has_them(bench):
    bench.take(fix("rx2", at_s=bench.now_s))
    bench.run(1, {"a": ["rx1"], "b": ["rx2"]}, fixes=True)
    assert bench.metric("worker_receivers", worker="a") == 1
    bench.run(3, {"b": ["rx2"]})
    assert (bench.status("rx1"), bench.status("rx2")) == ("tracker_lost", "source_lost")
    assert bench.hub.trouble() is None
    assert bench.metric("worker_receivers", worker="a") is None
    bench.run(0.5, {"b": ["rx1", "rx2"]})
    assert bench.status() == "tracker_lost"
    assert bench.metric("worker_receivers", worker="b") == 2
    assert bench.metric("worker_lag_seconds", worker="b") == 0.02
    bench.run(6, {"b": ["rx1", "rx2"]})
    assert bench.status() == "source_lost"
    assert bench.metric("restarts_total", stage="tracker") == 0


def test_workers_that_are_long_gone_are_still_lost(bench):
    bench.run(1, fixes=True)
    bench.run(40, pulses=False)
    assert bench.status() == bench.hub.trouble() == "tracker_lost"


def test_every_fix_from_the_brokers_stream_is_kept_with_the_brokers_time(bench):
    bench.run(1, fixes=True)
    bench.run(3)
    bench.take(fix(t=7, at_s=bench.now_s - 2.9, unix_s=1e9), sequence=1)
    bench.take(fix("gone", t=8, at_s=bench.now_s - 900, unix_s=1e9), sequence=2)
    assert [(each.t, each.time.timestamp()) for each in bench.history[-2:]] == [(7, 1e9), (8, 1e9)]
    assert bench.hub.receivers() == ["rx1"]


def test_a_fix_that_is_shown_ahead_of_the_stream_is_shown_once_and_kept_once(bench):
    first, second = (fix(t=t, at_s=bench.now_s) for t in (1, 2))
    bench.hub.preview(first)
    assert (bench.status(), bench.history) == ("tracking", [])
    bench.take(first, sequence=1)
    bench.take(second, sequence=2)
    bench.hub.preview(second)
    assert [each.t for each in bench.positions()] == [each.t for each in bench.history] == [1, 2]


def test_a_worker_that_lags_is_overloaded_and_its_radios_are_not_lost(bench):
    bench.run(1, fixes=True)
    bench.now_s += 2
    bench.take(Pulse(sent_s=bench.now_s, receivers=["rx1"], lag_s=3))
    assert bench.status() == "overloaded"
