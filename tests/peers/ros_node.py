"""A real ROS 2 node. It prints each /odom message as a line of JSON until they stop, and then what else it heard.

It plays a lidar whose frame is 10 m behind, and zeroes the odometry once the robot has walked a little.
"""

import json
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.utilities import get_rmw_implementation_identifier
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Empty

rclpy.init()
node, deadline = rclpy.create_node("odometry_check"), [time.time() + 100]
lidar, zero = node.create_publisher(PoseStamped, "/lidar", 10), node.create_publisher(Empty, "/go2_estimator/rezero", 1)
rest, sent = {"reports": []}, [0.0]


def play_lidar(message):
    if message.pose.pose.position.x > 1.3 and "nodes" not in rest:
        rest["nodes"] = node.get_node_names()
        rest["publishes"] = [name for name, _ in node.get_publisher_names_and_types_by_node("go2_estimator", "/")]
        zero.publish(Empty())
    if "nodes" not in rest and time.time() > sent[0] + 0.1:
        pose, sent[0] = PoseStamped(header=message.header, pose=message.pose.pose), time.time()
        pose.header.frame_id, pose.pose.position.x = "camera_init", pose.pose.position.x + 10
        lidar.publish(pose)


def show(message):
    pose, twist, stamp = message.pose.pose, message.twist.twist, message.header.stamp
    vectors = {"position": pose.position, "velocity": twist.linear, "angular_velocity": twist.angular}
    line = {name: [v.x, v.y, v.z] for name, v in vectors.items()}
    line["quat_wxyz"] = [getattr(pose.orientation, part) for part in "wxyz"]
    line["frames"], line["age"] = (
        [message.header.frame_id, message.child_frame_id],
        time.time() - stamp.sec - stamp.nanosec / 1e9,
    )
    variance = sum(message.pose.covariance[:21:7])
    print(json.dumps({**line, "rmw": get_rmw_implementation_identifier(), "variance": variance}))
    deadline[0] = time.time() + 2
    play_lidar(message)


node.create_subscription(Odometry, "/odom", show, 100)
node.create_subscription(DiagnosticArray, "/diagnostics", lambda m: rest["reports"].append(m.status[0].message), 10)
node.create_subscription(JointState, "/joint_states", lambda m: rest.update(joints=m.name[0]), 10)
node.create_subscription(Imu, "/imu", lambda m: rest.update(imu=m.header.frame_id), 10)
node.create_subscription(
    Odometry, "/odom_fused", lambda m: rest.update(fused=[m.header.frame_id, m.pose.pose.position.x]), 10
)
while time.time() < deadline[0]:
    rclpy.spin_once(node, timeout_sec=0.1)
print(json.dumps(rest))
