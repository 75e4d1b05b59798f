#!/usr/bin/env python3
"""A ROS node that sends a robot's odometry to scatterfix, and publishes the pose that comes back.

It runs under ROS 1 or ROS 2, whichever this Python has, and needs nothing else. It has never been
run under ROS 2. If the service has a token, put it in SCATTERFIX_TOKEN.

Subscribes to   odom                nav_msgs/Odometry
Publishes       scatterfix/pose     geometry_msgs/PoseWithCovarianceStamped, in the map frame
                /tf                 the transform from the map frame to the odometry's frame
                scatterfix/status   std_msgs/String: the receiver's status
                scatterfix/floor    std_msgs/String, in a building
"""

import argparse
import cmath
import http.client
import importlib.util
import json
import math
import os
import queue
import sys
import threading
import time
from contextlib import suppress
from urllib.parse import quote, urlsplit

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

NODE_NAME = "scatterfix_bridge"
MIN_STEP_S = 0.008  # faster odometry is thinned, to stay well within the service's rate limit
EXCHANGE_EVERY_S = 0.04  # poses between go together, since each request costs the service CPU
MAX_WAITING = 100  # poses; newer ones are dropped while the service is slow to answer
TIMEOUT_S = 1.0
WARN_AGAIN_S = 30.0
PLANAR_AXES = (0, 1, 5)  # x, y and yaw among ROS's x, y, z, roll, pitch and yaw


class Ros1:
    def __init__(self):
        import rospy

        rospy.init_node(NODE_NAME)
        self._rospy, self.warn, self.spin = rospy, rospy.logwarn, rospy.spin

    def publisher(self, topic, kind):
        return self._rospy.Publisher(topic, kind, queue_size=10)

    def subscribe(self, topic, kind, callback):
        self._rospy.Subscriber(topic, kind, callback, queue_size=MAX_WAITING, tcp_nodelay=True)

    def nanoseconds(self, stamp):
        return stamp.to_nsec() or self._rospy.Time.now().to_nsec()

    def stamp(self, nanoseconds):
        return self._rospy.Time(*divmod(nanoseconds, 10**9))


class Ros2:
    def __init__(self):
        import rclpy
        import rclpy.executors
        import rclpy.qos
        import rclpy.time

        rclpy.init()
        self._rclpy, self._node = rclpy, rclpy.create_node(NODE_NAME)
        self.warn = self._node.get_logger().warning

    def spin(self):
        with suppress(KeyboardInterrupt, self._rclpy.executors.ExternalShutdownException):
            self._rclpy.spin(self._node)

    def publisher(self, topic, kind):
        return self._node.create_publisher(kind, topic, 10)

    def subscribe(self, topic, kind, callback):
        # A best-effort subscriber hears both reliable and best-effort publishers.
        quality = self._rclpy.qos.qos_profile_sensor_data
        self._node.create_subscription(kind, topic, callback, quality)

    def nanoseconds(self, stamp):
        return stamp.sec * 10**9 + stamp.nanosec or self._node.get_clock().now().nanoseconds

    def stamp(self, nanoseconds):
        return self._rclpy.time.Time(nanoseconds=nanoseconds).to_msg()


class Service:
    """One kept-alive HTTP connection to scatterfix."""

    def __init__(self, url, receiver):
        parts = urlsplit(url if "://" in url else f"http://{url}")
        is_tls = parts.scheme == "https"
        kind = http.client.HTTPSConnection if is_tls else http.client.HTTPConnection
        self._connection = kind(parts.hostname or "", parts.port, timeout=TIMEOUT_S)
        self._path = f"{parts.path.rstrip('/')}/api/v1/receivers/{quote(receiver)}/odometry"
        self._headers = {"Content-Type": "application/json"}
        if token := os.environ.get("SCATTERFIX_TOKEN", "").strip():
            self._headers["Authorization"] = f"Bearer {token}"

    def send(self, poses):
        """The pose that they carry forward. Raises OSError with the cause if there is no answer."""
        try:
            self._connection.request("POST", self._path, json.dumps(poses).encode(), self._headers)
            response = self._connection.getresponse()
            answer = json.loads(response.read())
        except (OSError, ValueError, http.client.HTTPException) as error:
            self._connection.close()  # the next request opens it again
            raise OSError(f"scatterfix does not answer ({error}). Check --url.") from None
        if response.status == 401:
            raise OSError("scatterfix needs its token. Put it in SCATTERFIX_TOKEN.")
        if response.status != 200:
            raise OSError(f"scatterfix refuses the odometry: {answer.get('detail')}")
        return answer


