"""ros2 launch go2_estimator go2_node.launch.py interface:=eth0 flags:="--rate 200 --no-odom-tf" """

import shlex
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

ARGUMENTS = {
    "interface": ("eth0", "the robot's network interface"),
    "domain": ("0", "the robot's DDS domain"),
    "flags": ("", "any of go2_node's other flags"),
}


def start_node(context: Any) -> Any:
    interface, domain, flags = (LaunchConfiguration(name).perform(context) for name in ARGUMENTS)
    words = ["--interface", interface, "--domain", domain, *shlex.split(flags)]
    return [Node(package="go2_estimator", executable="go2_node", arguments=words, output="screen")]


def generate_launch_description() -> Any:
    declared = [
        DeclareLaunchArgument(name, default_value=usual, description=text) for name, (usual, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start_node)])
