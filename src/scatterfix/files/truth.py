"""Reads where a receiver really was."""

from pathlib import Path

from scatterfix.arrays import Floats
from scatterfix.files.ros.bags import is_bag, read_bag
from scatterfix.files.tables.reader import read_table
from scatterfix.files.trajectory import TUM_COLUMNS, Trajectory, trajectory_in


def load_truth(path: str | Path, topic: str | None = None) -> Trajectory:
    """From columns t, x and y, with any yaw and floor, or from a TUM file or a ROS bag."""
    if is_bag(path):
        return read_bag(path, topic, "--truth-topic")
    return trajectory_in(read_table(path, ("t", "x", "y"), unnamed=TUM_COLUMNS))


def read_truth(path: str | Path) -> tuple[Floats, Floats]:
    """Only the rising times (N,) and the positions (N, 2). Dates become Unix time."""
    truth = load_truth(path)
    return truth.t + (truth.start_time or 0.0), truth.xy
