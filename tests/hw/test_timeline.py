import numpy as np
import pytest

from scatterfix.hw.radios.timeline import Timeline

RATE_HZ, COUNT = 1e6, 16_000


def errors_s(seconds, delay_s=lambda t: 0, lost=lambda t: False, counts=False, clock_error=0.0):
    """How far each block is placed from its true time, with a jittery network."""
    timeline, random, errors, arrival_s = Timeline(RATE_HZ), np.random.default_rng(1), [], 0
    for index in range(0, round(seconds * RATE_HZ), COUNT):
        t = (index + COUNT) / RATE_HZ
        if not lost(t):
            sent_s = 1000 + t * (1 + clock_error) + delay_s(t)
            arrival_s = max(arrival_s, sent_s + random.exponential(0.005))
            errors.append(timeline.place(COUNT, index if counts else None, arrival_s) - index)
    return np.array(errors) / RATE_HZ


@pytest.mark.parametrize(
    "delay_s",
    [
        lambda t: -t % 0.524,  # rtl_tcp's bursts at 250 kS/s
        lambda t: 14 - t if 10 < t < 14 else 0,  # a stall, after which everything arrives
        lambda t: max(0, 2 - abs(t - 15) / 5),  # a backlog that builds and drains slowly
    ],
)
def test_delay_is_not_taken_for_loss(delay_s):
    assert not errors_s(30, delay_s).any()


@pytest.mark.parametrize("clock_error", [-100e-6, 100e-6])
def test_clock_drift_is_not_taken_for_loss_and_does_not_hide_it(clock_error):
    errors = errors_s(1000, lost=lambda t: 990 < t < 990.064, clock_error=clock_error)
    assert not errors[: -round(10 * RATE_HZ / COUNT)].any()
    assert abs(errors[-1]) < 0.01


@pytest.mark.parametrize("lost_s", [0.048, 0.5, 20])
@pytest.mark.parametrize("burst_s", [0.016, 0.128])
def test_silent_loss_is_found_from_the_clock(lost_s, burst_s):
    errors = errors_s(14 + lost_s, lambda t: (1e-6 - t) % burst_s, lambda t: 10 < t < 10 + lost_s)
    assert errors.min() == pytest.approx(-lost_s, abs=0.016)
    assert abs(errors[-1]) < 0.02


def test_unceasing_loss_never_leaves_time_far_behind():
    assert errors_s(120, lost=lambda t: t % 0.5 > 0.3).min() > -7


def test_a_radios_own_count_is_exact_whatever_the_delay():
    assert not errors_s(20, lambda t: 0.4 * (t > 5), lambda t: 10 < t < 10.02, counts=True).any()


@pytest.mark.parametrize(
    ("counter", "index"),
    [(None, 5_000_000), (0, 5_000_000), (100_000, 5_000_000), (2**60, 5_000_000), (4_990_000,) * 2],
)
def test_after_an_outage_the_count_is_believed_only_if_the_clock_agrees(counter, index):
    timeline = Timeline(RATE_HZ)
    timeline.place(COUNT, 0, now_s=100)
    timeline.interrupt()
    assert timeline.place(COUNT, counter, now_s=105) == index
