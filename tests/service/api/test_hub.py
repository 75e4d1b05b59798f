"""What clients are told as time passes, by a clock that the test turns."""

import time
from typing import get_args

import pytest

from scatterfix.examples import example_path
from scatterfix.service.api.messages import Position
from scatterfix.service.api.routes.feed import Event
from scatterfix.service.api.state.hub import FORGET_S, Hub, Update
from scatterfix.service.bus.names import MAX_RECEIVERS
from scatterfix.service.bus.topics import Pulse, Tone
from scatterfix.service.bus.wire import Message
from scatterfix.service.stages.api import TICK_S
from scatterfix.site.watch import SiteWatch
from tests.service.senders import fix, report


class Bench:
    tracker = "first"

    def __init__(self, folder):
        self.now_s, self.feed, self.history = 1000.0, [], []
        self.hub = Hub(SiteWatch(example_path("corridor"), folder), ["rx1"], lambda: self.now_s)
        for kind in get_args(Event):
            self.hub.subscribe(kind, self.feed.append)
        self.hub.subscribe(Update, lambda update: self.history.append(update.position))

    def take(self, body):
        self.hub.take(Message(self.tracker, 0, body))

    def run(self, seconds, pulses=True, fixes=False):
        for _ in range(round(seconds / TICK_S)):
            self.now_s += TICK_S
            if pulses:
                self.take(Pulse(sent_s=self.now_s))
            if fixes:
                self.take(fix(at_s=self.now_s))
            self.hub.tick()

    def positions(self):
        return [event for event in self.feed if event.type == "position"]

    def metric(self, name, **labels):
        return self.hub.metrics.registry.get_sample_value(f"scatterfix_{name}", labels)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    bench.epoch_s = 1.9e9
    monkeypatch.setattr(time, "time", lambda: bench.epoch_s + bench.now_s)
    return bench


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


def test_receivers_are_bounded_and_those_that_left_are_forgotten(bench):
    bench.run(1, fixes=True)
    for number in range(2 * MAX_RECEIVERS):
        bench.now_s += 0.001
        bench.take(fix(f"guest{number}", at_s=bench.now_s))
    assert len(bench.hub.receivers()) == MAX_RECEIVERS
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
