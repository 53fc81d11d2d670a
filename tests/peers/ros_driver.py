"""A real ROS 2 node that drives forwards with a Twist, turns with a TwistStamped, and prints what it heard as JSON."""

import json
import time

import rclpy
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, JointState

rclpy.init()
node, heard, deadline = rclpy.create_node("driver"), {}, time.time() + 100
node.create_subscription(Odometry, "/odom", lambda m: heard.update(x=m.pose.pose.position.x), 10)
node.create_subscription(Imu, "/imu", lambda m: heard.update(turned=m.orientation.z), 10)
node.create_subscription(JointState, "/joint_states", lambda m: heard.update(joints=len(m.position)), 10)
for message, name, goal in (
    (Twist(linear=Vector3(x=0.8)), "x", 2.0),
    (TwistStamped(twist=Twist(angular=Vector3(z=1.0))), "turned", 0.6),
):
    publisher = node.create_publisher(type(message), "/cmd_vel", 10)
    while heard.get(name, 0) < goal and time.time() < deadline:
        publisher.publish(message)
        rclpy.spin_once(node, timeout_sec=0.05)
    node.destroy_publisher(publisher)
print(json.dumps({**heard, "nodes": node.get_node_names()}))
