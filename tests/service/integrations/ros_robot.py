"""A ROS 1 robot for the system's Python. It drives a circle, and prints what the bridge says."""

import json
import math
import sys

import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage


def say(topic, **fields):
    sys.stdout.write(json.dumps({"topic": topic, **fields}) + "\n")
    sys.stdout.flush()


def say_placed(topic, header, place, q, **more):
    fields = {"stamp_ns": header.stamp.to_nsec(), "frame": header.frame_id}
    say(topic, **fields, x=place.x, y=place.y, quaternion=[q.x, q.y, q.z, q.w], **more)


def on_pose(message):
    pose, covariance = message.pose.pose, message.pose.covariance
    say_placed("pose", message.header, pose.position, pose.orientation, covariance=covariance)


def on_tf(message):
    [each] = message.transforms
    place, q = each.transform.translation, each.transform.rotation
    say_placed("tf", each.header, place, q, child=each.child_frame_id)


rospy.init_node("robot")
rospy.Subscriber("scatterfix/pose", PoseWithCovarianceStamped, on_pose)
rospy.Subscriber("/tf", TFMessage, on_tf)
rospy.Subscriber("scatterfix/status", String, lambda text: say("status", text=text.data))
rospy.Subscriber("scatterfix/floor", String, lambda text: say("floor", text=text.data))
wheels, rate = rospy.Publisher("wheels", Odometry, queue_size=10), rospy.Rate(50)
while not rospy.is_shutdown():
    odometry = Odometry(child_frame_id="base_link")
    odometry.header.frame_id, odometry.header.stamp = "wheel_odom", rospy.Time.now()
    pose, yaw = odometry.pose.pose, odometry.header.stamp.to_sec() / 2 % math.tau
    pose.position.x, pose.position.y = 2 * math.sin(yaw), -2 * math.cos(yaw)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    say_placed("odom", odometry.header, pose.position, pose.orientation)
    wheels.publish(odometry)
    rate.sleep()
