"""A machine that is too slow says so, sheds work, and passes off no late fix as current."""

import time
from itertools import count

from scatterfix.service.stages.capture.overload import Overload
from scatterfix.service.stages.clocks import monotonic_epoch_s
from scatterfix.service.stages.settings import TrackerSettings
from scatterfix.service.stages.tracker import receiver_tracker
from scatterfix.service.stages.tracker.factory import TrackerFactory
from scatterfix.service.stages.tracker.shedding import LoadShedder
from tests.service.senders import SITE, fix, walk

STEP_S = 0.2
NAMES = [f"rx{number}" for number in range(40)]


def run_worker(cost_s, stall_s=0.0, search_steps=0):
    """A minute of a worker's queue. Gives each tracked batch's time, receiver and delay."""
    shedder, now_s, pulse_s, tracked = LoadShedder(0.0), stall_s, 0.25, []
    steps = dict.fromkeys(NAMES, 0)
    for number in count():
        sent_s, name = number * STEP_S / len(NAMES), NAMES[number % len(NAMES)]
        if sent_s > 60:
            return shedder.is_overloaded(now_s), tracked
        shedder.waited(max(sent_s - now_s, 0))
        now_s = max(now_s, sent_s)
        if shedder.admits(name, now_s - sent_s):
            tracked.append((now_s, name, now_s - sent_s))
            now_s += cost_s * (3 if steps[name] < search_steps else 1)
            steps[name] += 1
        else:
            steps[name] = 0
        if now_s >= pulse_s:
            pulse_s = now_s + 0.25
            shedder.review(NAMES, now_s)
    raise AssertionError


def test_a_worker_with_twice_its_load_keeps_on_time_and_starves_no_receiver():
    is_overloaded, tracked = run_worker(cost_s=2 * STEP_S / len(NAMES))
    settled = [(name, delay_s) for at_s, name, delay_s in tracked if at_s > 20]
    assert is_overloaded
    assert max(delay_s for _, delay_s in settled) < 1
    assert {name for name, _ in settled} == set(NAMES)
    assert len(settled) > 0.35 * 40 / STEP_S * len(NAMES)


def test_a_worker_that_is_catching_up_sheds_nothing():
    is_overloaded, tracked = run_worker(cost_s=0.7 * STEP_S / len(NAMES), stall_s=2.0)
    assert not is_overloaded
    assert len(tracked) >= 60 / STEP_S * len(NAMES)


def test_a_worker_that_is_overloaded_only_by_its_searches_ends_up_tracking_all():
    _, tracked = run_worker(cost_s=0.7 * STEP_S / len(NAMES), search_steps=25)
    assert sum(at_s > 50 for at_s, _, _ in tracked) >= 0.99 * 10 / STEP_S * len(NAMES)


def test_a_capture_that_falls_behind_once_catches_up_and_twice_is_overloaded():
    overload = Overload()
    assert [overload.sheds(delay_s, 100) for delay_s in (0.1, 5, 0.5, 0.1)] == [0, 1, 1, 0]
    assert not overload.is_recent(100)
    assert overload.sheds(2, 105)
    assert overload.sheds(0, 106)  # it pauses, so that the others on its host catch up
    assert not overload.sheds(0, 110)
    assert overload.is_recent(110)


def test_a_fix_that_is_ready_too_late_has_no_position(monkeypatch):
    monkeypatch.setattr(receiver_tracker, "CATCH_UP_S", 0)
    monkeypatch.setattr(receiver_tracker, "LATE_S", 100)
    factory = TrackerFactory(SITE, TrackerSettings())
    tracker, estimates = receiver_tracker.ReceiverTracker(None, None, None), []
    for (batch, arrays), late_s in zip(walk(), [0] * 5 + [600, 0], strict=False):
        tracker.hear("capture", now_s := time.monotonic())
        clocks = {"read_s": now_s - late_s, "sent_s": now_s, "epoch_s": monotonic_epoch_s()}
        fixes = tracker.track(batch.model_copy(update={"speed": 1, **clocks}), arrays, factory)
        estimates += [fix.estimate for fix in fixes]
    assert [each.status for each in estimates[-3:]] == ["tracking", "overloaded", "tracking"]
    assert estimates[-2].x is None


def test_after_a_pause_the_fix_that_a_tracker_starts_from_is_less_sure(monkeypatch):
    factory, starts = TrackerFactory(SITE, TrackerSettings()), []
    make = factory.make
    monkeypatch.setattr(factory, "make", lambda *given: starts.append(given[2]) or make(*given))
    for batch, arrays in (walk()[5], walk()[25]):
        recent = fix(t=1.0).model_copy(update={"stream": batch.stream})
        receiver_tracker.ReceiverTracker(None, None, recent).track(batch, arrays, factory)
    assert starts[0].radius_95_m < 0.6
    assert starts[1].radius_95_m > 4
