"""A real ROS 2 node. It prints each /odom message as a line of JSON, until they stop."""

import json
import time

import rclpy
from nav_msgs.msg import Odometry
from rclpy.utilities import get_rmw_implementation_identifier

rclpy.init()
node, deadline = rclpy.create_node("odometry_check"), [time.time() + 100]


def show(message):
    pose, twist, stamp = message.pose.pose, message.twist.twist, message.header.stamp
    vectors = {"position": pose.position, "velocity": twist.linear, "angular_velocity": twist.angular}
    line = {name: [v.x, v.y, v.z] for name, v in vectors.items()}
    line["quat_wxyz"] = [getattr(pose.orientation, part) for part in "wxyz"]
    line["frames"], line["age"] = (
        [message.header.frame_id, message.child_frame_id],
        time.time() - stamp.sec - stamp.nanosec / 1e9,
    )
    print(json.dumps({**line, "rmw": get_rmw_implementation_identifier(), "variance": message.pose.covariance[0]}))
    deadline[0] = time.time() + 2


node.create_subscription(Odometry, "/odom", show, 100)
while time.time() < deadline[0]:
    rclpy.spin_once(node, timeout_sec=0.1)
