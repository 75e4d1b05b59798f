"""A robot's own clock, put on the clock of its receiver's stream."""

import numpy as np

from scatterfix.service.stages.tracker.odometry_clock import OdometryClock


def stream_times(robot_t, arrival_t):
    clock = OdometryClock()
    placed = [
        clock.on_stream(np.array([[t, number, 0, 0]]), at)
        for number, (t, at) in enumerate(zip(robot_t, arrival_t, strict=True))
    ]
    return np.concatenate(placed)[:, :2].T


def test_the_quickest_message_sets_the_offset_and_a_slow_one_keeps_its_time():
    true_t = np.arange(200) / 20
    delays_s = np.random.default_rng(0).uniform(0.005, 0.3, len(true_t))
    t, numbers = stream_times(true_t + 1.7e9, np.maximum.accumulate(true_t + delays_s))
    assert (np.diff(t) > 0).all()
    assert len(t) > 190
    assert np.abs(t - true_t[numbers.astype(int)])[100:].max() < 0.15


def test_a_clock_that_is_set_back_is_followed_within_seconds():
    true_t = np.arange(200) / 20
    t, numbers = stream_times(np.where(true_t < 3, true_t + 500, true_t), true_t)
    assert (np.diff(t) > 0).all()
    assert np.allclose(t[-90:], true_t[-90:], atol=0.01)
    assert numbers[-1] == 199
