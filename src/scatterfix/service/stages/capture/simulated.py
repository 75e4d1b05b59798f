"""What a simulated receiver has besides its samples: its true place, and a robot's odometry."""

import time
from collections.abc import Iterator

import numpy as np

from scatterfix.hw import Source
from scatterfix.service.bus.topics import (
    MAX_ODOMETRY_POSES,
    TOPICS,
    Model,
    OdometryBatch,
    TruePlace,
)
from scatterfix.service.stages.capture.batcher import Stream

ODOMETRY_HZ = 20
TRUTH_S = 0.75 / TOPICS["truth"].per_second  # one with each batch, unless those come faster


class SimulatedSensors:
    def __init__(self, stream: Stream, source: Source) -> None:
        from scatterfix.pipeline.simulated_source import SimulatedSource

        assert isinstance(source, SimulatedSource)
        self._stream, self._source = stream, source
        self._truth_s = 0.0
        self._poses = 0  # sent so far

    def until(self, t: float) -> Iterator[Model]:
        """The messages that are due by `t`."""
        receiver = self._stream.receiver
        if time.monotonic() >= self._truth_s:
            self._truth_s = time.monotonic() + TRUTH_S
            x, y = self._source.position(np.array([t]))[0].round(3).tolist()
            [floor] = self._source.floor(np.array([t]))
            yield TruePlace(receiver=receiver, t=round(t, 3), x=x, y=y, floor=floor)
        end = int(t * ODOMETRY_HZ) + 1
        times = np.arange(max(self._poses, end - MAX_ODOMETRY_POSES), end) / ODOMETRY_HZ
        self._poses = end
        if len(times) and (odometry := self._source.odometry(times)):
            poses = np.column_stack([odometry.t, odometry.xy, odometry.yaw_deg]).round(4)
            yield OdometryBatch(receiver=receiver, poses=poses.tolist(), stream=self._stream.id)
