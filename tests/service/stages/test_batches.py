"""From a source to fixes through the stages' objects, with no sockets between them."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from scatterfix.hw import Block
from scatterfix.pipeline.sources import source_for
from scatterfix.service.bus.topics import TOPICS
from scatterfix.service.stages.capture.batcher import Batcher, Stream
from scatterfix.service.stages.capture.pacing import Pacer
from scatterfix.service.stages.settings import TrackerSettings
from scatterfix.service.stages.tracker.factory import TrackerFactory
from scatterfix.service.stages.tracker.receiver_tracker import ReceiverTracker
from scatterfix.service.supervision.heartbeat import BEAT_S
from tests.service.senders import SITE


@pytest.fixture
def heartbeat(monkeypatch):
    """A stage's heartbeat, on a clock that only sleeping moves."""
    heartbeat = SimpleNamespace(now_s=100.0, sleeps=[])

    def sleep_until(due_s):
        heartbeat.sleeps.append(max(due_s - heartbeat.now_s, 0))
        heartbeat.now_s += heartbeat.sleeps[-1]

    heartbeat.sleep_until = sleep_until
    monkeypatch.setattr(time, "monotonic", lambda: heartbeat.now_s)
    return heartbeat


def follow(heartbeat, source, speed=1.0, site=SITE):
    """For each batch: the clock when it was sent, and the fixes that it gave."""
    batcher = Batcher(Stream("rx1", None, speed), source.info)
    batcher.set_site(site)
    tracker, factory = ReceiverTracker(None, None, None), TrackerFactory(site, TrackerSettings())
    for block, read_s in Pacer(speed, heartbeat.sleep_until).replay(source, lambda: batcher.wanted):
        for batch, arrays in batcher.batches(block, read_s):
            tracker.hear("capture", heartbeat.now_s)
            yield heartbeat.now_s, tracker.track(batch, arrays, factory)


@pytest.mark.parametrize("window_s", [0.008, 0.011])
def test_each_batch_completes_one_fix_and_waits_for_no_later_sample(heartbeat, window_s):
    """If this fails after the tracker's step has changed, change the rate in `TOPICS` too."""
    site = SITE.model_copy(update={"radio": SITE.radio.model_copy(update={"window_s": window_s})})
    batches = list(follow(heartbeat, source_for(site, "sim:?seconds=3.1"), site=site))
    assert len(batches) == 3 * TOPICS["frames"].per_second
    assert len(heartbeat.sleeps) <= len(batches) + 1
    for sent_s, (fix,) in batches:
        assert fix.sampled_s == pytest.approx(100 + fix.estimate.t, abs=1e-3)
        assert -window_s < sent_s - fix.sampled_s < window_s


@pytest.mark.parametrize(("speed", "takes_s"), [(0, 0), (0.05, 20), (4, 0.25)])
def test_a_replay_keeps_its_speed_and_never_sleeps_through_a_report(heartbeat, speed, takes_s):
    *_, (sent_s, _) = follow(heartbeat, source_for(SITE, "sim:?seconds=1.1"), speed)
    assert sent_s - 100 == pytest.approx(takes_s, rel=0.02)
    assert max(heartbeat.sleeps, default=0) <= 2 * BEAT_S


@pytest.mark.parametrize("gap_s", [1, 4, 3600])
def test_tracking_goes_on_after_lost_samples(heartbeat, gap_s):
    whole = source_for(SITE, "sim:?seconds=4")
    samples = np.concatenate([block.samples for block in whole.blocks()])
    cut, lost = len(samples) // 2 - 999, round(gap_s * whole.info.rate_hz)
    blocks = [Block(samples[:cut], 0), Block(samples[cut:], cut + lost, lost)]
    source = SimpleNamespace(info=whole.info, blocks=lambda: blocks)
    fixes = [fix.estimate for _, fixes in follow(heartbeat, source, 0) for fix in fixes]
    assert (np.diff([fix.t for fix in fixes]) > 0).all()
    assert fixes[-1].status == "tracking"
    assert fixes[-1].t == pytest.approx(4 + gap_s, abs=0.25)
    assert not any(fix.x for fix in fixes if 2.3 < fix.t < 1.9 + gap_s)
