from scatterfix.service.integrations.throttle import Throttle
from tests.service.integrations.places import position


def sent_at(positions, interval_s=1.0, distance_m=0.25):
    """Offered eight a second, and polled twice as often."""
    throttle, times = Throttle(interval_s, distance_m), []
    for i, one in enumerate(positions):
        throttle.offer(one, i / 8)
        times += [now for now in (i / 8, i / 8 + 1 / 16) if throttle.take(now)]
    return times


def test_a_moving_receiver_is_sent_once_an_interval():
    assert sent_at([position(i / 8) for i in range(30)]) == [0, 1, 2, 3]


def test_a_receiver_at_rest_is_only_repeated():
    assert sent_at([position(5 + i % 3 / 10) for i in range(170)]) == [0, 10, 20]


def test_with_no_thresholds_each_fix_is_sent_once():
    assert sent_at([position(5) for _ in range(3)], 0, 0) == [0, 0.125, 0.25]


def test_a_new_status_or_zone_is_sent_at_once():
    positions = [position(5), position(5, zones=["a"]), position(None), position(None)]
    assert sent_at(positions, interval_s=60) == [0, 0.125, 0.25]


def test_an_old_fix_is_not_repeated_but_an_old_status_is():
    throttle = Throttle(1, 0.25)
    throttle.offer(position(5), 0)
    assert throttle.take(30) is None
    throttle.offer(position(None), 31)
    assert throttle.take(60).status == "no_carrier"
