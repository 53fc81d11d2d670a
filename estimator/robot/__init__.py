"""Robots: their descriptions, the files that these are read from, and their legs' kinematics and statics.

The constants here are the GO2's.
"""

from estimator.robot.builtin import GO2
from estimator.robot.description import Description
from estimator.robot.go2 import (
    CALF_LENGTH,
    FOOT_RADIUS,
    FORE,
    GRAVITY,
    HIP_X,
    HIP_Y,
    JOINT_DAMPING,
    JOINT_NAMES,
    JOINTS,
    LEGS,
    MASS,
    SIDE,
    STANDING_POSE,
    THIGH_LENGTH,
    THIGH_Y,
    TORQUE_LIMIT,
)
from estimator.robot.load import RobotSource, load_robot

__all__ = [
    "CALF_LENGTH",
    "FOOT_RADIUS",
    "FORE",
    "GO2",
    "GRAVITY",
    "HIP_X",
    "HIP_Y",
    "JOINTS",
    "JOINT_DAMPING",
    "JOINT_NAMES",
    "LEGS",
    "MASS",
    "SIDE",
    "STANDING_POSE",
    "THIGH_LENGTH",
    "THIGH_Y",
    "TORQUE_LIMIT",
    "Description",
    "RobotSource",
    "load_robot",
]
