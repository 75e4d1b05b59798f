"""Reads and writes poses in ROS 1 and ROS 2 bags, with the library `rosbags`."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import numpy as np

from scatterfix.arrays import Floats
from scatterfix.errors import InputError
from scatterfix.files.tables.columns import UNIX_TIME_FROM_S
from scatterfix.files.trajectory import Trajectory, trajectory_of, yaw_of_quaternions
from scatterfix.site.model import MAX_COORDINATE_M
from scatterfix.text import listed, one_line, quoted

log = logging.getLogger(__name__)

SUFFIXES = (".bag", ".mcap", ".db3")  # ROS 1, and ROS 2's two kinds of storage
ODOMETRY = "nav_msgs/msg/Odometry"
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TOPIC, FRAME = "/scatterfix/pose", "map"
MAX_POSES = 10_000_000  # a day at 100 Hz
_POSE_TYPES = (ODOMETRY, POSE, "geometry_msgs/msg/PoseStamped")
_PLANAR = np.ix_([0, 1, 5], [0, 1, 5])  # x, y and yaw, in ROS's covariance of six


def is_bag(path: str | Path) -> bool:
    """Whether this is a bag's file, or a ROS 2 bag's folder or metadata."""
    path = Path(path)
    return path.suffix.lower() in SUFFIXES or (_folder_or_file(path) / "metadata.yaml").is_file()


def _folder_or_file(path: Path) -> Path:
    return path.parent if path.name == "metadata.yaml" else path


def read_bag(path: str | Path, topic: str | None, flag: str, preferred: str = POSE) -> Trajectory:
    """The poses on `topic`, at their headers' times.

    Without a topic, the bag must have one alone of the `preferred` type, or else one alone with
    poses. `flag` is what a message names to settle that.
    """
    if not Path(path).exists():
        raise InputError(f"{path}: there is no such file. Check the name.")
    with _needing_rosbags(path):
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    try:
        # Bags from before ROS 2 Iron do not hold their messages' definitions.
        types = get_typestore(Stores.ROS2_HUMBLE)
        with AnyReader([_folder_or_file(Path(path))], default_typestore=types) as bag:
            topic = _chosen_topic(path, bag.connections, topic, flag, preferred)
            links = [c for c in bag.connections if c.topic == topic and c.msgtype in _POSE_TYPES]
            if sum(link.msgcount for link in links) > MAX_POSES:
                raise InputError(f"{path}: {topic} has over {MAX_POSES:,} poses. Split the bag.")
            poses = (
                _row(bag.deserialize(data, link.msgtype), received_ns)
                for link, received_ns, data in bag.messages(links)
            )
            rows = np.fromiter(poses, (float, 7))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged bag fails in any of the library's parsers
        raise InputError(
            f"{path}: this bag cannot be read ({one_line(str(error))[:120]}). If its recording "
            "was cut short, repair it with `rosbag reindex`, `ros2 bag reindex` or `mcap recover`."
        ) from None
    sound = np.isfinite(rows).all(axis=1) & (np.abs(rows[:, 1:3]) < MAX_COORDINATE_M).all(axis=1)
    if not sound.any():
        raise InputError(f"{path}: {topic} has no poses. Choose another with {flag}.")
    if not sound.all():
        log.warning("%s: skipped poses that are not numbers: %d", path, (~sound).sum())
    t, x, y, *quaternion = rows[sound].T
    start_time = float(t.min()) if t.min() > UNIX_TIME_FROM_S else None
    yaw_deg = yaw_of_quaternions(*quaternion)
    return trajectory_of(t, np.column_stack([x, y]), yaw_deg, None, start_time)


def _chosen_topic(
    path: str | Path, connections: list[Any], topic: str | None, flag: str, preferred: str
) -> str:
    with_poses = sorted({each.topic for each in connections if each.msgtype in _POSE_TYPES})
    if not with_poses:
        topics = listed(sorted({each.topic for each in connections})) or "none"
        raise InputError(
            f"{path}: no topic is of the type nav_msgs/Odometry, or a stamped pose. "
            f"Its topics are {topics}. Record the robot's odometry too."
        )
    if topic is None:
        fitting = sorted({each.topic for each in connections if each.msgtype == preferred})
        fitting = fitting or with_poses
    else:
        fitting = [name for name in with_poses if name.lstrip("/") == topic.lstrip("/")]
    if len(fitting) != 1:
        problem = f"{quoted(topic)} has no poses" if topic else "several topics have poses"
        raise InputError(f"{path}: {problem}. Choose one of {listed(with_poses)} with {flag}.")
    return str(fitting[0])


def _row(message: Any, received_ns: int) -> tuple[float, ...]:
    """t, x, y and a quaternion. A message that was never stamped has the time it was recorded."""
    stamp, pose = message.header.stamp, getattr(message.pose, "pose", message.pose)
    t = stamp.sec + stamp.nanosec / 1e9 or received_ns / 1e9
    place, turn = pose.position, pose.orientation
    return t, place.x, place.y, turn.x, turn.y, turn.z, turn.w


def write_bag(file: IO[bytes], suffix: str, t: Floats, poses: Floats, covariance: Floats) -> None:
    """Write (N, 3) poses of x, y and yaw_deg, with (N, 3, 3) covariances, to `TOPIC`."""
    with _needing_rosbags(f"a {suffix} file"):
        from rosbags import rosbag1, rosbag2
        from rosbags.typesys import Stores, get_typestore
    is_ros1 = suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    storage = rosbag2.StoragePlugin.MCAP if suffix == ".mcap" else rosbag2.StoragePlugin.SQLITE3
    # The library writes only under a new name, and for ROS 2 a folder round the one file.
    with TemporaryDirectory() as folder:
        draft = Path(folder, "poses")
        with (
            rosbag1.Writer(draft)
            if is_ros1
            else rosbag2.Writer(draft, version=8, storage_plugin=storage)
        ) as bag:
            link = bag.add_connection(TOPIC, POSE, typestore=store)
            for number, (time, pose, matrix) in enumerate(zip(t, poses, covariance, strict=True)):
                time_ns = round(time * 1e6) * 1000
                sequence = {"seq": number} if is_ros1 else {}
                message = _message(store.types, sequence, time_ns, pose, matrix)
                bag.write(link, time_ns, serialize(message, POSE))
        with (draft if is_ros1 else next(draft.glob(f"*{suffix}"))).open("rb") as written:
            shutil.copyfileobj(written, file)


def _message(types: Any, more: dict[str, int], time_ns: int, pose: Floats, planar: Floats) -> Any:
    def geometry(name: str, *fields: Any) -> Any:
        return types[f"geometry_msgs/msg/{name}"](*fields)

    x, y, half_yaw = pose[0], pose[1], np.radians(pose[2]) / 2
    covariance = np.zeros((6, 6))
    covariance[_PLANAR] = planar
    stamp = types["builtin_interfaces/msg/Time"](*divmod(time_ns, 10**9))
    header = types["std_msgs/msg/Header"](**more, stamp=stamp, frame_id=FRAME)
    turn = geometry("Quaternion", 0.0, 0.0, np.sin(half_yaw), np.cos(half_yaw))
    place = geometry("Pose", geometry("Point", x, y, 0.0), turn)
    return types[POSE](header, geometry("PoseWithCovariance", place, covariance.ravel()))


@contextmanager
def _needing_rosbags(name: str | Path) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise InputError(
            f'{name}: ROS bags need an extra. Install it from the checkout: pip install ".[ros]"'
        ) from None
