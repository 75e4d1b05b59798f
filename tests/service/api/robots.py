"""Fixes of a robot, as the tracker sends them."""

from scatterfix.service.bus.topics import RobotPose
from tests.service.senders import fix

COVARIANCE = (0.01, 0, 0, 0, 0.01, 0, 0, 0, 0.001)


def robot_fix(pose, odometry=(0, 0, 0), covariance=COVARIANCE, floor=None, coasting=False, **more):
    """`pose` is x, y and yaw_deg in the site, and `odometry` what the wheels read there."""
    message = fix(**more)
    if pose:
        x, y, yaw_deg = pose
        pose = RobotPose(
            x=x, y=y, yaw_deg=yaw_deg, covariance=covariance, odometry=odometry, coasting=coasting
        )
    estimate = message.estimate.model_copy(update={"floor": floor})
    return message.model_copy(update={"pose": pose, "estimate": estimate})