class Bridge:
    def __init__(self, ros, service, map_frame, tolerance_s):
        self._ros, self._service, self._map_frame = ros, service, map_frame
        self._tolerance_ns = round(tolerance_s * 1e9)
        self._waiting = queue.Queue(MAX_WAITING)
        self._last_t = self._warned_s = -math.inf
        self._pose = ros.publisher("scatterfix/pose", PoseWithCovarianceStamped)
        self._tf = ros.publisher("/tf", TFMessage)
        self._status = ros.publisher("scatterfix/status", String)
        self._floor = ros.publisher("scatterfix/floor", String)
        ros.subscribe("odom", Odometry, self._take)
        threading.Thread(target=self._exchange, daemon=True).start()

    def _take(self, message):
        stamp_ns, pose = self._ros.nanoseconds(message.header.stamp), message.pose.pose
        yaw_deg = math.degrees(yaw_of(pose.orientation))
        sample = {
            "t": stamp_ns / 1e9,
            "x": pose.position.x,
            "y": pose.position.y,
            "yaw_deg": yaw_deg,
        }
        if not all(map(math.isfinite, sample.values())):
            self._warn("Odometry that is not a number is left out.")
        elif abs(sample["t"] - self._last_t) >= MIN_STEP_S:
            self._last_t = sample["t"]
            with suppress(queue.Full):
                self._waiting.put_nowait((sample, stamp_ns, message.header.frame_id or "odom"))

    def _exchange(self):
        """Runs on a thread of its own, so that the network never holds up ROS."""
        while True:
            batch = [self._waiting.get()]
            batch += [self._waiting.get() for _ in range(self._waiting.qsize())]
            next_s = time.monotonic() + EXCHANGE_EVERY_S
            try:
                self._publish(self._service.send([sample for sample, _, _ in batch]), *batch[-1])
            except OSError as error:
                self._warn(str(error))
            time.sleep(max(next_s - time.monotonic(), 0))

    def _publish(self, answer, sample, stamp_ns, odom_frame):
        self._status.publish(String(data=answer["status"]))
        if answer["x"] is not None and answer["odometry"]["t"] == sample["t"]:
            self._pose.publish(self._pose_message(answer, stamp_ns))
            self._tf.publish(self._map_to_odom(answer, stamp_ns, odom_frame))
            if answer["floor"] is not None:
                self._floor.publish(String(data=answer["floor"]))

    def _pose_message(self, answer, stamp_ns):
        message = PoseWithCovarianceStamped()
        message.header.frame_id, message.header.stamp = self._map_frame, self._ros.stamp(stamp_ns)
        pose = message.pose.pose
        pose.position.x, pose.position.y = float(answer["x"]), float(answer["y"])
        set_yaw(pose.orientation, math.radians(answer["yaw_deg"]))
        places = [6 * row + column for row in PLANAR_AXES for column in PLANAR_AXES]
        known = {place: answer["covariance"][i] for i, place in enumerate(places)}
        message.pose.covariance = [float(known.get(place, 0)) for place in range(36)]
        return message

    def _map_to_odom(self, answer, stamp_ns, odom_frame):
        """Odometry owns the transform to the robot (REP 105), so this one makes up the rest."""
        odometry = answer["odometry"]
        yaw = math.radians(answer["yaw_deg"] - odometry["yaw_deg"])
        travelled = complex(odometry["x"], odometry["y"]) * cmath.rect(1, yaw)
        origin = complex(answer["x"], answer["y"]) - travelled
        message = TransformStamped()
        message.header.frame_id, message.child_frame_id = self._map_frame, odom_frame
        message.header.stamp = self._ros.stamp(stamp_ns + self._tolerance_ns)
        message.transform.translation.x, message.transform.translation.y = origin.real, origin.imag
        set_yaw(message.transform.rotation, yaw)
        return TFMessage(transforms=[message])

    def _warn(self, text):
        if time.monotonic() - self._warned_s >= WARN_AGAIN_S:
            self._warned_s = time.monotonic()
            self._ros.warn(text)


def yaw_of(q):
    """Of a quaternion of any length, in radians."""
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


def set_yaw(q, yaw):
    q.z, q.w = math.sin(yaw / 2), math.cos(yaw / 2)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default: %(default)s")
    parser.add_argument("--receiver", default="rx1", help="on this robot; default: %(default)s")
    parser.add_argument("--map-frame", default="map", help="the site's; default: %(default)s")
    parser.add_argument(
        "--transform-tolerance",
        type=float,
        default=0.1,
        metavar="SECONDS",
        help="how far the transform is dated ahead, as tf does not extrapolate; default: 0.1",
    )
    words = [*sys.argv[1:], "--ros-args"]
    own_words = [word for word in words[: words.index("--ros-args")] if ":=" not in word]
    options = parser.parse_args(own_words)
    try:
        service = Service(options.url, options.receiver)
    except (ValueError, http.client.InvalidURL):
        parser.error("--url is not an address. Write it as http://HOST:PORT.")
    ros = Ros2() if importlib.util.find_spec("rclpy") else Ros1()
    Bridge(ros, service, options.map_frame, options.transform_tolerance)
    ros.spin()


if __name__ == "__main__":
    main()
